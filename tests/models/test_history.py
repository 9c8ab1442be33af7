"""The events that a selection's start cut off are parents for `auto` and `etas`."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.catalogs.catalog import earlier_events
from flexetas.models import history
from tests.models.simulated import BOX, START, catalog_of, day, days, small_catalog, true_model


@cache
def whole():
    """A file with an M 8.5 on day 100, just before the training period."""
    shock = catalog_of(100, 11.5, 41, 8.5)
    before = true_model().simulate(START, day(100), seed=0)
    after = true_model(max_magnitude=6).simulate(day(100) + 1, day(600), seed=0, history=shock)
    table = pd.concat([before.table, shock.table, after.table]).drop(columns="parent")
    return fx.Catalog(table, region=BOX, min_magnitude=4)


def training():
    return whole().between(day(100.01), day(500))


@cache
def fitted(name):
    return fx.fit(training(), name, **({"ingredients": []} if name == "auto" else {}))


def test_selections_narrow_what_is_remembered_and_masks_forget_it():
    narrow = {"region": fx.Region.box(10, 12, 40, 42), "min_magnitude": 4.3}
    wanted = whole().select(end=day(200), **narrow)
    late = whole().select(start=day(200))
    for each in (late.select(**narrow), training().select(**narrow).select(start=day(200))):
        assert np.array_equal(earlier_events(each).time, wanted.time)
    assert not len(earlier_events(late[late.magnitude > 0]))
    assert not len(earlier_events(whole().select(end=day(200))))
    assert late.fingerprint() != late[:].fingerprint()
    assert late.fingerprint() == pickle.loads(pickle.dumps(late)).fingerprint()
    assert days(earlier_events(late.between(day(50), day(60)))).max() < 50


@pytest.mark.parametrize("name", ["auto", "etas"])
def test_they_are_parents_unless_refused(name):
    model = fitted(name)
    asked = fx.fit(training()[:], name, history=whole(), **model.settings)
    assert model.events.equals(asked.events)
    assert (model.events["parent"] == -2).sum() > 10
    refused = fx.fit(training(), name, history=False, **model.settings)
    assert refused.events.equals(fx.fit(training()[:], name, **model.settings).events)
    assert not (refused.events["parent"] == -2).any() and refused.settings["history"] is False


@pytest.mark.parametrize("name", ["CS-1:1", "histogram", "etas-uniform"])
def test_the_published_models_keep_to_the_selection(name):
    model = fitted(name)
    assert model.catalog.fingerprint() == training()[:].fingerprint()
    assert not (model.events["parent"] == -2).any()
    assert model.likelihood(training()).total == model.likelihood(training()[:]).total


def test_likelihood_and_forecasts_use_them():
    model, later = fitted("etas"), whole().select(start=day(550))
    assert model.likelihood(training()).total == model.likelihood(whole()).total
    assert model.likelihood(model.catalog).total == model.likelihood(whole()).total
    assert model.likelihood(training()[:]).total == model.likelihood(whole()).total
    period = day(551), day(552)
    assert model.forecast(later, *period, cell_size=1).equals(
        model.forecast(whole(), *period, cell_size=1)
    )


def test_a_saved_model_holds_them_and_is_fitted_again_alike(tmp_path):
    model = fitted("etas")
    model.save(tmp_path / "model.nc")
    loaded = fx.load_model(tmp_path / "model.nc")
    assert loaded.catalog.fingerprint() == training().fingerprint()
    assert fx.fit(loaded.catalog, "etas", **loaded.settings).events.equals(model.events)
    bands = fx.uncertainty(loaded, replicates=3, level=0.5, scheduler="serial")
    assert bands.totals["bias"].iloc[0] == pytest.approx(1, abs=0.25)


def test_of_too_many_those_that_still_trigger_are_taken(monkeypatch):
    monkeypatch.setattr(history, "ALWAYS_TAKEN", 0)
    short = whole().between(day(460), day(500))
    model = fx.fit(short, "etas")
    taken = earlier_events(model.catalog)
    assert len(taken) == len(short) and taken.magnitude.max() == 8.5
    assert fx.fit(model.catalog, "etas", **model.settings).events.equals(model.events)


def test_bands_need_a_history_that_the_model_does_not_hold():
    part = small_catalog().select(region=fx.Region.box(10, 12, 40, 42), start=day(100))
    model = fx.fit(part, "etas-uniform", history=small_catalog())
    with pytest.raises(fx.InputError, match="Pass it as `history`"):
        fx.uncertainty(model, replicates=3, level=0.5)
