"""Fits under a completeness that varies, against the model of the complete catalog."""

import warnings
from functools import cache

import numpy as np
import pytest

import flexetas as fx
from flexetas.book.lookalikes import SHOCK, with_a_dip
from flexetas.book.recovery import START, recovery_catalog, recovery_truth
from flexetas.catalogs.times import DAY
from flexetas.models.incomplete import complete_part

DAYS = 2400
LIMITS = {START: 3.7, START + DAYS // 2: 3.0}


def thinned(catalog):
    return catalog[(catalog.magnitude >= 3.7) | (catalog.time >= START + DAYS // 2)]


CATALOG = thinned(recovery_catalog(0, DAYS))


@cache
def fitted(name):
    with warnings.catch_warnings(action="error"):
        return fx.fit(CATALOG, name, completeness=LIMITS)


@pytest.mark.parametrize(("name", "catalogs"), [("etas", 5), ("auto", 3)])
def test_the_complete_catalogs_model_is_recovered(name, catalogs):
    fits = [
        fx.fit(thinned(recovery_catalog(seed, DAYS)), name, completeness=LIMITS)
        for seed in range(catalogs)
    ]
    for measure, error in (("branching_ratio", 0.15), ("background_per_day", 0.1)):
        found = np.mean([getattr(model, measure) for model in fits])
        assert found == pytest.approx(getattr(recovery_truth(), measure), rel=error)


@pytest.mark.parametrize("seed", range(6))
def test_the_estimated_limits_of_a_complete_catalog_are_one_row(seed):
    catalog = recovery_catalog(seed, 500 + 500 * seed)
    assert complete_part(catalog, "auto").limits.rows() == [["2000-01-01", 3.0]]


def test_estimated_limits_follow_a_step_and_a_dip():
    limits = complete_part(CATALOG, "auto").limits
    assert limits.magnitudes == pytest.approx([3.7, 3.0], abs=0.05)
    assert abs(limits.times[1] - (START + DAYS // 2)) < 15 * DAY
    limits = complete_part(with_a_dip(2000, seed=0).catalog, "auto").limits
    found = limits.at(SHOCK["time"] + np.array([0, 864, 8640, 40 * 86400], "timedelta64[s]"))
    assert found == pytest.approx([3, 4, 3.25, 3], abs=0.25)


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
    model = fx.fit(CATALOG, "etas", completeness=LIMITS | {START + DAYS // 2: 3.2})
    assert model.min_magnitude == 3.2 <= model.magnitudes.values[0]
    assert model.detection.shares([3.7, 3.2]) == pytest.approx([10**-0.5, 1], rel=0.15)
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
        allowed = fx.fit(catalog, "etas", completeness="mc")
        ratios.append(allowed.branching_ratio / truth.branching_ratio)
        assert allowed.background.per_day == pytest.approx(truth.background.per_day, rel=0.15)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
