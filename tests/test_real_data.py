"""`make notebooks` for a newcomer: with no network, and with a download that has been revised."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import flexetas as fx
from tests.catalogs.fdsn_server import Centre
from tests.real_data import NO_DATA, NOT_COMPARED

ROOT = Path(__file__).parents[1]
SETUP = """
import os, flexetas as fx
from flexetas.catalogs import sources
sources.CATALOG_SERVICE = os.environ["SERVICE"]
count = 100
"""


@pytest.fixture(scope="module")
def events():
    region = fx.Region.box(-76, -70, -39, -25)
    shapes = {"k": 0.01, "a": 1, "c": 0.01, "p": 1.2, "d": 20, "q": 2}
    truth = fx.etas_model(region, min_magnitude=4, background_rate=0.2, **shapes)
    table = truth.simulate("2001-01-01", "2007-01-01", seed=0, max_magnitude=7).table
    return table.drop(columns="parent").assign(depth=10.0)


def outcomes(events, service, folder, *options):
    """Test a small chapter whose stored outputs are those of `events`: a letter for each cell."""
    cells = [
        (SETUP, ""),
        ("print(count)", "101\n"),  # wrong before any catalog is read
        ("c = fx.studies.get_study('chile-a').catalog()\ncount = len(c)\nother = 7", ""),
        ("print(count)", f"{len(events)}\n"),
        ("print(f'{c.magnitude.mean():.4f}')", f"{events.magnitude.mean():.4f}\n"),
        ("assert count < 10", ""),  # a chapter's own check
        ("print(other)", "7\n"),
        ("print(misspelt)", ""),
    ]
    notebook = nbformat.v4.new_notebook()
    for number, (source, text) in enumerate(cells, 1):
        outputs = [nbformat.v4.new_output("stream", text=text)] if text else []
        cell = nbformat.v4.new_code_cell(source, execution_count=number, outputs=outputs)
        notebook.cells.append(cell)
    nbformat.write(notebook, folder / "chapter.ipynb")
    ours = ("FLEXETAS", "PYTEST")
    environment = {name: text for name, text in os.environ.items() if not name.startswith(ours)}
    environment |= {"SERVICE": service, "FLEXETAS_CACHE": str(folder)}
    command = [sys.executable, "-m", "pytest", "-c", "pyproject.toml", "-q", *options]
    command += ["--nbval", "--nbval-current-env", folder / "chapter.ipynb"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    return re.match(r"\S*", done.stdout)[0], done.stdout


def test_offline_only_the_cells_that_need_data_skip(events, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        letters, report = outcomes(events, f"http://127.0.0.1:{closed.getsockname()[1]}", tmp_path)
    assert letters == ".Fssss.F", report
    assert report.count(NO_DATA) == 1


@pytest.mark.parametrize(
    ("options", "expected"), [([], ".FsssFsF"), (["-p", "tests.no_skips"], ".F.FFF.F")]
)
def test_a_revised_download_is_compared_only_in_ci(events, tmp_path, options, expected):
    revised = events.drop(index=[3, 50, 200])
    revised.loc[[7, 8], "magnitude"] += 0.3
    with Centre(revised) as centre:
        letters, report = outcomes(events, centre.url, tmp_path, *options)
    assert letters == expected, report
    assert (NOT_COMPARED in report) == (not options)


def test_offline_means_that_nothing_is_asked(events, tmp_path, monkeypatch):
    from flexetas.catalogs import sources

    monkeypatch.delenv("FLEXETAS_DATA", raising=False)
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path))
    monkeypatch.setenv("FLEXETAS_OFFLINE", "1")
    with Centre(events) as centre:
        monkeypatch.setattr(sources, "CATALOG_SERVICE", centre.url)
        monkeypatch.setattr(sources, "BOUNDARIES_URL", centre.url)
        for find in (fx.studies.get_study("chile-a").catalog, sources.find_boundaries):
            with pytest.raises(fx.InputError, match="FLEXETAS_OFFLINE"):
                find()
    assert centre.queries == []
