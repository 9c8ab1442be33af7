"""The line that says why the first use waits."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from flexetas.engine.compiling import NOTICE

TWO_KERNELS = """
import numpy as np
from flexetas.engine import smoothing, sweep
sweep.add_at(np.zeros(2), np.zeros(1, np.uint32), np.ones(1))
smoothing.add_refined(np.zeros((3, 3)), np.ones((2, 2)))
"""


def test_compiling_is_announced_once_and_only_until_it_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-c", TWO_KERNELS]
    runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(2)]
    assert [(run.stdout, run.stderr) for run in runs] == [("", NOTICE + "\n"), ("", "")]


@pytest.mark.parametrize(("pattern", "size"), [("*.nbi", 0), ("*.nbc", 100)])
def test_kept_code_that_was_cut_short_is_compiled_again(tmp_path, monkeypatch, pattern, size):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-c", TWO_KERNELS]
    subprocess.run(command, check=True)
    for file in tmp_path.rglob(pattern):
        os.truncate(file, size)
    runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(2)]
    assert [(run.returncode, run.stderr) for run in runs] == [(0, NOTICE + "\n"), (0, "")]


def test_a_notebook_that_a_program_runs_keeps_no_notice(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(TWO_KERNELS + "None")])
    NotebookClient(notebook, kernel_name="python3").execute()
    assert any(tmp_path.iterdir())
    assert notebook.cells[0].outputs == []
