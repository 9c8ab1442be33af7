"""Selection, and what a catalog remembers."""

import pickle

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from tests.catalogs.made_up import EXPECTED, random_table

CHILE, JAPAN = fx.Region.box(-76, -70, -39, -25), fx.Region.box(139.5, 145.5, 35, 41)


@pytest.mark.parametrize(
    ("file", "region", "dates", "counts"),
    [
        ("chile.csv", CHILE, ("2001-01-01", "2006-01-01", "2007-01-01"), (1273, 296)),
        # The paper has 2,882 training events; today's catalog has one fewer.
        ("chile.csv", CHILE, ("2010-02-27", "2014-09-16", "2015-09-16"), (2881, 228)),
        ("chile.csv", CHILE, ("2015-09-16", "2020-09-16", "2021-09-16"), (2291, 261)),
        ("japan.csv", JAPAN, ("2003-01-01", "2008-01-01", "2009-01-01"), (875, 452)),
        ("japan.csv", JAPAN, ("2011-03-11", "2016-03-11", "2017-03-11"), (7001, 419)),
    ],
)
def test_event_counts_of_the_studies(data_folder, file, region, dates, counts):
    catalog = fx.read_catalog(data_folder / file)
    catalog = catalog.select(region=region, min_magnitude=4, max_depth=100)
    assert (len(catalog.between(*dates[:2])), len(catalog.between(*dates[1:]))) == counts


def test_thresholds_are_included_and_the_end_is_not():
    catalog = fx.Catalog(EXPECTED.assign(magnitude=[3.9999999, 3.96, np.float32(4.1)]))
    assert catalog.select(min_magnitude=4).magnitude.tolist() == [4.0, 4.1]
    assert len(catalog.select(min_magnitude=4.1, max_depth=110)) == 1
    assert np.array_equal(catalog.between(*catalog.time[[0, 2]]).time, catalog.time[:2])


def test_selections_only_narrow_and_are_accounted_for():
    catalog = fx.Catalog(random_table(500), region=fx.Region.box(10, 12, 40, 44), min_magnitude=3.2)
    chosen = catalog.between("2020-02-01", "2020-06-01").select(
        region=fx.Region.box(11, 14, 40, 44), min_magnitude=3, start="2020-01-01", end="2020-05-01"
    )
    picked = chosen[chosen.depth > 30]
    assert (picked.region, picked.min_magnitude) == (fx.Region.box(11, 12, 40, 44), 3.2)
    assert (picked.start, picked.end) == (np.datetime64("2020-02-01"), np.datetime64("2020-05-01"))
    assert (picked.account.read, picked.account.kept) == (500, len(picked))


def test_other_columns_follow_their_events_even_through_pickling():
    table = random_table(100).assign(twice=lambda table: 2 * table["depth"])
    catalog = fx.Catalog(table.iloc[::-1]).select(max_depth=30)[::2]
    again = pickle.loads(pickle.dumps(catalog))
    assert np.array_equal(again.table["twice"], 2 * catalog.depth)
    assert again.fingerprint() == catalog.fingerprint()


def test_a_catalog_cannot_be_changed():
    table = EXPECTED.copy()
    catalog = fx.Catalog(table)
    copy = catalog.table
    table.loc[0, "magnitude"] = copy.loc[0, "magnitude"] = 9
    assert catalog.magnitude[0] == 6.1
    with pytest.raises(ValueError, match="read-only"):
        catalog.magnitude[0] = 9


def test_the_fingerprint_sees_events_and_selection():
    catalog = fx.Catalog(EXPECTED)
    others = [
        catalog,
        catalog[1:],
        catalog.select(max_depth=700),
        fx.Catalog(EXPECTED.assign(depth=1)),
    ]
    assert len({other.fingerprint() for other in others}) == 4
    shifted = fx.Catalog(EXPECTED.assign(longitude=EXPECTED["longitude"] + 360))
    assert shifted.fingerprint() == catalog.fingerprint()


def test_an_empty_catalog_prints_and_saves(tmp_path):
    empty = fx.Catalog(EXPECTED.assign(place="here")).select(min_magnitude=9)
    empty.save(tmp_path / "none.csv")
    assert "0 events" in repr(empty)
    assert list(pd.read_csv(tmp_path / "none.csv")) == [*EXPECTED, "place"]


def test_unclean_tables_are_sent_to_the_reader():
    for table in (EXPECTED.drop(columns="time"), EXPECTED.assign(magnitude=[1, np.nan, 2])):
        with pytest.raises(fx.InputError, match="read_catalog"):
            fx.Catalog(table)
