"""The grouped sums of a large catalog's diagnostics, against the exact ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.checks import grouped
from flexetas.checks.grouped import GroupedTriggering
from flexetas.process.parents import parents_of
from tests.checks.truth import TRIANGLE, day, etas
from tests.models import simulated


@pytest.fixture(scope="module")
def truth():
    model = etas(TRIANGLE, gamma=0.5, axis_ratio=2, theta=30)
    return model, model.simulate(day(-700), day(1000), seed=0)


def test_grouped_rates_follow_the_exact_sums(truth, monkeypatch):
    model, catalog = truth
    monkeypatch.setattr(grouped, "EXACT_UP_TO", 0)
    g, (events, *parents, _) = model.triggering, parents_of(model, catalog, day(0), day(1000))
    points = np.random.default_rng(0).permutation(events.points)
    found, exact = (
        each.rate_at(points, *parents) + model.background.rate(*points[:, :2].T)
        for each in (GroupedTriggering.on(g.lattice, g.density, g.scaling), g)
    )
    assert_allclose(found, exact, rtol=0.03)
    assert 0 < np.mean(np.abs(found / exact - 1)) < 0.003


@pytest.mark.parametrize("name", ["truth", "auto", "histogram"])
def test_grouping_leaves_the_diagnostics_as_they_are(name, truth, monkeypatch):
    arguments = *truth, day(0), day(1000)
    if name != "truth":
        period = simulated.day(300), simulated.day(500)
        arguments = simulated.fitted(name), simulated.small_catalog(), *period
    exact = fx.diagnose(*arguments)
    monkeypatch.setattr(grouped, "EXACT_UP_TO", 0)
    found = fx.diagnose(*arguments)
    assert found.model is arguments[0]
    gaps = (np.diff(each.transformed_times, prepend=0) for each in (found, exact))
    assert_allclose(*gaps, rtol=0.01, atol=1e-3)
    assert found.expected_events == pytest.approx(exact.expected_events, rel=1e-3)
    assert_allclose(found.cells["expected"], exact.cells["expected"], rtol=0.01)
    assert len(found.thinned.merge(exact.thinned)) >= 0.99 * len(exact.thinned)


def test_a_period_of_learning_is_summed_exactly(monkeypatch):
    period = simulated.day(300), simulated.day(560)
    arguments = simulated.fitted("auto"), simulated.small_catalog(), *period
    exact = fx.diagnose(*arguments)
    monkeypatch.setattr(grouped, "EXACT_UP_TO", 0)
    assert np.array_equal(fx.diagnose(*arguments).transformed_times, exact.transformed_times)
