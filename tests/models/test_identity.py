"""Ids and users' own columns come through fitting, saving, declustering and family trees."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.models.columns import columns_from_json, columns_to_json
from tests.checks.truth import BOX, day, etas


def own_columns(count):
    def cycled(*values, dtype=None):
        return pd.Series([values[row % len(values)] for row in range(count)], dtype=dtype)

    stamps = cycled("2020-03-01T01:02:03.000000004", None, dtype="datetime64[ns]")
    levels = pd.CategoricalDtype(["low", "high", "unused"], ordered=True)
    return {
        "id": pd.Series([f"{row:05}" for row in range(count)]),
        "place / 地名": cycled("Ñuble", None, "", "=1+1", "nan", "a\0b\n"),
        "picked": stamps,
        "local": stamps.dt.tz_localize("Asia/Tokyo"),
        "delay": cycled("1s", None, dtype="timedelta64[ms]"),
        "quality": cycled("high", "low", None, dtype=levels),
        "band": pd.cut(cycled(1.0, 7.0, np.nan), [0, 5, 10]),
        "stations": cycled(2**60 + 1, None, dtype="Int64"),
        "felt": cycled(True, False),
        "checked": cycled(True, None, dtype="boolean"),
        "rms": cycled(0.1, np.nan, np.inf, dtype="float32"),
        "notes": cycled(1, "one", None, datetime.date(2020, 1, 2), [1, (2, 3)], dtype=object),
        "month": cycled("2020-01", None, dtype="period[M]"),
        7: cycled(1, 2),
        "": cycled("no name"),
        "family": cycled("Maule"),
        "catalog_parent": cycled("mine"),
    }


@pytest.fixture(scope="module")
def catalog():
    table = etas().simulate(day(0), day(250), seed=0).table
    table = pd.concat([table, pd.DataFrame(own_columns(len(table)))], axis=1)
    return fx.Catalog(table[::-1], region=BOX, start=day(10), end=day(250), min_magnitude=4)


@pytest.fixture(scope="module")
def model(catalog):
    return fx.fit(catalog, "etas-uniform")


def test_columns_come_through_a_fit_and_its_file(catalog, model, tmp_path):
    model.save(tmp_path / "model.nc")
    loaded = fx.load_model(tmp_path / "model.nc")
    pd.testing.assert_frame_equal(loaded.catalog.table, catalog.table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.events, model.events, check_exact=True)


def test_a_column_named_like_a_result_is_renamed_and_kept(catalog, model):
    table, trees = catalog.table, fx.family_trees(model)
    assert trees.columns.is_unique and trees["family"].dtype.kind == "i"
    assert trees["id"].equals(table["id"]) and trees["catalog_family"].equals(table["family"])
    assert trees["catalog_parent"].equals(table["catalog_parent"])
    assert model.events["catalog_catalog_parent"].equals(table["parent"])
    assert not model.events["parent"].equals(table["parent"])


@pytest.mark.filterwarnings("ignore:This draw drops")
@pytest.mark.parametrize("keep", ["random", "largest"])
def test_declustered_events_are_whole_rows_of_the_catalog(catalog, model, keep):
    kept, table = fx.decluster(model, keep=keep, seed=0).table, catalog.table
    assert 100 < len(kept) < len(table)
    pd.testing.assert_frame_equal(kept, table[table["id"].isin(kept["id"])].reset_index(drop=True))


def test_largest_keeps_the_first_largest_event_of_each_family(model):
    trees = fx.family_trees(model)
    best = trees.sort_values("magnitude", ascending=False, kind="stable").drop_duplicates("family")
    assert (best["generation"] > 0).any()
    assert list(fx.decluster(model, keep="largest").table["id"]) == sorted(best["id"])
    with pytest.raises(fx.InputError, match="'random' or 'largest'"):
        fx.decluster(model, keep="biggest")


def test_a_draw_that_drops_the_largest_event_says_how_to_keep_it(catalog, model):
    table = catalog.table
    row = model.events["background_probability"].idxmin()
    table.loc[row, "magnitude"] = table["magnitude"].max() + 0.01
    fitted = fx.fit(fx.Catalog(table, region=BOX), "etas-uniform")
    with pytest.warns(fx.FlexetasWarning, match="drops the largest event.*keep='largest'"):
        assert table["id"][row] not in set(fx.decluster(fitted, seed=0).table["id"])
    assert table["id"][row] in set(fx.decluster(fitted, keep="largest").table["id"])


def test_an_unknown_object_is_saved_as_text_with_a_warning():
    with pytest.warns(fx.FlexetasWarning, match="'cost' holds Decimal"):
        text = columns_to_json(pd.DataFrame({"cost": [Decimal("1.10")]}))
    assert columns_from_json(text)["cost"][0] == "1.10"


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.text(),
    st.lists(st.none() | st.text() | st.integers() | st.floats() | st.dates(), min_size=1),
)
def test_any_name_and_values_come_back(name, values):
    table = pd.DataFrame({name: pd.Series(values, dtype=object)})
    pd.testing.assert_frame_equal(columns_from_json(columns_to_json(table)), table)
