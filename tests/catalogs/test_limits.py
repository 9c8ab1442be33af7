"""Limits of completeness, as users give them."""

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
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
        "Jahr;Mc\n2020;3,7\n2021;3,0\n",
        "Mw,Year\n3.0,2021.0\n3.7,2020.0\n",
        "Table 2 of 2022\n\nstart,end,Mc,b\n2020-01,2021-01,3.7,1\n2021,,3.0,1\n,,,\nBy us,,,\n",
        "start year|start month|mc\n2020|1|3.7\n2021|1|3\n",
        "from (UTC+9),limit\n01/01/2020 09:00,3.7\n1 Jan 2021 9:00 AM,3\n",
        "2020-01-01 00:00:00\t3.7\n2021-01-01 00:00:00\t3\n",
    ],
)
def test_tables_are_read(table, tmp_path):
    if isinstance(table, str):
        (tmp_path / "limits.csv").write_bytes(table.encode())
        table = tmp_path / "limits.csv"
    assert given_limits(table, fx.Catalog(random_table(9)), START).rows() == ROWS


def test_decimal_years_in_text_and_in_a_workbook(tmp_path):
    table = pd.DataFrame({"Start year": [1990, 2004.75, 2010.12], "Mc": [4, 3.5, 3]})
    table.to_csv(tmp_path / "limits.csv", encoding="utf-16")
    table.to_excel(tmp_path / "limits.xlsx", index=False)
    for given in (table, *tmp_path.iterdir()):
        days = given_limits(given, fx.Catalog(random_table(9)), START).times.astype("datetime64[D]")
        assert days.astype(str).tolist() == ["1990-01-01", "2004-10-01", "2010-02-13"]


@pytest.mark.parametrize("content", ["2019,\n2020,3.7\n", "year,mc\n2019,4,2\n2020,3.7\n"])
def test_no_row_of_limits_is_passed_over(content, tmp_path):
    (tmp_path / "limits").write_text(content)
    with pytest.raises(fx.InputError):
        given_limits(tmp_path / "limits", fx.Catalog(random_table(9)), START)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("mc", "not 'auto', a file, or a column.*are: mc_current"),
        ("mc_current", "holds 'nan' where a magnitude"),
        (3.5, "select a minimum magnitude"),
        ([], "two columns"),
        ({"2020": "high"}, "holds 'high'"),
        ({"soon": 3}, "'soon' is no time"),
        (pd.DataFrame({"until": [2020], "mc": 3}), "No column gives the starts"),
        (pd.DataFrame({"start (JST)": ["2020-01-01 09:00"], "mc": 3}), "local time"),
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


def test_doubtful_limits_are_refused():
    table = random_table(500)
    catalog = fx.Catalog(table.assign(mc=np.where(table["longitude"] < 12, 3.0, 3.7)))
    with pytest.raises(fx.InputError, match="vary by place"):
        given_limits("mc", catalog, START)
    with pytest.raises(fx.InputError, match="starts on 2020-06-01"):
        given_limits({"2020-06-01": 3}, catalog, START)
