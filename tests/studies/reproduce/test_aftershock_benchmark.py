"""The aftershock benchmark: its shocks, its scores, its baseline, and the numbers it ships."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flexetas.models.generic import WORLD_ETAS
from flexetas.parts.ruptures import RuptureLaw
from flexetas.studies.reproduce import aftershock_scores, aftershocks, rupture_prior, sequences
from flexetas.studies.reproduce.reasenberg_jones import baseline_counts, seen_at_unit_productivity
from flexetas.studies.reproduce.tables import read_results
from tests.models.simulated import day
from tests.process.sequences import LAW, SHOCK, learning, planted


def test_the_package_ships_the_stored_estimates():
    table = read_results("rupture_prior").table.query("years == 'all'")
    for number, estimate in table[["number", "estimate"]].to_numpy():
        assert getattr(RuptureLaw(), number) == pytest.approx(estimate, abs=1e-3), number
    generic = read_results("generic").table.set_index("parameter")["estimate"]
    assert pytest.approx(generic.to_dict(), rel=0.005) == WORLD_ETAS


def test_the_crps_is_its_definition():
    counts = np.random.default_rng(0).poisson(6, 200)
    logs = np.log1p(counts)
    wanted = np.abs(logs - np.log(4)).mean() - np.abs(np.subtract.outer(logs, logs)).mean() / 2
    assert aftershock_scores.count_scores(counts, 3)["crps"] == pytest.approx(wanted)


def test_the_baseline_follows_the_count_so_far():
    so_far = 10**-2 * seen_at_unit_productivity(8.5, 0, 8)
    counts = baseline_counts(8.5, round(so_far), 0, (8, 38), False, 2000, np.random.default_rng(0))
    wanted = 10 ** (-2 + 8.5 - 4.45) * (38.018**0.12 - 8.018**0.12) / 0.12
    assert counts.mean() == pytest.approx(wanted, rel=0.02)


def test_the_stored_scores_are_those_of_the_stored_windows():
    found = aftershock_scores.summary(read_results("aftershock_windows").table)
    stored = read_results("aftershock_scores").table
    pd.testing.assert_frame_equal(found, stored, check_dtype=False, atol=1e-4)


def test_a_planted_decay_is_estimated():
    cases = [rupture_prior.Sequence(learning(), planted(1, seed), day(SHOCK)) for seed in range(6)]
    found = rupture_prior.estimate(cases, replace(LAW, decay=0.95, productivity=0.4), 3)["estimate"]
    assert found["decay"] == pytest.approx(LAW.decay, abs=0.1)
    assert found["b_value"] == pytest.approx(0.95, abs=0.15)


def test_the_rule_gives_the_sixty_shocks_and_one_is_forecast_as_stored(data_folder):
    world, stored = sequences.world_catalog(), read_results("aftershock_windows").table
    shocks = sequences.benchmark_shocks(world)
    assert len(shocks) == 60 and list(shocks["id"]) == list(stored["id"].unique())
    shock = shocks[shocks["magnitude"] == 8.8].iloc[0]
    catalog, time = world.select(region=sequences.box_of(shock)), np.datetime64(shock["time"], "us")
    priors = read_results("rupture_prior").table.query("years == 'not 2009-2011'")
    law = rupture_prior.law_of(priors.set_index("number"))
    model = replace(aftershocks.model_before(catalog, time), ruptures=law)
    found = aftershock_scores.window_scores(model, catalog, time, "to_8_days", True)
    row = stored.set_index(["id", "model", "window"]).loc[shock["id"], "auto", "to_8_days"]
    assert found["seen"] == row["seen"] and found["map"] == pytest.approx(row["map"], abs=0.002)
    assert found["median"] == pytest.approx(row["median"], rel=0.05)
