"""The stored comparisons of `auto`: whole, consistent, and meeting the targets that they meet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

import flexetas as fx
from flexetas.fitters.auto.selection import EVIDENCE
from flexetas.fitters.names import INGREDIENTS
from flexetas.studies.reproduce import beyond, san_jacinto, structure, targets
from flexetas.studies.reproduce.csep_tests import csep_tests
from flexetas.studies.reproduce.tables import data_hash, read_results
from tests.checks.truth import DATE_LINE, day, etas, shock

STUDIES = [*beyond.PAPERS, *beyond.CONFIRMING]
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
    stored = read_results("beyond")
    families = beyond.shortlists() | dict.fromkeys(beyond.CONFIRMING, beyond.UNPUBLISHED_FAMILY)
    models = stored.table.groupby("study")["model"].agg(list)
    assert models.to_dict() == {study: ["auto", "etas", *families[study]] for study in STUDIES}
    assert stored.table["converged"].all()
    auto = targets.opponents()["auto"]
    others = stored.table.query("model != 'auto'")
    for score, difference, stem in (
        (LIKELIHOOD, "gain_per_event", "gain"),
        ("partial_auc", "auc_difference", "auc"),
    ):
        ahead = others["study"].map(auto[score]) - others[score]
        assert_allclose(others[difference], ahead, atol=2e-5)
        assert ahead.between(others[f"{stem}_low"], others[f"{stem}_high"]).all()


def test_what_was_kept_had_the_evidence():
    for name in ("beyond_choices", "san_jacinto_choices"):
        table = read_results(name).table
        assert list(table["ingredient"].unique()) == list(INGREDIENTS)
        assert (table.loc[table["kept"], "gain"] > EVIDENCE).all()


def test_the_ablation_adds_each_ingredient_to_the_plain_model():
    table = read_results("ablation").table.set_index(["study", "ingredient"])
    assert table["converged"].all()
    for study in beyond.PAPERS:
        rows = table.loc[study]
        assert list(rows.index) == ["none", *INGREDIENTS]
        gains = rows[LIKELIHOOD] - rows.loc["none", LIKELIHOOD]
        assert_allclose(rows["gain_per_event"][1:], gains[1:], atol=2e-5)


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


def test_the_simulated_sum_of_a_poisson_model_has_the_poisson_range():
    model = etas(k=0, background_rate=2)
    happened = model.simulate(day(0), day(50), seed=0)
    found = beyond.calibration(model, happened, day(0), day(50))
    assert [found["sum_low"], found["sum_high"]] == pytest.approx(
        poisson.interval(0.95, 100), abs=3
    )
    counts = np.bincount(((happened.time - day(0)) / np.timedelta64(1, "D")).astype(int))
    assert found["share_of_days_above"] == np.sum(counts > poisson.ppf(0.95, 2)) / 50


def test_pycsep_sees_the_right_cells_and_days():
    model, history = etas(DATE_LINE), shock(DATE_LINE)
    drawn = model.simulate(day(0), day(10), history=history, seed=0)
    # The spatial test takes events as independent, and rejects even the true model for cascades.
    happened = drawn[drawn.table["parent"].to_numpy() < 0]
    flat = etas(DATE_LINE, k=0, background_rate=2)
    forecasts = {
        name: each.forecast(history, day(0), day(10), cell_size=0.2)
        for name, each in (("true", model), ("flat", flat))
    }
    table = csep_tests(forecasts, happened)
    assert table.loc["flat", "number_at_most"] == pytest.approx(
        poisson.cdf(len(happened), 20), 1e-3
    )
    assert table.loc["flat", "spatial_summed"] < 0.01 < table.loc["true", "spatial_summed"]
    assert (
        table["days_with_events"] == len(np.unique(happened.time.astype("datetime64[D]")))
    ).all()
    summed = [
        each.isel(time=[0])
        .assign(rate=each["rate"].mean("time", keepdims=True).variable)
        .assign_coords(days=("time", [10.0]))
        for each in forecasts.values()
    ]
    gain = fx.compare(*summed, happened, samples=10).gain_per_event
    assert table.loc["flat", "t_summed"] == pytest.approx(gain)


def test_the_table_of_targets_gives_each_its_verdict():
    table = targets.target_table().set_index(["measure", "target"])
    assert len(table) == 14 and table.index.is_unique
    for measure in ("Partial AUC", "Days above", "San Jacinto", "Plain", "Planted"):
        met = table.loc[table.index.get_level_values("measure").str.startswith(measure), "met"]
        assert len(met) and met.all()
    # These may be missed, and the table must then say so.
    auto, etas, family = (rows.loc[list(beyond.PAPERS)] for rows in targets.opponents().values())
    over_etas, over_family = (auto[LIKELIHOOD] - other[LIKELIHOOD] for other in (etas, family))
    verdicts = {
        ("Gain per event over etas", "≥ 0 in each"): over_etas.min() >= 0,
        ("Gain per event over etas", "≥ 0.1 on average"): over_etas.mean() >= 0.1,
        ("Gain per event over the paper's best", "> 0 in each"): over_family.min() > 0,
        ("Error of the year's sum", "≤ 25% in each"): np.allclose(
            auto["expected_events"], auto["events"], rtol=0.25
        ),
    }
    assert table.loc[list(verdicts), "met"].to_dict() == verdicts
