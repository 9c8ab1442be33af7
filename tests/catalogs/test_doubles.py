"""An earthquake that is listed twice counts once, and a true aftershock is kept."""

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.catalogs.doubles import counted_once
from tests.catalogs.made_up import random_table
from tests.models.simulated import BOX, START, day, small_catalog

SECOND = np.timedelta64(1, "s")


def as_listed(catalog):
    return catalog.table.drop(columns="parent")


def with_second_reports(table, every, seed=0):
    random, second = np.random.default_rng(seed), table.iloc[::every].copy()
    second["time"] += pd.to_timedelta(random.normal(0, 2, len(second)), "s").as_unit("us")
    second[["longitude", "latitude", "magnitude"]] += random.normal(0, 0.03, (len(second), 3))
    return pd.concat([table, second]), len(second)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("every", [1, 3, 8])
def test_the_lists_of_two_agencies_are_merged(every, seed):
    joined, repeats = with_second_reports(as_listed(small_catalog()), every, seed)
    assert fx.read_catalog(joined).account.left_out["listed twice"] == pytest.approx(repeats, abs=2)


@pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
@pytest.mark.parametrize("name", ["etas", "CS-1:1"])
def test_a_fit_counts_each_once(name):
    table, selection = as_listed(small_catalog()), {"region": BOX, "start": START, "end": day(560)}
    joined = fx.Catalog(with_second_reports(table, 3)[0], min_magnitude=3.9, **selection)
    model, wanted = fx.fit(joined, name), fx.fit(fx.Catalog(table, **selection), name)
    assert model.catalog.account.left_out["listed twice"] > 0.3 * len(table)
    assert model.branching_ratio == pytest.approx(wanted.branching_ratio, rel=0.05)
    assert len(model.likelihood(joined).per_event) == len(model.catalog)


@pytest.mark.parametrize(
    ("magnitude", "seconds", "north", "smaller", "merged"),
    [
        (7.0, 2, 0.16, 0.2, True),
        (3.6, 2, 0.16, 0.2, True),
        (7.0, 14, 0.16, 0.2, False),
        (7.0, 2, 0.7, 0.2, False),
        (7.0, 2, 0.16, 0.9, False),
        (2.5, 2, 0.0, 0.0, False),
    ],
)
def test_a_lone_mainshock_that_is_listed_twice(magnitude, seconds, north, smaller, merged):
    table = random_table(200).sort_values("time").assign(magnitude=np.linspace(3, 2, 200))
    table.iloc[100, table.columns.get_loc("magnitude")] = magnitude
    second = table.iloc[[100]].assign(magnitude=magnitude - smaller)
    second["time"] += seconds * SECOND
    second["latitude"] += north
    read = fx.read_catalog(pd.concat([table, second]))
    assert read.account.left_out == ({"listed twice": 1} if merged else {})


def test_prompt_aftershocks_are_kept():
    truth = fx.etas_model(
        BOX, min_magnitude=2, background_rate=0.3, k=0.01, a=1.3, c=1e-5, p=1.1, d=4, q=1.8,
        max_magnitude=4.9,
    )  # fmt: skip
    catalog = fx.Catalog(as_listed(truth.simulate(START, day(2000), seed=0)))
    assert np.mean(np.diff(catalog.time) < 16 * SECOND) > 0.05
    assert len(counted_once(catalog)) >= len(catalog) - 1


def test_chance_pairs_in_a_dense_catalog_are_kept():
    table = random_table(400).assign(longitude=13.2, latitude=42.8)
    start = np.datetime64("2020-01-01")
    dense = table.assign(time=start + (table["time"] - start) / 10_000)
    assert len(counted_once(fx.Catalog(dense.assign(magnitude=table["magnitude"] - 2)))) == 400


@pytest.mark.parametrize("file", ["chile.csv", "japan.csv", "tonga.csv", "san_jacinto.csv"])
def test_the_books_catalogs_lose_nothing(data_folder, file):
    assert "listed twice" not in fx.read_catalog(data_folder / file).account.left_out
