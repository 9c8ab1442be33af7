"""A run's folder holds what it read, under names that tell nothing of the sender's."""

from pathlib import Path

import nbformat
import pytest

from flexetas.files import results_folder
from flexetas.studies.sending import packed, scrub
from flexetas.studies.study_file import read_study_file


@pytest.fixture(autouse=True)
def private(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("1.csv", "2.csv", "zone.txt", "a/m.nc", "b/m.nc"):
        Path("private", name).parent.mkdir(parents=True, exist_ok=True)
        Path("private", name).write_text(name)


def pack(**parameters):
    with results_folder("out") as (scratch, _):
        return packed(parameters, scratch)


def test_each_file_is_copied_under_its_own_name():
    models = {"x": "private/a/m.nc", "y": "private/b/m.nc", "z": "etas"}
    assert pack(models=models, region="latlon:private/zone.txt", completeness="mc", out="x") == {
        "models": {"x": "inputs/m.nc", "y": "inputs/m-2.nc", "z": "etas"},
        "region": "latlon:inputs/zone.txt",
        "completeness": "mc",
    }
    assert Path("out/inputs/m-2.nc").read_text() == "b/m.nc"
    assert pack(model="out/inputs/m.nc") == {"model": "inputs/m.nc"}


def test_a_study_file_takes_its_catalog_along():
    Path("private/s.toml").write_text("catalog_file = '1.csv'")
    copy = Path("out", pack(study="private/s.toml")["study"])
    assert Path(read_study_file(copy)["catalog_file"]).samefile("out/inputs/1.csv")


def test_a_catalog_of_several_files_never_joins_an_earlier_one():
    for _ in range(2):
        assert pack(catalog_file="private/*.csv")["catalog_file"] == [
            "inputs/1.csv",
            "inputs/2.csv",
        ]
    Path("private/2.csv").unlink()
    assert pack(catalog_file="private/*.csv")["catalog_file"] == "inputs/1.csv"


def test_outputs_lose_their_paths_and_passwords():
    file = Path("private/1.csv")
    outputs = [
        nbformat.v4.new_output("stream", text=f"{file.absolute()}, {file}, http://a:b@host"),
        nbformat.v4.new_output("stream", name="stderr", text=f"{__file__}:1: FutureWarning"),
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])
    scrub(notebook, [file])
    assert [output.text for output in notebook.cells[0].outputs] == ["1.csv, 1.csv, http://host"]
