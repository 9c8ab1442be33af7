"""Forecasts against direct sums, numerical integrals and the mean of many simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.core.simulation import simulate_runs
from flexetas.models import forecasting
from flexetas.models.rates import rates_of
from flexetas.numerics.fields import Field
from tests.models.simulated import (
    BOX,
    IN_DEGREES,
    IN_KM,
    KINDS,
    L_SHAPE,
    START,
    catalog_of,
    day,
    days,
    fitted,
    small_catalog,
    true_model,
)

both_kinds = pytest.mark.parametrize("kind", ["start-of-day", "expected"])


@pytest.mark.parametrize("name", KINDS)
def test_start_of_day_is_the_intensity_at_midpoints(name):
    model, catalog = fitted(name), small_catalog()
    forecast = model.forecast(catalog, day(500), day(560), kind="start-of-day", cell_size=0.25)
    time, lat, lon = np.ix_(*(forecast[axis].values for axis in forecast["rate"].dims))
    wanted = model.intensity(catalog, lon, lat, time) * Cells(BOX, 0.25).area
    # The rate from old parents is interpolated in time.
    assert_allclose(forecast["rate"], wanted, rtol=0.01)


@pytest.mark.parametrize(
    ("law", "region", "cell_size", "horizon"),
    [
        (replace(IN_DEGREES, axis_ratio=2, theta=60), BOX, 0.25, 1),
        (replace(IN_KM, d=20.0, gamma=0.7), BOX, 0.2, 7),
        (replace(IN_KM, d=100.0, q=None), L_SHAPE, 0.35, 0.25),
    ],
)
def test_expected_counts_integrate_the_formula_over_cell_and_window(
    law, region, cell_size, horizon
):
    # Events to come are too small to matter beside these, so there are no cascades to speak of.
    law = replace(law, k=1e-7, a=5.0)
    model = true_model(law, region, max_magnitude=4.1)
    parents = catalog_of(
        [-400, -3, -0.01, 2.4],
        [10.3, 12.1, 10.02, 11.0],
        [41.5, 40.4, 40.7, 40.5],
        [7.5, 7, 6.5, 7],
    )
    end = 20.5 * horizon
    forecast = model.forecast(parents, START, day(end), cell_size=cell_size, horizon=horizon)
    opens = np.arange(21) * horizon
    closes = np.minimum(opens + horizon, end)
    assert_array_equal(forecast["time"], day(opens))
    assert_allclose(forecast["days"], closes - opens)

    cells = Cells(region, cell_size)
    steps = cell_size * ((np.arange(30) + 0.5) / 30 - 0.5)
    lon, lat = (
        np.add.outer(cells.longitude, steps)[None, :, None, :],
        np.add.outer(cells.latitude, steps)[:, None, :, None],
    )
    x, y = model.plane.project(lon, lat)
    area = cells.area if model.units == "km" else np.full(cells.shape, cell_size**2)
    inner, inside = area * cells.coverage, region.contains(lon, lat)
    wanted = np.multiply.outer(closes - opens, 0.3 * inner / inner.sum())
    for px, py, time, m in zip(
        *model.plane.project(parents.longitude, parents.latitude),
        days(parents),
        parents.magnitude - 4,
        strict=True,
    ):
        count = (time < opens) * (law.until(closes - time, m) - law.until(opens - time, m))
        density = np.average(law.in_space(x - px, y - py, m), (2, 3), inside + 1e-12)
        wanted += np.multiply.outer(count, density * inner)
    found = (forecast["rate"] * forecast["days"]).values
    assert_allclose(found, wanted, rtol=0.03)
    assert_allclose(found.sum(axis=(1, 2)), wanted.sum(axis=(1, 2)), rtol=0.005)
    assert_array_equal(found[0] > 0, cells.coverage > 0)


@pytest.mark.parametrize(
    ("law", "region", "cell_size", "horizon", "alpha"),
    [
        (IN_KM, BOX, 0.1, 1, (1, 1)),
        (replace(IN_KM, gamma=1.0, axis_ratio=3, theta=40), L_SHAPE, 0.1, 30, (1, 1)),
        (IN_DEGREES, BOX, 0.25, 7, (1.4, 0.2)),
    ],
)
def test_expected_counts_are_the_mean_of_simulations(law, region, cell_size, horizon, alpha):
    model = true_model(law, region, background_rate=5 / horizon, max_magnitude=6.5)
    slope = Field(np.array([-1.5, 1.5, 0, 1]), np.array([alpha, alpha], float))
    model = replace(model, productivity=replace(model.productivity, by_place=slope))
    history, runs = catalog_of([-5, -0.1], [12.2, 10.64], [40.5, 40.87], [6.5, 7.5]), 8000
    history = history.select(end=START)
    forecast = model.forecast(history, START, day(horizon), cell_size=cell_size, horizon=horizon)
    rates = rates_of(model, history or model.catalog[:0], START, START)
    table, stopped = simulate_runs(
        rates, model.magnitudes, START, day(horizon), runs=runs, seed=0, most_events=10**5
    )
    found, mean = forecast["rate"].values[0] * horizon, np.zeros(forecast["coverage"].shape)
    np.add.at(
        mean, Cells(region, cell_size).locate(table["longitude"], table["latitude"]), 1 / runs
    )
    assert not stopped and (table["parent"] >= 0).mean() > 0.25
    assert found.sum() == pytest.approx(mean.sum(), rel=0.02)
    # Cascades start from the middle of a cell, so some miss the cell next to it.
    assert np.abs(found - mean).sum() / 2 < 0.08 * mean.sum()
    assert found.max() == pytest.approx(mean.max(), rel=0.15)


@both_kinds
@pytest.mark.parametrize("name", ["VN-2:1", "etas", "auto"])
@pytest.mark.parametrize("cut", [0, 13, 32])
def test_events_at_or_after_a_time_leave_its_forecast_unchanged(name, kind, cut):
    catalog, time = small_catalog(), 500 + cut
    future = catalog_of(time + np.linspace(0, 20, 300), 11.0, 41.0, 7.0).table
    changed = fx.Catalog(
        pd.concat([catalog.between(START, day(time)).table[future.columns], future])
    )
    first, second = (
        fitted(name).forecast(events, day(500), day(540), kind=kind, cell_size=0.25)["rate"].values
        for events in (catalog, changed)
    )
    assert_array_equal(first[: cut + 1], second[: cut + 1])
    assert second[cut + 1].sum() > first[cut + 1].sum()


@both_kinds
def test_pieces_join_into_the_same_forecast(kind, monkeypatch):
    arguments = small_catalog(), day(500), day(560)
    whole = fitted("etas").forecast(*arguments, kind=kind)
    monkeypatch.setattr(forecasting, "PIECE_SIZE", 600 * 25)
    assert len(list(forecasting.forecast_pieces(fitted("etas"), *arguments))) == 3
    joined = fitted("etas").forecast(*arguments, kind=kind)
    assert joined.attrs == whole.attrs and joined["time"].equals(whole["time"])
    xr.testing.assert_allclose(joined, whole, rtol=2e-3, atol=0)


@both_kinds
def test_events_below_the_threshold_or_small_and_outside_are_not_parents(kind):
    ignored = catalog_of([-1, -1], [11, 9.99], 41, [3.9, 5], end=START)
    forecast = true_model().forecast(ignored, START, day(1), kind=kind)
    empty = true_model().forecast(ignored[np.zeros(2, bool)], START, day(1), kind=kind)
    assert forecast.equals(empty) and empty["rate"].sum() >= 0.299


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": day(499)}, "before|after"),
        ({"start": "soon"}, "soon"),
        ({"kind": "daily"}, "kind must be"),
        ({"cell_size": 0}, "cell_size must be"),
        ({"cell_size": 1e-5}, "larger cells"),
        ({"cell_size": 0.002, "end": day(5000)}, "too many"),
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": np.nan}, "horizon must be"),
        ({"horizon": 1e-4}, "too many"),
        ({"catalog": "file.csv"}, "Expected a Catalog"),
    ],
)
def test_refusals_say_what_to_change(options, message):
    usual = {"catalog": small_catalog(), "start": day(500), "end": day(560)}
    with pytest.raises(fx.InputError, match=message):
        true_model().forecast(**usual | options)


def test_forecasting_the_training_period_warns():
    with pytest.warns(fx.FlexetasWarning, match="before the training period ends"):
        fitted("CS-1:1").forecast(small_catalog(), day(499), day(501))


def test_a_supercritical_forecast_is_finite_and_warns():
    with pytest.warns(fx.FlexetasWarning, match="critical"):
        forecast = true_model(replace(IN_KM, k=1.0)).forecast(
            small_catalog(), day(500), day(530), horizon=30
        )
    assert np.isfinite(forecast["rate"]).all()
