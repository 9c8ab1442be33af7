"""A catalog in several files: a folder, a pattern or a list."""

import json

import pandas as pd
import pytest

import flexetas as fx
from tests.catalogs.following import run
from tests.catalogs.made_up import random_table

TABLE = random_table(30).round({"magnitude": 1}).assign(id=[f"{n:03}" for n in range(30)])


@pytest.fixture
def folder(tmp_path):
    """Two files that overlap, in different layouts; one with no event; and some that are aside."""
    (folder := tmp_path / "by [year]").mkdir()
    TABLE[:20].to_csv(folder / "a.catalog", index=False)
    TABLE[15:].iloc[::-1, ::-1].to_csv(folder / "b.catalog", index=False, sep=";", decimal=",")
    TABLE[:0].to_csv(folder / "c.catalog", index=False)
    for name in (".DS_Store", "a.catalog.query.json"):
        (folder / name).write_text("{}")
    return folder


def test_each_event_comes_once(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for source in (folder, "*.catalog", ["b.catalog", "a.catalog", "[ab].*g"]):
        catalog = fx.read_catalog(source)
        pd.testing.assert_frame_equal(catalog.table, TABLE)
        assert (catalog.account.read, catalog.account.left_out) == (35, {"duplicate": 5})


def test_the_command_takes_them_and_never_writes_over_one(folder):
    for words in ([folder], sorted(folder.glob("*.catalog"))):
        assert json.loads(run("catalog", *words, "--json").stdout)["events"] == 30
    assert "overwrite" in run("catalog", folder, "--out", folder / "b.catalog").stderr
    assert "no such file" in run("catalog", folder / "*.none").stderr


def test_faults_name_their_file(folder):
    TABLE[:2].assign(magnitude=[3.5, None], id="x").to_csv(folder / "d.catalog", index=False)
    with pytest.warns(fx.FlexetasWarning, match=r"d\.catalog, line 3"):
        assert fx.read_catalog(folder).account.lines == {"no magnitude": ("d.catalog:3",)}
    (folder / "notes.txt").write_text("Dear colleague")
    with pytest.raises(fx.InputError, match=r"notes\.txt"), pytest.warns(fx.FlexetasWarning):
        fx.read_catalog(folder)


def test_a_file_without_ids_may_overlap_one_with_them(tmp_path):
    TABLE[:4].drop(columns="id").to_csv(tmp_path / "a.csv", index=False)
    TABLE.to_csv(tmp_path / "b.csv", index=False)
    pd.testing.assert_frame_equal(fx.read_catalog(tmp_path).table, TABLE)


def test_the_zone_that_one_file_needs_spares_those_that_state_theirs(tmp_path):
    for at, (header, hours) in enumerate({"time": 9, "Time (UTC)": 0, "Time (UTC+8)": 8}.items()):
        part = TABLE[at::3].assign(time=TABLE["time"] + pd.Timedelta(hours=hours))
        part.rename(columns={"time": header}).to_csv(tmp_path / f"{at}.csv", index=False)
    pd.testing.assert_frame_equal(fx.read_catalog(tmp_path, time_zone="Asia/Tokyo").table, TABLE)
