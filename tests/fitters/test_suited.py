"""The paper's models get scales and a direction that suit a region; dates get times."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.rounding import spread_over_their_days
from flexetas.models.direction import ellipse_direction
from tests.models.simulated import BOX, START, catalog_of, day, fitted, small_catalog, true_model


def test_a_small_field_is_fitted_as_a_large_one_is():
    table, shrink = small_catalog().table, 1 / 50
    table[["longitude", "latitude"]] *= shrink
    field = fx.Catalog(table, region=fx.Region.box(*np.multiply(BOX.bounds, shrink)))
    model = fx.fit(field, "CS-1:1")
    assert model.settings["bandwidth"] == pytest.approx(0.002)
    triggered = 1 - model.events["background_probability"].mean()
    assert triggered == pytest.approx(np.mean(table["parent"] >= 0), abs=0.1)
    assert fx.fit(field, "CS-1:1", **model.settings).events.equals(model.events)
    assert fx.fit(field, "CS-1:1", bandwidth=0.01).settings["bandwidth"] == 0.01
    assert (fitted("CS-1:1").settings["bandwidth"], fitted("CS-1:1").settings["min_distance"]) == (
        0.5,
        0.01,
    )


@pytest.mark.parametrize(
    ("kind", "east", "theta", "origin"),
    [("subduction", 11, 90, "plate boundary"), ("subduction", 19, 135, "epicentres"),
     ("", 11, 135, "epicentres"), ("subduction", 50, 135, "epicentres")],
)  # fmt: skip
def test_theta_follows_a_trench_only_where_the_events_do(
    kind, east, theta, origin, tmp_path, monkeypatch
):
    line = {"coordinates": [[east, north] for north in range(36, 47)]}
    features = {"features": [{"geometry": line, "properties": {"Type": kind}}]}
    (tmp_path / "PB2002_boundaries.json").write_text(json.dumps(features))
    monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path))
    along, across = np.random.default_rng(0).normal(0, [[0.7], [0.1]], (2, 200))
    places = 12 - along + across, 41 + along + across
    catalog = catalog_of(np.arange(200) * 1.37, *places, 4, region=fx.Region.box(8, 20, 36, 46))
    found = ellipse_direction(catalog)
    assert found.theta == pytest.approx(theta, abs=2) and origin in found.origin
    assert fx.fit(catalog, "CS-2:1").theta == found.theta


def test_dates_without_times_give_the_model_of_the_times():
    exact = true_model().simulate(START, day(2000), seed=0)
    table = exact.table.assign(time=exact.time.astype("datetime64[D]"))
    dated = fx.Catalog(table, region=BOX, start=START, end=day(2000), min_magnitude=4)
    model, wanted = fx.fit(dated, "etas"), fx.fit(exact, "etas")
    assert model.background_per_day == pytest.approx(wanted.background_per_day, rel=0.05)
    assert model.branching_ratio == pytest.approx(wanted.branching_ratio, rel=0.15)
    assert np.array_equal(model.catalog.time, dated.time)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(seed=st.integers(0, 10**6), share=st.floats(0.3, 1), start=st.floats(0, 1))
def test_spreading_keeps_the_order_the_day_and_the_true_times(seed, share, start):
    random = np.random.default_rng(seed)
    times = random.uniform(-5, 20, 100)
    days = np.sort(np.where(random.random(100) < share, np.floor(times), times)) - round(start, 3)
    dated = np.isclose((days + round(start, 3) + 0.5) % 1, 0.5, rtol=0, atol=1e-9)
    spread = spread_over_their_days(days, end=20)
    assert np.all(np.diff(spread) > 0) and np.array_equal(spread < 0, days < 0)
    assert np.array_equal(spread > days, dated) and np.all(spread < np.minimum(days + 1, 20))
    assert np.array_equal(spread_over_their_days(spread, end=20), spread)
