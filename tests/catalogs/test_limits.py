"""Limits of completeness: as users give them, and as estimated from magnitudes."""

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.catalogs.limit_search import changing_completeness, estimated_limits
from flexetas.catalogs.limits import given_limits
from tests.catalogs.made_up import random_table

pytestmark = pytest.mark.filterwarnings("error")
START = np.datetime64("2020-01-01", "us")
ROWS = [["2020-01-01", 3.7], ["2021-01-01", 3.0]]


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        ROWS[::-1],
        dict(ROWS),
        {2020: 3.7, 2021: 3},
        pd.Series([3.7, 3], pd.to_datetime(["2020", "2021"])),
        pd.DataFrame({"Mc": [3.7, 3], "note": "x", "Year": [2020, 2021]}),
        "time,completeness\n2020-01-01,3.7\n2021-01-01T00:00:00Z,3.0\n",
        "\ufeffmc;start\r\n3.0;2021-01-01\r\n3.7;2020-01-01\r\n",
        "# from the network's report\n2020 3.7\n2021   3.0\n",
        "2020-01-01 00:00:00\t3.7\n2021-01-01 00:00:00\t3\n",
    ],
)
def test_tables_are_read(table, tmp_path):
    if isinstance(table, str):
        (tmp_path / "limits.csv").write_bytes(table.encode())
        table = tmp_path / "limits.csv"
    assert given_limits(table, fx.Catalog(random_table(9)), START).rows() == ROWS


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("mc", "not 'auto', a file, or a column.*are: mc_current"),
        ("mc_current", "holds 'nan' where a magnitude"),
        (3.5, "select a minimum magnitude"),
        ([], "two columns"),
        ({"2020": "high"}, "holds 'high'"),
        ({"03/04/2020": 3}, "year first"),
        ([("2020", 3), ("2020-01-01", 4)], "one time twice"),
        (pd.DataFrame({"a": [2020], "b": 3, "c": 4}), "Name them"),
    ],
)
def test_bad_limits_are_refused(given, message):
    with pytest.raises(fx.InputError, match=message):
        given_limits(given, fx.Catalog(random_table(9).assign(mc_current=np.nan)), START)


@pytest.mark.parametrize("content", [b"", b"\x89HDF\r\n\x1a\n\0\0\0", b"time,mc\n", b"2020\n"])
def test_a_file_that_is_no_table_is_refused(content, tmp_path):
    (tmp_path / "limits").write_bytes(content)
    with pytest.raises(fx.InputError, match="two columns"):
        given_limits(tmp_path / "limits", fx.Catalog(random_table(9)), START)


def test_doubtful_limits_get_a_warning():
    table = random_table(500)
    catalog = fx.Catalog(table.assign(mc=np.where(table["longitude"] < 12, 3.0, 3.7)))
    with pytest.warns(fx.FlexetasWarning, match="vary by place"):
        given_limits("mc", catalog, START)
    with pytest.warns(fx.FlexetasWarning, match="starts on 2020-06-01"):
        given_limits({"2020-06-01": 3}, catalog, START)


def in_tenths(table):
    return table.assign(magnitude=np.floor(table["magnitude"] * 10) / 10)


@pytest.mark.parametrize("rounding", [in_tenths, pd.DataFrame.copy])
def test_steps_are_found(rounding):
    table = rounding(random_table(6000))
    truth = np.select([table["time"] < "2020-05-01", table["time"] < "2020-09-01"], [3.7, 3.0], 3.4)
    catalog = fx.Catalog(table[table["magnitude"] >= truth])
    limits = estimated_limits(catalog, 3, START)
    assert limits.magnitudes.tolist() == [3.7, 3.0, 3.4]
    errors = limits.times[1:] - np.array(["2020-05-01", "2020-09-01"], "datetime64[us]")
    assert np.abs(errors).max() < np.timedelta64(2, "D")
    assert "about 3.7 from 2020-01" in changing_completeness(catalog, 3)


def test_complete_catalogs_are_left_alone():
    alarms = 0
    for seed in range(100):
        catalog = fx.Catalog(in_tenths(random_table(300 + 30 * seed, seed, b=0.8 + seed / 200)))
        assert changing_completeness(catalog, 3) is None
        alarms += estimated_limits(catalog, 3, START).magnitudes.max() > 3
    assert alarms <= 3


@pytest.mark.parametrize("offset", [3.5, 4.5])
def test_the_dip_after_a_large_shock_is_found(offset):
    shock, sequence = np.datetime64("2020-06-01", "us"), random_table(4000, 1)
    days = np.r_[0, np.geomspace(1e-4, 50, 3999)]
    sequence["time"] = shock + (days * 86400e6).astype("timedelta64[us]")
    sequence["magnitude"] = np.r_[7.5, sequence["magnitude"][1:].clip(upper=5.5)]
    seen = sequence["magnitude"] >= 7.5 - offset - 0.75 * np.log10(np.r_[1, days[1:]])
    catalog = fx.Catalog(in_tenths(pd.concat([random_table(2000), sequence[seen]])))
    limits = estimated_limits(catalog, 3, START)
    found = limits.at(shock + np.array([0, 864, 8640, 40 * 86400], "timedelta64[s]"))
    assert found == pytest.approx([3, 9 - offset, 8.25 - offset, 3], abs=0.25)
