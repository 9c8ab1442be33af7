"""The default fit tells triggering from a change of rate or of detection."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.book import lookalikes
from flexetas.book.lookalikes import END, SHOCK, START
from flexetas.book.reproduce.lookalikes import STEADY, one_fit
from flexetas.catalogs.times import DAY
from flexetas.checks.changes import changes_in_training
from tests.models.simulated import BOX, catalog_of, day

MODELS = ("auto", "etas")


def fits(case, name, events=300, catalogs=5):
    return pd.DataFrame([one_fit(case, events, seed, name) for seed in range(catalogs)])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("level", lookalikes.LEVELS)
def test_independent_events_are_not_triggered(level, name):
    assert fits(f"independent, {level}", name, catalogs=3)["triggered"].mean() < 0.05


@pytest.mark.parametrize("name", MODELS)
def test_a_rising_background_leaves_the_triggered_share_right(name):
    mean = fits("ETAS, rising", name).mean()
    assert mean["triggered"] == pytest.approx(mean["truly_triggered"], abs=0.05)


@pytest.mark.parametrize("name", MODELS)
def test_a_step_in_completeness_leaves_background_and_branching_right(name):
    mean = fits("ETAS, step in completeness", name, events=1000, catalogs=3).mean()
    assert mean[["background", "branching"]].tolist() == pytest.approx([1, 1], abs=0.15)


@pytest.mark.parametrize("name", MODELS)
def test_a_shock_keeps_its_productivity_though_its_first_aftershocks_are_missed(name):
    found = fits("ETAS, missed after an M 7", name, events=1000, catalogs=3)
    assert found["m7_productivity"].mean() == pytest.approx(1, abs=0.25)


def test_a_complete_and_steady_catalog_is_left_alone():
    free, steady = (fits(case, "etas", catalogs=10) for case in ("ETAS, constant", STEADY))
    assert (free["drift_found"] + free["step_found"] > 0).mean() <= 0.1
    errors = [(each[["background", "branching"]] - 1).abs().mean() for each in (free, steady)]
    assert (errors[0] < errors[1] + 0.02).all()


def omori_until(days):
    return 1 - (1 + days / 0.01) ** -0.2


def one_sequence(seed):
    """An M 7 and a week of its 500 aftershocks, which have none of their own."""
    random = np.random.default_rng(seed)
    lags = 0.01 * ((1 - random.uniform(0, omori_until(7), 500)) ** -5 - 1)
    x, y = np.c_[[0, 0], random.normal(0, 0.05, (2, 500))]
    magnitudes = np.r_[7, 3 + random.exponential(0.43, 500)]
    week = {"region": BOX, "start": START, "end": day(7), "min_magnitude": 3}
    return catalog_of(0.001 + np.r_[0, lags], 11 + x, 41 + y, magnitudes, **week)


@pytest.mark.parametrize("name", MODELS)
def test_a_week_of_one_sequence_goes_on_dying_down(name):
    truth, medians = 500 * (omori_until(37) / omori_until(7) - 1), []
    for catalog in map(one_sequence, range(3)):
        model = fx.fit(catalog, name, learning=False)
        runs = fx.continuations(model, catalog, day(7), day(37), runs=50, seed=0)
        medians.append(np.median(runs.counts()))
        # The mean also counts the chance of a larger shock, which the truth lacks.
        forecast = model.forecast(catalog, day(7), day(37), horizon=30, cell_size=0.25)
        assert 30 * float(forecast["rate"].sum()) < 5 * truth
    assert 0.5 < np.mean(medians) / truth < 2


@pytest.mark.filterwarnings("ignore:.*(completeness|types are mixed)")
def test_three_weeks_after_tohoku_the_next_year_is_within_a_factor_of_two(data_folder):
    whole = fx.read_catalog(data_folder / "japan.csv").select(
        region=fx.Region.box(139.5, 145.5, 35, 41), min_magnitude=4.5
    )
    training, year = whole.between("2003", "2011-04-01"), ("2011-04-01", "2012-04-01")
    model = fx.fit(training, learning=False)
    total = 366 * float(model.forecast(training, *year, horizon=366, cell_size=0.25)["rate"].sum())
    assert 0.5 < total / len(whole.between(*year)) < 2


def test_the_rise_at_groningen_is_found(data_folder):
    model = fx.fit(lookalikes.groningen())
    background = model.over_time(["1996", "2012"])["background"]
    assert background.iloc[1] > 2 * background.iloc[0]
    assert model.events["background_probability"].mean() > 0.5 > model.branching_ratio


@cache
def changing():
    """A background that rises sevenfold, seen from M 3.5 in the first half, and its fit."""
    whole = lookalikes.clustered("rising", 1200, seed=0).catalog
    catalog = whole[(whole.magnitude >= 3.5) | (whole.time > START + 1825 * DAY)]
    return catalog, fx.fit(catalog, "etas")


def test_both_changes_are_shown_and_saved(tmp_path):
    catalog, model = changing()
    early, late = model.over_time([START + 900 * DAY, END]).to_dict("records")
    assert late == pytest.approx({"background": model.background_per_day, "detected": 1}, rel=0.01)
    assert early["detected"] == pytest.approx(10**-0.5, rel=0.25)
    first, second = model.over_time()["background"].to_numpy().reshape(2, -1).mean(axis=1)
    assert first / second == pytest.approx(2.5 / 5.5, rel=0.35)
    model.save(tmp_path / "model.nc")
    loaded = fx.load_model(tmp_path / "model.nc")
    assert loaded.over_time().equals(model.over_time())
    assert loaded.likelihood(catalog).total == model.likelihood(catalog).total


def test_the_likelihood_and_the_diagnostics_allow_for_them():
    catalog, model = changing()
    steady = fx.fit(catalog, "etas", drift=False, completeness=False)
    assert model.likelihood(catalog).total > steady.likelihood(catalog).total + 10
    for period in ((START, START + 1800 * DAY), (START + 1800 * DAY, END)):
        checked = fx.diagnose(model, catalog, *period)
        assert checked.events == pytest.approx(checked.expected_events, abs=3 * checked.events**0.5)
        assert min(checked.ks_p_value, checked.drift_p_value, checked.thinned_p_value) > 0.005
        cells = float(checked.cells["expected"].sum())
        assert cells == pytest.approx(checked.expected_events, rel=0.03)


def test_simulations_follow_them():
    _, model = changing()
    runs = pd.concat(model.simulate(START, END, seed=seed).table for seed in range(10))
    early = runs["time"] < START + 1700 * DAY
    course = model.over_time()
    seen = course.prod(axis=1)
    wanted = seen[seen.index < START + 1700 * DAY].sum() / seen.sum()
    assert early[runs["parent"] < 0].mean() == pytest.approx(wanted, rel=0.35)
    assert (runs["magnitude"][early] < 3.4).mean() < 0.1 < (runs["magnitude"][~early] < 3.4).mean()


def test_bands_under_them_hold_the_fit():
    bands = fx.uncertainty(changing()[1], replicates=5, level=0.6, scheduler="serial")
    assert bands.totals["bias"].to_numpy() == pytest.approx(1, abs=0.3)


def test_declustering_keeps_independent_events_whose_rate_rises():
    catalog = lookalikes.independent("rising", 300, seed=0).catalog
    assert len(fx.decluster(fx.fit(catalog), seed=0)) > 0.95 * len(catalog)


def test_a_model_that_misses_a_change_fails_the_check():
    catalog, model = changing()
    assert changes_in_training(model) == (model, [])
    rate, detection = changes_in_training(fx.fit(catalog, "CS-1:1")).missed
    assert rate.startswith("the background changes") and "detected" in detection
    steady = changes_in_training(fx.fit(lookalikes.clustered("constant", 300, 0).catalog, "CS-1:1"))
    assert not steady.missed and steady.are_flat


def test_a_dip_is_shown_just_after_its_shock():
    model = fx.fit(lookalikes.with_a_dip(1000, seed=0).catalog, "etas")
    detected = model.over_time(SHOCK["time"] + np.array([-1, 0.01, 30]) * DAY)["detected"]
    assert np.log10(detected).tolist() == pytest.approx([0, -1, 0], abs=0.25)
    assert not changes_in_training(model).are_flat
