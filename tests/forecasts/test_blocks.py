import numpy as np
import pytest
from scipy import stats

from flexetas.forecasts.blocks import block_of, ratio_of_sums


@pytest.mark.parametrize(("days", "count"), [(27, 1), (28, 2), (70, 5), (3650, 6)])
def test_blocks_are_equal_and_a_fortnight_at_least(days, count):
    sizes = np.bincount(block_of(np.arange(days), days))
    assert len(sizes) == count and np.ptp(sizes) <= 1 and sizes.min() >= 14


def test_equal_blocks_give_students_interval_for_their_mean():
    means = np.random.default_rng(0).normal(0.3, 1, 9)
    found, test = ratio_of_sums(5 * means, np.full(9, 5)), stats.ttest_1samp(means, 0)
    assert found.interval == pytest.approx(tuple(test.confidence_interval()))
    assert found.p_value == pytest.approx(stats.ttest_1samp(means, 0, alternative="greater").pvalue)


def test_one_dominant_sequence_is_not_taken_for_many():
    random, held = np.random.default_rng(0), 0
    events = np.r_[300, np.full(25, 4)]
    for _ in range(1000):
        low, high = ratio_of_sums(events * random.normal(0.1, 1, 26), events).interval
        held += low <= 0.1 <= high
    assert held >= 930
