import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.book.published import verdicts
from flexetas.book.tables import Results, StaleResultsError, data_hash, read_results
from flexetas.models.presets import synthetic_catalog


@pytest.fixture(scope="module")
def catalog():
    return synthetic_catalog(0)


@pytest.fixture
def stored(tmp_path, catalog):
    table = pd.DataFrame({"model": ["VN-2:1", "#2, μ"], "score": [0.41234567, np.nan]})
    Results("made", table, {"cell_size": 0.1}, {"here": data_hash(catalog)}).save(tmp_path, "part")
    return read_results("made", tmp_path)


def check(stored, live, catalog):
    limits = {"tolerance": 1e-4, "other_data_tolerance": 0.006}
    stored.check("The score", live, 0.4123, data={"here": catalog}, **limits)


def test_a_table_comes_back_with_its_settings_and_its_command(stored):
    assert stored.table["model"].to_list() == ["VN-2:1", "#2, μ"]
    np.testing.assert_array_equal(stored.table["score"], [0.412346, np.nan])
    assert stored.settings == {"cell_size": 0.1}
    assert stored.command == "flexetas reproduce --only part"


def test_the_same_data_must_agree_closely(stored, catalog, capsys):
    check(stored, 0.41235, catalog)
    assert not capsys.readouterr().out
    for live in (0.4126, np.nan):
        with pytest.raises(StaleResultsError, match="flexetas reproduce --only part"):
            check(stored, live, catalog)


def test_other_data_get_a_notice_and_the_wider_tolerance(stored, catalog, capsys):
    revised = catalog[np.arange(len(catalog)) != 5]
    check(stored, 0.415, revised)
    assert "Notice: your events for here" in capsys.readouterr().out
    with pytest.raises(StaleResultsError):
        check(stored, 0.42, revised)


@pytest.mark.parametrize("column", ["longitude", "latitude", "magnitude"])
def test_the_hash_sees_a_revision_but_not_rounding_error(catalog, column):
    table = catalog.table
    table[column] += 1e-13
    assert data_hash(fx.Catalog(table)) == data_hash(catalog)
    table.loc[7, column] += 0.001
    assert data_hash(fx.Catalog(table)) != data_hash(catalog)


def test_a_missing_or_foreign_file_says_what_to_run(tmp_path):
    (tmp_path / "foreign.csv").write_text("a,b\n1,2\n")
    for name in ("missing", "foreign"):
        with pytest.raises(fx.InputError, match="flexetas reproduce"):
            read_results(name, tmp_path)


def test_a_verdict_follows_its_tests():
    table = verdicts({"a": ([True, True], ""), "b": ([True, False], ""), "c": ([False], "")})
    assert table["Here"].to_list() == ["holds", "partly", "fails"]
