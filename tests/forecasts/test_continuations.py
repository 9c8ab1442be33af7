import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.checks.residuals import counts_in
from flexetas.forecasts import continuations as module
from flexetas.forecasts.calibration import daily_quantiles
from tests.checks.truth import BOX, DATE_LINE, TRIANGLE, day, etas, shock


def test_without_triggering_counts_and_chances_are_poisson():
    model = etas(k=0, max_magnitude=6)
    futures = fx.continuations(model, shock(), day(0), day(5), runs=20_000, seed=0)
    assert futures.counts().mean() == pytest.approx(5, abs=4 * np.sqrt(5 / 20_000))
    assert list(futures.quantiles([0.1, 0.5, 0.9])) == list(poisson.ppf([0.1, 0.5, 0.9], 5))
    share = (10**-1 - 10**-2) / (1 - 10**-2)
    assert futures.probability(5) == pytest.approx(1 - np.exp(-5 * share), abs=0.005)
    with pytest.warns(fx.FlexetasWarning, match="0 by assumption. Raise max_magnitude"):
        assert futures.probability(6.01) == 0


def test_max_magnitude_ends_the_law():
    futures = fx.continuations(etas(), shock(), day(0), day(5), max_magnitude=5, seed=0)
    assert 4.9 < futures.events["magnitude"].max() <= futures.max_magnitude == 5


@pytest.mark.parametrize(
    ("region", "shape"),
    [(BOX, {}), (DATE_LINE, {"gamma": 0.5, "axis_ratio": 2, "theta": 30}), (TRIANGLE, {})],
)
def test_the_mean_of_a_day_is_the_expected_forecast(region, shape):
    model, history, runs = etas(region, **shape), shock(region, time=-1), 40_000
    expected = model.forecast(history, day(0), day(1))["rate"][0].to_numpy()
    futures = fx.continuations(model, history, day(0), day(1), runs=runs, seed=0)
    assert futures.counts().mean() == pytest.approx(expected.sum(), rel=0.015)
    events = futures.events
    mean = counts_in(Cells(region), events["longitude"], events["latitude"]) / runs
    # Cascades make a cell's count more variable than Poisson: about 1.5 times, in deviation.
    noise = 1.5 * np.sqrt(expected / runs)
    whole = Cells(region).coverage == 1
    assert np.all((np.abs(mean - expected) <= 4.5 * noise + 0.05 * expected)[whole])


def test_later_events_change_nothing():
    model = etas()
    catalog = model.simulate(day(-200), day(50), seed=0)
    first, second = (
        fx.continuations(model, known, day(0), day(3), runs=50, seed=1).events
        for known in (catalog, catalog.between(day(-200), day(0)))
    )
    pd.testing.assert_frame_equal(first, second)


def test_a_supercritical_model_is_bounded_and_warned_of(monkeypatch):
    monkeypatch.setattr(module, "MOST_EVENTS", 100_000)
    with pytest.warns(fx.FlexetasWarning, match="branching ratio.*runs were cut short"):
        futures = fx.continuations(etas(k=0.1), shock(), day(0), day(100), runs=200, seed=0)
    assert futures.stopped == 200
    assert len(futures.events) < 200_000
    assert "cut short: 200 runs" in repr(futures)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(1, 2500), st.floats(1e-4, 2), st.floats(4, 7))
def test_every_run_counts_and_larger_events_are_rarer(runs, days, magnitude):
    futures = fx.continuations(etas(), shock(), day(0), day(days), runs=runs, seed=runs)
    assert len(futures.counts()) == runs
    assert futures.counts().sum() == len(futures.events)
    assert np.all(futures.counts(magnitude + 0.3) <= futures.counts(magnitude))
    assert futures.quantiles().is_monotonic_increasing
    assert futures.events["time"].between(day(0), day(days), inclusive="left").all()


@pytest.mark.parametrize(
    "bad", [{"runs": 0}, {"runs": 2.5}, {"max_magnitude": 3}, {"max_magnitude": "7"}, {"seed": -1}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(fx.InputError, match=next(iter(bad))):
        fx.continuations(etas(), shock(), day(0), day(1), **bad)


def test_bad_questions_are_refused():
    futures = fx.continuations(etas(), shock(), day(0), day(1), runs=5)
    with pytest.raises(fx.InputError, match="below M 4"):
        futures.probability(3)
    with pytest.raises(fx.InputError, match="level"):
        futures.quantiles(95)
    with pytest.raises(fx.InputError, match="Simulate a longer period"):
        futures.probability(5, end=day(2))
    with pytest.raises(fx.InputError, match="lies outside the model's"):
        futures.counts(region=DATE_LINE)
    with pytest.raises(fx.InputError, match="takes a Region"):
        futures.quantiles(region="10,11,40,41")


def test_daily_quantiles_of_the_true_model_are_calibrated():
    model = etas(background_rate=6)
    catalog = model.simulate(day(-100), day(300), seed=0)
    days = daily_quantiles(model, catalog, day(0), day(300), levels=[0.5, 0.95], runs=200)
    assert days["observed"].sum() == len(catalog.between(day(0), day(300)))
    assert 0.01 <= np.mean(days["observed"] > days[0.95]) <= 0.08
    assert np.mean(days["observed"] > days[0.5]) < 0.55
    assert np.mean(days["observed"] >= days[0.5]) > 0.45
    expected = model.forecast(catalog, day(0), day(300), cell_size=2)["rate"].sum().item()
    assert days["mean"].sum() == pytest.approx(expected, rel=0.02)


def test_a_day_does_not_see_its_own_events():
    days = daily_quantiles(etas(), shock().with_coverage(covered=(None, day(1))), day(-2), day(2))
    assert list(days["observed"]) == [0, 1, 0]  # The fourth day is unknown.
    assert days["mean"].iloc[1] == pytest.approx(days["mean"].iloc[0], rel=0.2)
    assert days["mean"].iloc[2] > 2 * days["mean"].iloc[1]
