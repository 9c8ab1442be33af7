"""A program that follows the manual of the last release keeps working."""

import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat

from flexetas.studies.parameters import assigned_names

RELEASED = Path(__file__).parent / "released"


def test_a_program_that_uses_every_released_name_command_and_flag(tmp_path):
    command = [sys.executable, RELEASED / "program.py"]
    # It prints every kind of object, here as Windows would to a file.
    windows = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=900, **windows)
    assert done.stdout.endswith("All is well.\n"), done.stderr


def test_the_notebooks_keep_their_released_parameters():
    for name, released in json.loads((RELEASED / "parameters.json").read_bytes()).items():
        cells = nbformat.read(RELEASED.parents[1] / "notebooks" / f"{name}.ipynb", 4).cells
        (cell,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
        assert set(released) <= set(assigned_names(cell.source)), name
