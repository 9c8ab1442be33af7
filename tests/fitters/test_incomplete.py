"""Fits under a completeness that varies, against the model of the complete catalog."""

import warnings
from functools import cache

import numpy as np
import pytest

import flexetas as fx
from flexetas.studies.recovery import START, recovery_catalog, recovery_truth
from flexetas.studies.reproduce.incomplete import SETTINGS, one_fit, thinned
from flexetas.studies.reproduce.tables import read_results

DAYS = 2400
CATALOG, LIMITS = thinned(recovery_catalog(0, DAYS), DAYS)


@cache
def fitted(name):
    with warnings.catch_warnings(action="error"):
        return fx.fit(CATALOG, name, completeness=LIMITS)


@pytest.mark.parametrize(("name", "catalogs"), [("etas", 5), ("auto", 3)])
def test_the_complete_catalogs_model_is_recovered(name, catalogs):
    fits = [one_fit(name, "known limits", seed, SETTINGS["days"]) for seed in range(catalogs)]
    assert np.mean([each["branching"] for each in fits]) == pytest.approx(1, abs=0.15)
    assert np.mean([each["background"] for each in fits]) == pytest.approx(1, abs=0.1)
    stored = read_results("incomplete").table.set_index(["model", "method"]).loc[name]
    first = stored.loc["known limits", "first_branching"]
    assert fits[0]["branching"] == pytest.approx(first, abs=0.01)
    for method in ("known limits", "estimated limits"):
        row, cut = stored.loc[method], stored.loc["cut at the higher limit"]
        assert abs(row["branching"] - 1) < 0.15 and abs(row["background"] - 1) < 0.1
        assert row["branching_error"] < cut["branching_error"]
        assert row["background_error"] < cut["background_error"]


def test_without_the_option_a_warning_names_it():
    with pytest.warns(fx.FlexetasWarning) as caught:
        fx.fit(CATALOG, "etas", tolerance=0.1)
    assert any(
        "3.7" in str(each.message) and "--completeness" in str(each.message) for each in caught
    )


@pytest.mark.parametrize("name", ["VN-1:1", "histogram"])
def test_other_models_refuse_it(name):
    with pytest.raises(fx.InputError, match="Choose one of auto, etas, etas-uniform"):
        fx.fit(CATALOG, name, completeness=LIMITS)


@pytest.mark.parametrize("name", ["etas", "auto"])
def test_it_is_saved_and_fitted_again(name, tmp_path):
    model = fitted(name)
    model.save(tmp_path / "model.nc")
    loaded = fx.load_model(tmp_path / "model.nc")
    assert repr(loaded) == repr(model) and "M 3 to 3.7 in 2 steps" in repr(loaded)
    with warnings.catch_warnings(action="error"):
        assert loaded.likelihood(CATALOG).total == model.likelihood(CATALOG).total
    again = fx.fit(loaded.catalog, name, **loaded.settings)
    assert again.branching_ratio == pytest.approx(model.branching_ratio, rel=1e-6)


def test_a_column_a_table_and_an_estimate_agree_and_leave_out_smaller_events():
    whole = recovery_catalog(0, DAYS)
    column = np.where(whole.time < START + DAYS // 2, 3.7, 3.0)
    selection = {"region": whole.region, "start": whole.start, "end": whole.end}
    marked = fx.Catalog(whole.table.assign(mc_current=column), min_magnitude=3, **selection)
    for catalog, option in ((marked, "mc_current"), (whole, LIMITS), (CATALOG, "auto")):
        model = fx.fit(catalog, "etas", completeness=option)
        assert len(model.catalog) == len(CATALOG)
        assert model.branching_ratio == pytest.approx(fitted("etas").branching_ratio, rel=0.03)


def test_the_threshold_rises_to_the_lowest_limit():
    with pytest.warns(fx.FlexetasWarning, match="count magnitudes from 3.2, not from 3"):
        model = fx.fit(CATALOG, "etas", completeness=LIMITS | {START + DAYS // 2: 3.2})
    assert model.min_magnitude == 3.2 <= model.magnitudes.values[0]
    assert model.detection.shares == pytest.approx([10**-0.5, 1], rel=0.15)
    with pytest.raises(fx.InputError, match="needs 50"), warnings.catch_warnings(action="ignore"):
        fx.fit(CATALOG, "etas", completeness={START: 6})


def test_dips_after_large_shocks_are_allowed_for():
    truth, ratios = recovery_truth(), []
    for seed in range(3):
        whole = recovery_catalog(seed, DAYS)
        lags = np.subtract.outer(whole.time, whole.time) / np.timedelta64(1, "D")
        noise = whole.magnitude - 1.5 - 0.75 * np.log10(np.where(lags > 0, lags, np.inf))
        limits = np.ceil(np.where(whole.magnitude > 4.5, noise, 3).max(axis=1).clip(3) * 10) / 10
        table = whole.table.assign(mc=limits)[whole.magnitude >= limits]
        assert len(table) < 0.95 * len(whole)
        catalog = fx.Catalog(
            table, region=whole.region, start=START, end=whole.end, min_magnitude=3
        )
        full, allowed = fx.fit(whole, "etas"), fx.fit(catalog, "etas", completeness="mc")
        ratios.append(allowed.branching_ratio / full.branching_ratio)
        assert allowed.background.per_day == pytest.approx(truth.background.per_day, rel=0.15)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
