"""The aftershock benchmarks: their shocks, scores and baseline, and the numbers that they ship."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from flexetas.book.reproduce import aftershock_scores, aftershocks, learning_law, sequences
from flexetas.book.reproduce.reasenberg_jones import WORLD_P, C, baseline_counts
from flexetas.book.tables import read_results
from flexetas.extensions.detection import Detection
from flexetas.extensions.learning.law import LearningLaw
from flexetas.models.generic import WORLD_ETAS
from tests.extensions.sequences import LAW, MAGNITUDE, SHOCK, frozen, joined, learning, planted
from tests.models.simulated import catalog_of, day


def case_of(catalog, source="world", name="planted"):
    return sequences.Case(name, source, day(SHOCK), MAGNITUDE, catalog, 4.0, 0.1)


def stored_law(column):
    return LearningLaw(**read_results("learning_law").table.set_index("number")[column])


def test_the_package_ships_the_stored_estimates():
    assert asdict(LearningLaw()) == pytest.approx(asdict(stored_law("all")))
    generic = read_results("generic").table.set_index("parameter")["estimate"]
    assert pytest.approx(generic.to_dict(), rel=0.005) == WORLD_ETAS


def test_the_crps_is_its_definition():
    counts = np.random.default_rng(0).poisson(6, 200)
    logs = np.log1p(counts)
    between = np.abs(np.subtract.outer(logs, logs))[~np.eye(200, dtype=bool)]
    wanted = np.abs(logs - np.log(4)).mean() - between.mean() / 2
    assert aftershock_scores.count_scores(counts, 3)["crps"] == pytest.approx(wanted)


def test_the_baseline_follows_the_count_so_far():
    ages = np.geomspace(1e-6, 38, 10_000)
    until = 300 * ((ages + C) ** (1 - WORLD_P) - C ** (1 - WORLD_P))
    times = SHOCK + np.r_[0, np.interp(np.arange(0.5, until[-1]), until, ages)]
    later = catalog_of(times, 11, 41, np.r_[MAGNITUDE, np.full(len(times) - 1, 4.0)])
    case = case_of(joined(frozen().catalog, later, until=150))
    keen = replace(Detection.generic(frozen().magnitudes), coda=20.0)
    model, random = replace(learning(), detection=keen), np.random.default_rng(0)
    counts = baseline_counts(case, model, LAW, "to_38_days", random)
    background = 30 * len(frozen().catalog) / 100
    assert counts.mean() == pytest.approx(case.count("to_38_days") + background, rel=0.08)


@pytest.mark.parametrize("factor", [0.3, 3])
def test_the_estimate_moves_toward_a_planted_productivity(factor):
    cases = [case_of(planted(factor, seed, until=150)) for seed in range(3)]
    near = [learning_law.linearised(case, learning(), LAW) for case in cases]
    # Three sequences are few beside the prior, so they stand for thirty.
    moved = learning_law.improved(LAW, near * 10).productivity - LAW.productivity
    assert 0.1 < moved / np.log10(factor) < 1


def test_intervals_resample_whole_sequences():
    random = np.random.default_rng(0)
    rows = {"source": "world", "magnitude": 7, "window": "to_8_days", "seen": 5, "median": 5}
    rows |= {"low": 1, "high": 9, "map": np.nan, "large_forecast": 0.5, "large_seen": 1}
    auto = pd.DataFrame(rows | {"id": range(200), "model": "auto", "crps": random.random(200)})
    auto["sequence"] = auto["id"] // 4
    losses = random.normal(0.1, 0.05, 50)
    rival = auto.assign(model="rival", crps=auto["crps"] + losses[auto["sequence"]])
    table = aftershock_scores.summary(pd.concat([auto, rival]))
    row = table.set_index(["shocks", "windows", "model"]).loc["world", "all", "rival"]
    assert row["crps_less_auto"] == pytest.approx(losses.mean())
    width = row["crps_less_auto_high"] - row["crps_less_auto_low"]
    assert width == pytest.approx(2 * 1.96 * losses.std() / 50**0.5, rel=0.1)


def test_the_stored_scores_are_those_of_the_stored_windows():
    ours = read_results("aftershock_windows").table
    about = ours[["id", "source", "magnitude", "sequence"]].drop_duplicates()
    found = aftershock_scores.summary(pd.concat([ours, about.merge(aftershocks.usgs_windows())]))
    keys = ["shocks", "windows", "model"]
    pd.testing.assert_frame_equal(
        found.set_index(keys),
        read_results("aftershock_scores").table.set_index(keys),
        check_dtype=False,
        check_like=True,
        atol=1e-4,
    )


def test_the_rival_forecast_the_same_shocks_and_counts():
    ours = read_results("aftershock_windows").table.query("model == 'auto'")
    theirs = aftershocks.usgs_windows()
    assert set(ours["id"]) == set(theirs["id"])
    both = ours.merge(theirs, on=["id", "window"])
    assert np.count_nonzero(both["window"] != sequences.YEAR) == 3 * ours["id"].nunique()
    assert list(both["seen_x"]) == list(both["seen_y"])


def test_the_rules_give_the_rivals_shocks_and_one_is_forecast_as_stored(data_folder):
    cases = sequences.world_cases(sequences.world_catalog())
    for name, (file, _) in sequences.NETWORKS.items():
        if not (data_folder / file).is_file():
            pytest.skip(f"needs {file} in FLEXETAS_DATA")
        cases += sequences.regional_cases(name, sequences.network_catalog(name))
    assert sorted(case.id for case in cases) == sorted(set(aftershocks.usgs_windows()["id"]))

    (case,) = (case for case in cases if case.magnitude == 8.8)
    model = replace(aftershocks.model_before(case), learning_law=stored_law("not world"))
    found = aftershock_scores.window_scores(case, case.rates(model), "to_8_days", aftershocks.RUNS)
    stored = read_results("aftershock_windows").table.set_index(["id", "model", "window"])
    row = stored.loc[case.id, "auto", "to_8_days"]
    assert found["median"] == pytest.approx(row["median"], rel=0.08)
    mapped = aftershock_scores.map_score(case, model, "to_8_days")
    assert mapped == pytest.approx(row["map"], abs=0.002)
