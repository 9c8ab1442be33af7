"""The stored comparisons of `auto`: whole, consistent, and with honest intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

import flexetas as fx
from flexetas.book.leads import count_leads, read_leads
from flexetas.book.reproduce import ablation, beyond, blocks, san_jacinto, structure
from flexetas.book.reproduce.csep_tests import daily_spatial_tests
from flexetas.book.tables import data_hash, read_results
from flexetas.fitters.auto.selection import EVIDENCE
from flexetas.fitters.names import INGREDIENTS
from flexetas.forecasts.scoring import block_sums, scores_of
from tests.checks.truth import DATE_LINE, day, etas, shock

STUDIES = list(beyond.STUDIES)
LIKELIHOOD = "log_likelihood_per_event"


def test_the_rule_finds_each_structure():
    by_truth = read_results("structure").table.groupby("truth")
    assert by_truth.size().to_dict() == dict.fromkeys(structure.TRUTHS, structure.CATALOGS)
    assert (by_truth["right"].mean() >= 0.8).all()


def test_a_stored_choice_of_structure_is_made_again():
    stored = read_results("structure").table.query("truth == 'ellipse' and seed == 0").iloc[0]
    live = structure.choose("ellipse", 0, structure.planted_catalog("ellipse", 0))
    assert live == stored.to_dict() | {"axis_ratio": pytest.approx(stored["axis_ratio"], rel=0.01)}


def test_every_study_has_its_opponents_and_their_differences_add_up():
    table, leads = read_results("beyond").table, read_leads()
    ours = ["auto", "frozen", "plain", "etas", "learning etas"]
    models = table.groupby("study")["model"].agg(list)
    assert models.to_dict() == {study: ours + names for study, names in beyond.families().items()}
    assert table["converged"].all()
    family = table[~table["model"].isin(ours)].sort_values(LIKELIHOOD).groupby("study").tail(1)
    scores = pd.concat([table, family.assign(model="family")]).set_index(["model", "study"])
    events = scores.loc["auto", "events"]
    for first, second in beyond.PAIRS:
        rows = leads.loc[first, second]
        for score, (value, low, high) in ((LIKELIHOOD, blocks.GAIN), ("partial_auc", blocks.AUC)):
            ahead = scores.loc[first, score] - scores.loc[second, score]
            assert_allclose(rows.loc[STUDIES, value], ahead[STUDIES], atol=2e-5)
            assert rows[value].between(rows[low], rows[high]).all()
        gains = rows["gain_per_event"]
        for group, names in beyond.GROUPS.items():
            pooled = np.average(gains[list(names)], weights=events[list(names)])
            assert gains[group] == pytest.approx(pooled, abs=2e-6)


def test_the_blocks_add_up_to_the_scores():
    model, flat = etas(DATE_LINE, background_rate=2), etas(DATE_LINE, k=0, background_rate=3)
    happened = model.simulate(day(0), day(45), seed=0)
    forecasts = [each.forecast(happened, day(0), day(45), cell_size=0.5) for each in (model, flat)]
    tallies = [block_sums(forecast, happened) for forecast in forecasts]
    assert list(tallies[1]["expected_events"]) == pytest.approx([45, 45, 45], rel=1e-3)
    assert tallies[0].loc[0, "events"] == len(happened.between(day(0), day(15)))
    whole, found = fx.score(forecasts[0], happened), scores_of(tallies[0])
    assert found == pytest.approx({name: getattr(whole, name) for name in found})
    test, lead = fx.compare(*forecasts, happened, samples=10), blocks.lead(*tallies)
    assert lead["gain_per_event"] == pytest.approx(test.gain_per_event)
    assert lead["auc_difference"] == pytest.approx(test.auc_difference)


def test_the_interval_holds_its_level_when_a_blocks_events_gain_together():
    random, held = np.random.default_rng(0), 0
    for _ in range(1000):
        events = pd.Series(random.negative_binomial(2, 0.15, 26))
        _, low, high = blocks.ratio_with_interval(events * random.normal(0.1, 1, 26), events)
        held += low <= 0.1 <= high
    assert held == pytest.approx(950, abs=25)


def test_leads_are_counted_by_their_intervals_and_not_their_signs():
    rows = pd.DataFrame([[2, 1, 3], [2, -1, 5], [-1, -3, 1], [-2, -3, -1]], columns=blocks.GAIN)
    assert count_leads(rows) == "ahead in 1, within chance in 2 and behind in 1"


def test_what_was_kept_had_the_evidence():
    for name in ("beyond_choices", "san_jacinto_choices"):
        table = read_results(name).table
        assert list(table["ingredient"].unique()) == list(INGREDIENTS)
        assert (table.loc[table["kept"], "gain"] > EVIDENCE).all()


@pytest.mark.parametrize("name", ablation.TABLES)
def test_the_ablation_adds_each_ingredient_to_the_plain_model(name):
    table = read_results(name).table.set_index(["study", "ingredient"])
    assert table["converged"].drop("all").all()
    for study in (*beyond.PAPERS, "all"):
        rows = table.loc[study]
        assert list(rows.index) == list(ablation.TABLES[name][1])
        gains = rows[LIKELIHOOD] - rows.loc["none", LIKELIHOOD]
        assert_allclose(rows["gain_per_event"][1:], gains[1:], atol=2e-5)


@pytest.mark.parametrize(
    ("name", "other", "model"),
    [("ablation", "beyond", "plain"), ("ablation_paper", "paper", "CS-1:1")],
)
def test_the_ablations_start_from_the_fits_of_the_other_tables(name, other, model):
    ours = read_results(name).table.set_index(["ingredient", "study"])[LIKELIHOOD]["none"]
    theirs = read_results(other).table.set_index(["model", "study"])[LIKELIHOOD][model]
    assert_allclose(ours[list(beyond.PAPERS)], theirs[list(beyond.PAPERS)], atol=0.002)


def test_the_benchmarks_etas_gets_its_published_scores():
    table = read_results("san_jacinto").table.set_index(["integral", "model"])
    found = table.loc[("plane", san_jacinto.REFERENCE), ["temporal", "spatial"]]
    assert list(found) == pytest.approx(san_jacinto.PUBLISHED["ETAS"], abs=0.003)
    assert (table["events"] == 4399).all() and table["converged"].all()


def test_the_tables_are_of_these_data(data_folder, monkeypatch):
    monkeypatch.setenv("FLEXETAS_DATA", str(data_folder))
    hashes = {study: data_hash(fx.studies.get_study(study).catalog()) for study in STUDIES}
    assert read_results("beyond").data == hashes
    assert read_results("ablation").data.items() <= hashes.items()
    benchmark = data_hash(san_jacinto.benchmark_catalog())
    assert read_results("san_jacinto").data == {"san-jacinto": benchmark}


def test_the_simulated_sum_of_a_poisson_model_has_the_poisson_range(monkeypatch):
    monkeypatch.setattr(beyond, "RUNS", 1000)
    model = etas(k=0, background_rate=2)
    happened = model.simulate(day(0), day(50), seed=0)
    found = beyond.calibration(model, happened, day(0), day(50))
    assert [found["sum_low"], found["sum_high"]] == pytest.approx(
        poisson.interval(0.95, 100), abs=3
    )
    counts = np.bincount(((happened.time - day(0)) / np.timedelta64(1, "D")).astype(int))
    assert found["share_of_days_above"] == np.sum(counts > poisson.ppf(0.95, 2)) / 50


def test_pycsep_sees_the_right_cells_and_days():
    model, history = etas(DATE_LINE, background_rate=0.01), shock(DATE_LINE, magnitude=9)
    drawn = model.simulate(day(0), day(10), history=history, seed=0)
    # The spatial test takes events as independent, and rejects even the true model for cascades.
    happened = drawn[drawn.table["parent"].to_numpy() < 0]
    forecast = model.forecast(history, day(0), day(10), cell_size=0.2)
    shifted = forecast.assign(
        rate=forecast["rate"].roll(longitude=forecast.sizes["longitude"] // 2)
    )
    right, wrong = (daily_spatial_tests(each, happened) for each in (forecast, shifted))
    assert right["days_with_events"] == len(np.unique(happened.time.astype("datetime64[D]")))
    assert right["spatial_share_rejected"] < 0.25 < wrong["spatial_share_rejected"]
