"""The grouped and interpolated sums of a large catalog, against the exact ones."""

from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.models.rates import rates_of
from flexetas.numerics import grouped_rates
from tests.checks.truth import TRIANGLE, day, etas
from tests.models import simulated


def never_exact():
    return patch.multiple(grouped_rates, EXACT_PAIRS=0, EXACT_TIMES=0)


@pytest.fixture(scope="module")
def truth():
    model = etas(TRIANGLE, gamma=0.5, axis_ratio=2, theta=30)
    return model, model.simulate(day(-700), day(1000), seed=0)


def test_grouped_rates_follow_the_exact_sums(truth):
    rates = rates_of(*truth, day(0), day(1000))
    points = np.random.default_rng(0).permutation(rates.state.events.points)
    exact = rates.at(points)
    with never_exact():
        found = rates.at(points)
    assert_allclose(found, exact, rtol=0.03)
    assert 0 < np.mean(np.abs(found / exact - 1)) < 0.003


@pytest.mark.parametrize(
    ("name", "end"), [("truth", 1000), ("auto", 500), ("auto", 560), ("histogram", 500)]
)
def test_grouping_leaves_the_diagnostics_as_they_are(name, end, truth):
    """auto learns from day 500."""
    arguments = *truth, day(0), day(end)
    if name != "truth":
        period = simulated.day(300), simulated.day(end)
        arguments = simulated.fitted(name), simulated.small_catalog(), *period
    exact = fx.diagnose(*arguments)
    with never_exact():
        found = fx.diagnose(*arguments)
    gaps = (np.diff(each.transformed_times, prepend=0) for each in (found, exact))
    assert_allclose(*gaps, rtol=0.01, atol=1e-3)
    assert found.expected_events == pytest.approx(exact.expected_events, rel=1e-3)
    assert_allclose(found.cells["expected"], exact.cells["expected"], rtol=0.01)
    assert len(found.thinned.merge(exact.thinned)) >= 0.99 * len(exact.thinned)
