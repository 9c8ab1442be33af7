"""One model gives one answer: on a grid, in simulations, in both exports and in the report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.extensions.learning.law import LearningLaw
from tests.checks.truth import BOX, DATE_LINE, TRIANGLE, day, etas, shock

RUNS, REPORT_RUNS = 1000, 200


def random_case(after_shock, learning):
    """A model, its catalog up to day 0 with an M 7.2 an hour or a year before, and a cell size."""
    random = np.random.default_rng([0, after_shock, learning])
    region = [BOX, DATE_LINE, TRIANGLE][random.integers(3)]
    shape = {"a": random.uniform(1.2, 1.8), "gamma": random.uniform(0, 0.8)}
    model = etas(region, min_magnitude=3, background_rate=0.3, k=0.008, **shape)
    time = -1 / 24 if after_shock else -365
    before = model.simulate(day(-500), day(time), seed=random)
    history = fx.Catalog(pd.concat([before.table, shock(region, time).table]))
    since = model.simulate(day(time + 1e-6), day(0), history=history, seed=random)
    events = pd.concat([history.table, since.table]).drop(columns="parent")
    catalog = fx.Catalog(events, region=region, start=day(-500), end=day(0), min_magnitude=3)
    if learning:
        training = catalog.between(day(-500), day(-400))
        model = replace(model, catalog=training, learning_law=LearningLaw())
    return model, catalog, [0.04, 0.1, 0.25, 1, 3][random.integers(5)]


def assert_agree(found, expected, noise):
    assert abs(found - expected) <= max(0.05 * expected, 3.5 * noise)


@pytest.mark.parametrize("learning", [False, True], ids=["frozen", "learning"])
@pytest.mark.parametrize("after_shock", [False, True], ids=["quiet day", "hour after a shock"])
def test_every_output_of_a_week_agrees(after_shock, learning, tmp_path):
    model, catalog, cell_size = random_case(after_shock, learning)
    week, limit = (catalog, day(0), day(7)), {"max_magnitude": 7.2}
    grid = model.forecast(*week, horizon=7, cell_size=cell_size, corner=(180, 0), **limit)
    futures = fx.continuations(model, *week, runs=RUNS, seed=0, **limit)
    fx.save_csep_grid(grid, model, tmp_path / "grid.dat", magnitudes=[3, 4, 5, 6])
    fx.save_csep_catalogs(futures, tmp_path / "runs.csv")
    rates, written = np.loadtxt(tmp_path / "grid.dat"), pd.read_csv(tmp_path / "runs.csv")
    mainshock = catalog.time[np.argmax(catalog.magnitude == 7.2)]
    sequence = fx.studies.aftershock_sequence(catalog, mainshock, day(0), model=model)
    sequence = replace(sequence, geography=False)  # Towns are no part of the table.
    report = fx.studies.forecast_aftershocks(sequence, runs=REPORT_RUNS, seed=1, **limit)

    total = 7 * grid["rate"].sum().item()
    assert rates[:, 8].sum() == pytest.approx(total)
    assert_agree(7 * report.week["rate"].sum().item(), total, noise=0)
    # The cells that hold the upper half of the forecast hold as much of the runs.
    by_cell, events = 7 * grid["rate"][0].to_numpy(), futures.events
    hot = by_cell >= np.quantile(by_cell, 0.5, weights=by_cell, method="inverted_cdf")
    cells = Cells.of_forecast(grid.attrs).locate(events["longitude"], events["latitude"])
    there = np.bincount(events["run"], hot[cells], RUNS)
    assert_agree(there.mean(), by_cell[hot].sum(), there.std() / np.sqrt(RUNS))
    for magnitude in (3, 4, 5, 6):
        counts, row = futures.counts(magnitude), report.table.loc["week", magnitude]
        assert np.sum(written["mag"] >= magnitude) == counts.sum()
        expected = rates[rates[:, 6] >= magnitude, 8].sum()
        assert_agree(counts.mean(), expected, np.sqrt(max(counts.var(), expected) / RUNS))

        chance = futures.probability(magnitude)
        assert_agree(np.mean(counts > 0), chance, np.sqrt(chance * (1 - chance) / RUNS))
        assert row["probability"] == pytest.approx(chance, rel=0.05)
        # A median of so few runs stands within this many levels of the true one.
        leeway = 3.5 * 0.5 * np.sqrt(1 / REPORT_RUNS + 1 / RUNS)
        low, high = futures.quantiles([0.5 - leeway, 0.5 + leeway], magnitude)
        assert low <= row["median"] <= high
