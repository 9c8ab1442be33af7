"""What was written against release 0.1.0 keeps working. tests/released is never edited."""

import hashlib
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

from flexetas.studies.parameters import assigned_names

RELEASED = Path(__file__).parent / "released"
DIGESTS = {"program.py": "f3d7f1f79f3068fd", "study.ipynb": "5d5c32e41d83bec4"}
# The internals that the released chapters reach for.
CHAPTERS_USE = [
    "flexetas.models.presets:synthetic_model",
    "flexetas.plots:hawkes_intensity",
    "flexetas.studies:south_america_catalog",
    "flexetas.studies.parameters:check_parameters",
    "flexetas.studies.parameters:print_caveats",
    "flexetas.studies.recovery:recovery_catalog",
]


@pytest.mark.parametrize("name", DIGESTS)
def test_the_released_files_are_unedited(name):
    text = (RELEASED / name).read_text(encoding="utf-8")
    assert hashlib.sha256(text.encode()).hexdigest().startswith(DIGESTS[name])


def test_a_program_that_uses_every_released_name_command_and_flag(tmp_path):
    command = [sys.executable, RELEASED / "program.py"]
    # It prints every kind of object, here as Windows would to a file.
    windows = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=900, **windows)
    assert done.stdout.endswith("All is well.\n"), done.stderr


def test_the_released_study_notebook(tmp_path):
    small = {"train_end": "2001-01-01", "forecast_end": "2001-02-01", "cell_size": 0.5}
    parameters = {**small, "models": "VS-1:1,etas-uniform", "out": str(tmp_path)}
    papermill.execute_notebook(RELEASED / "study.ipynb", None, parameters, progress_bar=False)
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert scores["model"].tolist() == ["VS-1:1", "etas-uniform"]
    assert scores["partial_auc"].between(0.125, 0.5).all()


@pytest.mark.parametrize("name", CHAPTERS_USE)
def test_the_released_chapters_imports_resolve(name):
    assert callable(pkgutil.resolve_name(name))


def test_the_notebooks_keep_their_released_parameters():
    for name, released in json.loads((RELEASED / "parameters.json").read_bytes()).items():
        cells = nbformat.read(RELEASED.parents[1] / "notebooks" / f"{name}.ipynb", 4).cells
        (cell,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
        assert set(released) <= set(assigned_names(cell.source)), name
