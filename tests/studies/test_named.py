from functools import cache

import numpy as np
import pytest

import flexetas as fx
from flexetas.catalogs.plates import boundary_direction
from flexetas.studies import get_study, published_scores, published_studies

PAPER = published_studies()
DAY = np.timedelta64(1, "D")


@cache
def catalog_of(name):
    return get_study(name).catalog()


def counts(study):
    catalog = catalog_of(study.name)
    periods = (study.train_start, study.train_end), (study.forecast_start, study.forecast_end)
    return tuple(len(catalog.between(*period)) for period in periods)


@pytest.mark.parametrize("name", PAPER.index)
def test_the_papers_windows_are_the_published_ones(name):
    study, row = get_study(name), PAPER.loc[name]
    assert study.region.bounds == (row.lon_min, row.lon_max, row.lat_min, row.lat_max)
    assert study.train_start == np.datetime64(row.train_first_day)
    assert study.train_end == np.datetime64(row.train_last_day) + DAY
    assert study.forecast_start == np.datetime64(row.forecast_first_day)
    assert study.forecast_end == np.datetime64(row.forecast_last_day) + DAY


def test_each_published_best_model_has_the_best_published_score():
    scores = published_scores()
    assert len(scores) == 88
    best = scores.loc[scores.groupby("study").published_partial_auc.idxmax()].set_index("study")
    assert best.model.to_dict() == PAPER.published_best_model.to_dict()


@pytest.mark.parametrize("name", PAPER.index)
def test_event_counts_and_theta(data_folder, name):
    study, row = get_study(name), PAPER.loc[name]
    # Our copy of ComCat has one event fewer than the paper in Chile B's training period.
    train_events = row.published_train_events - (name == "chile-b")
    assert counts(study) == (train_events, row.published_forecast_events)
    theta = boundary_direction(study.region, method=study.theta)
    assert theta == pytest.approx(row.published_theta_deg, abs=0.02)


@pytest.mark.parametrize("name", PAPER.index)
def test_the_best_model_and_the_baseline_score_as_published(data_folder, name):
    study, best = get_study(name), PAPER.published_best_model[name]
    catalog, period = catalog_of(name), (study.forecast_start, study.forecast_end)
    published = published_scores().set_index(["study", "model"]).published_partial_auc
    found = {}
    for model in (best, "CS-1:1"):
        forecast = study.fit(model, catalog).forecast(catalog, *period, kind="start-of-day")
        found[model] = fx.score(forecast, catalog).partial_auc
        assert found[model] == pytest.approx(published[name, model], abs=0.006)
    if name.startswith("chile"):
        assert found[best] > found["CS-1:1"]


def test_san_jacinto_has_the_benchmarks_events_and_a_year_of_history(data_folder):
    study = get_study("san-jacinto")
    assert counts(study) == (15_217, 4_399)
    assert catalog_of(study.name).time[0].astype("datetime64[D]") == np.datetime64("2008-01-01")


@pytest.mark.parametrize("name", ["chile-d", "japan-c", "japan-d", "tonga", "tonga-b"])
def test_the_confirming_studies_have_events_until_their_last_month(data_folder, name):
    study = get_study(name)
    assert study.catalog().time[-1] > study.forecast_end - 30 * DAY


def test_the_seed_picks_the_synthetic_catalog():
    first, again, other = (
        get_study("synthetic", seed=s).catalog().fingerprint() for s in (1, 1, 2)
    )
    assert first == again != other


def test_a_misspelt_study_gets_a_suggestion():
    with pytest.raises(fx.InputError, match="Did you mean 'japan-b'"):
        get_study("Japan_B")
