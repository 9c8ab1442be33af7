"""Every chapter runs again under papermill with other parameters, and its results follow them."""

import json
from pathlib import Path

import nbformat
import papermill
import pytest

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
SMALL_PARAMETERS = Path(__file__).parent / "small_parameters"
# These two are rerun by the tests of their reports.
CHAPTERS = sorted({path.stem for path in NOTEBOOKS.glob("*.ipynb")} - {"study", "aftershocks"})
# These must run with no data folder, no cached download and no network.
SIMULATED_ONLY = {"03_misd", "07_simulation_study", "08_scoring", "12_checking"}
NOTICE = "This is a rerun"


def results(notebook):
    """What the cells print or show as text, without pictures."""
    return [
        "".join(
            output.get("text", "") + output.get("data", {}).get("text/plain", "")
            for output in cell.outputs
            if "image/png" not in output.get("data", {})
        )
        for cell in notebook.cells
        if cell.cell_type == "code" and "injected-parameters" not in cell.metadata.get("tags", [])
    ]


def test_every_chapter_has_small_parameters():
    assert sorted(path.stem for path in SMALL_PARAMETERS.glob("*.json")) == CHAPTERS


@pytest.mark.parametrize("name", CHAPTERS)
def test_changed_parameters_change_the_results(name, tmp_path, monkeypatch, request):
    parameters = json.loads((SMALL_PARAMETERS / f"{name}.json").read_text(encoding="utf-8"))
    assert parameters
    if name in SIMULATED_ONLY:
        # Any search for real data fails on a folder that does not exist, before it downloads.
        monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path / "missing"))
    else:
        monkeypatch.setenv("FLEXETAS_DATA", str(request.getfixturevalue("data_folder")))
    stored = NOTEBOOKS / f"{name}.ipynb"
    rerun = papermill.execute_notebook(
        stored,
        tmp_path / stored.name,
        parameters,
        cwd=NOTEBOOKS,
        progress_bar=False,
        request_save_on_cell_execute=False,
    )
    before, after = results(nbformat.read(stored, 4)), results(rerun)
    assert NOTICE in "".join(after)
    assert NOTICE not in "".join(before)
    pairs = zip(before, after, strict=True)
    assert any(old and new and old != new and NOTICE not in new for old, new in pairs)
