"""The committed tables against the paper. The chapters check that the tables are up to date."""

import pandas as pd
import pytest

from flexetas.book.published import beside_published
from flexetas.book.tables import data_hash, read_results
from flexetas.models.presets import synthetic_catalog
from flexetas.studies import published_scores


@pytest.fixture(scope="module")
def scores():
    return beside_published(read_results("paper"))


@pytest.fixture(scope="module")
def aucs(scores):
    return scores.reset_index().pivot(index=["study", "eta"], columns="form", values="partial_auc")


def test_all_88_partial_aucs_are_near_the_published_ones(scores):
    assert len(scores) == len(published_scores()) == 88
    assert scores["converged"].all()
    misses = (scores["partial_auc"] - scores["published"]).abs()
    assert (misses <= 0.006).all(), misses.nlargest(5)
    assert misses.mean() <= 0.003


@pytest.mark.parametrize("study", ["chile-a", "chile-b", "chile-c"])
def test_varying_beats_constant_in_chile_but_for_one_pair(aucs, study):
    scores = aucs.loc[study]
    assert (scores["VN"] > scores["CN"]).all()
    # In the paper VS-4:1 is ahead in Chile A too. Here it is not, and the chapter says so.
    assert list(scores.index[scores["VS"] <= scores["CS"]]) == ([4] if study == "chile-a" else [])


@pytest.mark.parametrize(
    ("study", "better", "worse"), [("chile-a", 2, 1), ("chile-c", 2, 1), ("japan-a", 1, 4)]
)
def test_axis_ratios_rank_as_published(aucs, study, better, worse):
    assert (aucs.loc[study, better] > aucs.loc[study, worse]).all()


def test_each_tested_difference_is_that_of_the_two_scores(scores):
    baseline = scores["partial_auc"].xs("CS-1:1", level="model")
    differences = scores["partial_auc"].sub(baseline, level="study")
    pd.testing.assert_series_equal(
        differences, scores["auc_difference"], atol=2e-6, check_names=False
    )


@pytest.mark.parametrize("model", ["VS-1:1", "CS-1:1"])
def test_the_simulation_means_are_near_the_published_one(model):
    fits = read_results("simulation").table.query("fit == @model")
    assert fits["partial_auc"].count() == fits["seed"].nunique() == 200
    assert fits["partial_auc"].mean() == pytest.approx(0.3684, abs=0.006)


@pytest.mark.parametrize("model", ["VS-1:1", "CS-1:1"])
def test_the_mean_map_integrates_to_the_mean_total(model):
    maps, fits = read_results("simulation_maps"), read_results("simulation").table
    area = maps.settings["cell_size"] ** 2
    integral = maps.table.query("model == @model")["mu_mean"].sum() * area
    total = fits.query("fit == @model")["background_per_day"].mean()
    assert integral == pytest.approx(total, rel=0.005)


@pytest.mark.parametrize("model", ["VS-1:1", "CS-1:1"])
def test_the_simulations_background_is_near_the_truth(model):
    fits = read_results("simulation").table.query("fit == @model")
    assert fits["background_per_day"].mean() == pytest.approx(0.6, rel=0.07)


def test_the_bands_are_those_of_the_scored_fits(scores):
    bands = read_results("bands").table.set_index(["study", "model"])
    totals = scores.loc[bands.index, "background_per_day"]
    assert bands["estimate"].to_numpy() == pytest.approx(totals.to_numpy(), rel=1e-3)
    assert (bands["low"] < bands["estimate"]).all() and (bands["estimate"] < bands["high"]).all()


def test_the_simulated_catalogs_are_still_those_of_the_table():
    data = read_results("simulation").data
    assert [data_hash(synthetic_catalog(seed)) for seed in (0, 199)] == [
        data["seed 0"],
        data["seed 199"],
    ]
