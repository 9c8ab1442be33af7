"""No output costs a user a file."""

import os
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flexetas as fx
from flexetas.book.tables import Results
from flexetas.files import results_folder, without_password


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(texts, folder="out", inputs=()):
    with results_folder(folder, inputs) as (scratch, places):
        for name, text in texts.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_text(text)
    return places


def contents(folder="out"):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def visible():
    return {name: text for name, text in contents().items() if not name.startswith(".flexetas/")}


def test_a_rerun_replaces_its_own_files_and_deletes_none():
    run({"a.csv": "1", "models/old.nc": "1"})
    with warnings.catch_warnings(action="error"):
        run({"a.csv": "2", "models/new.nc": "2"}, "nowhere/../out")
        run({"models/old.nc": "3"})
    assert visible() == {"a.csv": "2", "models/old.nc": "3", "models/new.nc": "2"}
    assert not Path("nowhere").exists()


def test_a_users_file_and_an_edited_one_are_kept_run_after_run():
    run({"notes.ipynb": "1"})
    Path("out/notes.ipynb").write_text("edited")
    Path("out/catalog.csv").write_text("real")
    for text in "23":
        with pytest.warns(fx.FlexetasWarning, match="is kept.*The new one is") as said:
            places = run({"notes.ipynb": text, "catalog.csv": text})
        assert len(said) == 2
        assert places["catalog.csv"] == Path("out/catalog-2.csv")
        kept = {"notes.ipynb": "edited", "catalog.csv": "real"}
        assert visible() == kept | {"notes-2.ipynb": text, "catalog-2.csv": text}


@pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
@pytest.mark.parametrize("seed", range(10))
def test_no_mix_of_runs_and_edits_loses_what_a_user_wrote(seed):
    random, mine = np.random.default_rng(seed), {}
    names = ["a.csv", "a-2.csv", "a-3.csv", "b.nc"]
    Path("out").mkdir()
    for step in range(12):
        chosen = random.choice(names, random.integers(1, 4), replace=False).tolist()
        if random.random() < 0.3:
            mine[chosen[0]] = f"mine {step}"
            Path("out", chosen[0]).write_text(mine[chosen[0]])
        else:
            texts = {name: f"{name} {step}" for name in chosen}
            assert {name: path.read_text() for name, path in run(texts).items()} == texts
        assert mine.items() <= visible().items()


def test_links_folders_and_inputs_are_left_alone():
    run({"link": "1", "model.nc": "1"})
    Path("out/link").rename("elsewhere")
    Path("out/link").symlink_to("../elsewhere")
    Path("out/folder").mkdir()
    with pytest.warns(fx.FlexetasWarning):
        run({"link": "2", "folder": "2", "model.nc": "2"}, inputs=["out/../out/model.nc"])
    assert Path("out/link").is_symlink()
    assert visible() == {"link": "1", "link-2": "2", "folder-2": "2", "model.nc": "1"}


def test_a_damaged_ledger_makes_every_file_the_users():
    run({"a.csv": "1"})
    Path("out/.flexetas/written.json").write_text("[1")
    with pytest.warns(fx.FlexetasWarning):
        run({"a.csv": "2"})
    assert visible() == {"a.csv": "1", "a-2.csv": "2"}


@pytest.mark.parametrize("locked", ["a.csv", "c.csv", "written.json"])
def test_one_locked_file_leaves_the_whole_folder_as_it_was(locked, monkeypatch):
    run({"a.csv": "1", "c.csv": "1"})
    before, replace = contents(), os.replace

    def as_on_windows(source, target):
        if Path(target).name == locked:
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(fx.InputError, match="close any program"):
        run({"a.csv": "2", "b.csv": "2", "c.csv": "2"})
    assert contents() == before


def test_runs_that_end_together_leave_one_whole_set_and_every_model():
    def study(number):
        run({name: str(number) for name in ("a.csv", "b.html", f"models/{number}.nc")})

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(4) as threads:
        list(threads.map(study, range(12)))
    assert len(visible()) == 2 + 12
    assert visible()["a.csv"] == visible()["b.html"]


@pytest.fixture(scope="module")
def savers():
    model = fx.studies.planted_model()
    catalog = model.simulate("2000-01-01", "2000-03-01", seed=0)
    forecast = model.forecast(catalog, "2000-02-01", "2000-02-02", cell_size=1)
    table = Results("paper", pd.DataFrame({"a": [1]}), {}, {})
    return {
        "model.nc": model.save,
        "forecast.nc": lambda path: fx.save_forecast(forecast, path),
        "events.csv": catalog.save,
        "events.zip": catalog.save,
        "grid.dat": lambda path: fx.save_csep_grid(forecast, model, path),
        "paper.csv": lambda _: table.save(".", "paper"),
    }


def test_a_file_replaces_one_of_its_own_kind_and_keeps_its_mode(savers):
    for name, save in savers.items():
        save(name)
        Path(name).chmod(0o600)
        before = Path(name).stat().st_ino
        save(name)
        assert Path(name).stat().st_ino != before
        assert Path(name).stat().st_mode & 0o777 == 0o600
    run({"a.csv": "1"})
    Path("out/a.csv").chmod(0o600)
    assert run({"a.csv": "2"})["a.csv"].stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("writer", "victim"),
    [
        ("model.nc", "events.csv"),
        ("model.nc", "forecast.nc"),
        ("model.nc", "relief.nc"),
        ("forecast.nc", "model.nc"),
        ("grid.dat", "events.csv"),
        ("grid.dat", "zone.geojson"),
        ("events.csv", "photos.zip"),
        ("paper.csv", "paper.csv"),
    ],
)
def test_a_file_of_another_kind_is_refused(savers, writer, victim):
    for name in ("events.csv", "model.nc", "forecast.nc"):
        savers[name](name)
    xr.Dataset({"height": ("x", [1.0])}).to_netcdf("relief.nc", engine="h5netcdf")
    for name in ("zone.geojson", "paper.csv"):
        Path(name).write_text("the user's")
    with zipfile.ZipFile("photos.zip", "w") as archive:
        archive.write("zone.geojson")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(fx.InputError, match="is not replaced"):
        savers[writer](victim)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["grid.dat.gz", "grid.zip", "grid.xlsx"])
def test_plain_text_is_not_written_under_the_name_of_an_archive(savers, name):
    with pytest.raises(fx.InputError, match="never written as"):
        savers["grid.dat"](name)
    assert not Path(name).exists()


def test_passwords_are_dropped_from_addresses():
    text = "from https://me:p@ss@host/a@b and http://other/"
    assert without_password(text) == "from https://host/a@b and http://other/"
