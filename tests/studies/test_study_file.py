import json

import numpy as np
import pytest

import flexetas as fx
from flexetas.studies.study_file import read_study_file, write_study_file

SELECTION = """
catalog_file = "events.csv"
min_magnitude = 4
train_start = 2000-01-01
train_end = "2001-01-01"
forecast_end = 2001-03-01T00:00:00Z
"""
SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [6, 0], [6, 6], [0, 6], [0, 0]]]}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    catalog = fx.studies.planted_model().simulate("2000-01-01", "2001-03-01", seed=0)
    catalog.save(tmp_path / "mine/events.csv")
    (tmp_path / "mine/square.json").write_text(json.dumps(SQUARE))
    return tmp_path / "mine"


@pytest.mark.parametrize("region", ['"0,6,0,6"', "[0, 6, 0, 6]", '"square.json"'])
def test_paths_start_from_the_file(folder, region):
    (folder / "study.toml").write_text(f"{SELECTION}region = {region}\nmodels = ['etas']")
    study = fx.studies.get_study("mine/study.toml")
    assert study.region.bounds == (0, 6, 0, 6)
    assert study.forecast_start == np.datetime64("2001-01-01")
    assert len(study.catalog()) == len(fx.read_catalog(folder / "events.csv"))


def test_a_written_file_moves_with_its_catalog(folder):
    given = {"read_options": {"columns": {'a "b"': "time"}}, "region": "circle:3,3,100", "seed": 2}
    write_study_file("mine/out/a.toml", {"catalog_file": "../events.csv", "theta": None} | given)
    moved = folder.rename(folder.with_name("moved"))
    read = read_study_file(moved / "out/a.toml")
    assert (moved / "events.csv").samefile(read.pop("catalog_file"))
    assert read == given


def test_a_fit_takes_the_files_limits_of_completeness(folder):
    (folder / "limits.csv").write_text("time,limit\n2000-01-01,4.3\n2000-07-01,4.0\n")
    lines = "region = '0,6,0,6'\ncompleteness = 'limits.csv'"
    (folder / "study.toml").write_text(SELECTION + lines)
    study = fx.studies.get_study(folder / "study.toml")
    contest = fx.studies.run_contest(study, study.catalog(), "etas-uniform", cell_size=1)
    for model in (study.fit("etas-uniform"), contest.models["etas-uniform"]):
        assert model.catalog.between("2000-01-01", "2000-07-01").magnitude.min() >= 4.3
        assert model.catalog.magnitude.min() < 4.3


def test_a_file_turns_completeness_off_with_the_commands_word(folder):
    (folder / "study.toml").write_text(SELECTION + "region = '0,6,0,6'\ncompleteness = 'none'")
    assert fx.studies.get_study(folder / "study.toml").completeness is False


def test_a_file_may_change_a_named_study(folder):
    (folder / "study.toml").write_text("study = 'synthetic'\nmin_magnitude = 4.5")
    assert fx.studies.get_study(folder / "study.toml").min_magnitude == 4.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Cannot read the study file"),
        ("catalog_file = events.csv", "not TOML.*line 1"),
        (SELECTION + "regoin = 1", "study.toml.*Did you mean 'region'"),
        (SELECTION + "read_options = {timezone = 'CET'}", "Did you mean 'time_zone'"),
        (SELECTION + "read_options = 'CET'", "read_options must be a table"),
        (SELECTION, "study.toml.*needs region"),
        (SELECTION.replace("events", "lost") + "region = '0,6,0,6'", "lost.csv"),
    ],
)
def test_a_bad_file_is_refused_by_name(folder, text, message):
    if text:
        (folder / "study.toml").write_text(text)
    with pytest.raises(fx.InputError, match=message):
        fx.studies.get_study(folder / "study.toml")


def test_theta_follows_the_epicentres_where_there_is_no_plate_boundary(folder):
    band = "[[0, 0], [1, 0], [6, 5], [6, 6], [5, 6], [0, 1]]"
    (folder / "study.toml").write_text(f"{SELECTION}region = {band}")
    study = fx.studies.get_study(folder / "study.toml")
    settings = study.paper_settings()
    assert settings["theta"] == pytest.approx(45, abs=10)
    assert study.fit("CS-2:1", **settings).theta == settings["theta"]


def test_theta_follows_the_epicentres_where_the_boundaries_cannot_be_had(folder, offline):
    band = "[[0, 0], [1, 0], [6, 5], [6, 6], [5, 6], [0, 1]]"
    (folder / "study.toml").write_text(f"{SELECTION}region = {band}")
    with pytest.warns(fx.FlexetasWarning, match="long axis of the epicentres"):
        settings = fx.studies.get_study(folder / "study.toml").paper_settings()
    assert settings["theta"] == pytest.approx(45, abs=10)
