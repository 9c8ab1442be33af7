"""Arguments that cannot be meant are refused, and a fitted model cannot be changed."""

import copy
import datetime

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from tests.checks.truth import day, etas, shock


def test_places_off_the_earth_are_refused_and_swapped_ones_noticed():
    model = etas(fx.Region.box(138, 142, 36, 40))
    for rate in (
        model.background_rate,
        model.relative_productivity,
        lambda *place: model.intensity(shock(model.region), *place, day(0)),
    ):
        assert rate(139, 38) > 0
        with pytest.raises(fx.InputError, match="longitude first"):
            rate(38, 139)
    with pytest.warns(fx.FlexetasWarning, match="swapped"):
        etas().background_rate(41, 11)
    with pytest.raises(fx.InputError, match="must be a number"):
        model.background_rate("Tokyo", 38)
    with pytest.raises(fx.InputError, match="magnitude must lie"):
        model.magnitude_productivity(99)


@pytest.mark.parametrize(("name", "value"), [("magnitude", 99), ("magnitude", -9), ("depth", 35e3)])
def test_a_catalog_refuses_impossible_values(name, value):
    with pytest.raises(fx.InputError, match=f"no valid {name}: it is {value:g}"):
        fx.Catalog(shock().table.assign(**{name: value}))


@pytest.mark.parametrize(
    "horizon", [np.timedelta64(12, "h"), pd.Timedelta("12h"), datetime.timedelta(hours=12)]
)
def test_a_horizon_may_be_a_timedelta(horizon):
    forecast = etas().forecast(shock(), day(0), day(1), horizon=horizon, cell_size=1)
    assert list(forecast["days"]) == [0.5, 0.5]


@pytest.mark.parametrize("horizon", [np.timedelta64(1, "M"), np.timedelta64("NaT"), "12h"])
def test_a_horizon_without_a_length_is_refused(horizon):
    with pytest.raises(fx.InputError, match="number"):
        etas().forecast(shock(), day(0), day(1), horizon=horizon)


def test_too_many_runs_are_refused_at_once_for_what_they_are():
    with pytest.raises(fx.InputError, match="at most 266,666 runs"):
        fx.continuations(etas(), shock(), day(0), day(30), runs=1_000_000)


def test_a_forecasts_warning_points_at_its_caller():
    catalog = etas().simulate(day(0), day(200), seed=0)
    model = fx.fit(catalog, "etas-uniform")
    with pytest.warns(fx.FlexetasWarning, match="before the training period ends") as caught:
        model.forecast(catalog, day(100), day(101), cell_size=1)
        fx.continuations(model, catalog, day(100), day(101), runs=2)
    assert [warning.filename for warning in caught] == [__file__] * 2


def test_a_models_arrays_are_read_only(tmp_path):
    model = fx.fit(etas().simulate(day(0), day(200), seed=0), "VN-1:1")
    model.save(tmp_path / "model.nc")
    for each in (model, copy.deepcopy(model), fx.load_model(tmp_path / "model.nc"), etas()):
        parts = each.background.rate, each.productivity.by_place, each.magnitudes
        for values in (*(part.values for part in parts), each.triggering.density):
            with pytest.raises(ValueError, match="read-only"):
                values[0] = 0


def test_a_small_field_gets_scales_that_find_its_triggering():
    truth = etas(fx.Region.box(10, 10.02, 40, 40.02), d=1e-3)
    catalog = truth.simulate(day(0), day(500), seed=0)
    model = fx.fit(catalog, "VN-2:1", theta=0)
    background = np.mean(catalog.table["parent"] == -1)
    assert model.events["background_probability"].mean() == pytest.approx(background, abs=0.15)
