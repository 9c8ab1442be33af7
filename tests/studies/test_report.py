import os
import re
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

import flexetas as fx
from flexetas.studies import get_study, run_study
from flexetas.studies.report import notebook_path
from tests.book.browsing import (
    WIDTHS,
    check_first_screen,
    chromium,
    layout_faults,
    served,
    watched_page,
)

AWKWARD = "<img src=x onerror=alert(1)> $a$ {b} \"c\" 'd' \\n é"
MODELS = ["VN-2:1", "etas", "etas-uniform", "histogram", "auto"]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The parameters of a small study of a user's file."""
    study, file = get_study("synthetic"), tmp_path_factory.mktemp("own") / f"{AWKWARD}.csv"
    study.catalog().save(file)
    dates = [pd.Timestamp(study.train_start) + pd.Timedelta(days=n) for n in (0, 400, 440)]
    periods = dict(zip(("train_start", "train_end", "forecast_end"), dates, strict=True))
    return {
        "catalog_file": file,
        "region": study.region,
        "min_magnitude": 4,
        "theta": 20,
        **periods,
    }


@pytest.fixture(scope="module")
def folder(own):
    out = own["catalog_file"].with_name(AWKWARD)
    (out / "models").mkdir(parents=True)
    (out / "models" / "mine.nc").write_text("the user's")
    (out / "models" / "CN-1_1.nc").write_text("an earlier run's")
    (out / "scores.csv").write_text("model,model_file\nCN-1:1,models/CN-1_1.nc\n")
    return run_study(models=MODELS, out=out, cell_size=0.25, **own)


def test_the_saved_models_give_the_saved_scores(folder, own):
    table = pd.read_csv(folder / "scores.csv", index_col="model")
    assert table.index.to_list() == MODELS
    assert table.p_value.notna().to_list() == [True] * 4 + [False]
    catalog = fx.read_catalog(own["catalog_file"])
    for row in table.itertuples():
        model = fx.load_model(folder / row.model_file)
        forecast = model.forecast(catalog, own["train_end"], own["forecast_end"], cell_size=0.25)
        assert fx.score(forecast, catalog).partial_auc == pytest.approx(row.partial_auc, abs=1e-9)


def test_a_run_replaces_an_earlier_runs_files_and_no_others(folder):
    assert {p.name for p in folder.iterdir()} == {
        "models",
        "report.html",
        "scores.csv",
        "study.ipynb",
    }
    assert (folder / "models" / "mine.nc").exists()
    assert not (folder / "models" / "CN-1_1.nc").exists()


def test_the_notebook_records_its_parameters_as_text(folder, own):
    notebook = nbformat.read(folder / "study.ipynb", 4)
    (cell,) = [c for c in notebook.cells if "injected-parameters" in c.metadata.get("tags", [])]
    values = {}
    exec(cell.source, values)
    assert (values["catalog_file"], values["out"]) == (str(own["catalog_file"]), str(folder))


def test_the_report_stands_alone_and_shows_names_as_text(folder):
    with served(folder) as address, chromium() as browser:
        for width in WIDTHS.values():
            with watched_page(browser, address, width) as (page, faults):
                requests = []
                page.on("request", lambda request, seen=requests: seen.append(request.url))
                page.goto(address + "report.html")
                assert faults + layout_faults(page) == []
                assert requests == [address + "report.html"]
                check_first_screen(page)
                failed = re.search(r"failed (\d) of", page.locator(".answer").inner_text())
                assert page.locator("td.FAILED").count() == (int(failed[1]) if failed else 0)
                assert page.locator("td.FAILED, td.passed").count() == 5
                assert AWKWARD in page.locator("h1").inner_text()
                assert page.locator("img").count() == page.locator("figure").count() >= 8
                sigma, limit = (
                    part.bounding_box()
                    for part in page.locator(
                        "math[display=block] :is(munder, msub):has(> mo) > *"
                    ).all()
                )
                assert limit["y"] > sigma["y"] + sigma["height"] / 2
                assert "$" not in "".join(page.locator("main > p:not([class])").all_inner_texts())


def test_a_failed_run_leaves_the_earlier_one_whole(folder, own):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    before = contents()
    with pytest.raises(fx.InputError, match="0 events to train on"):
        run_study(models="CS-1:1", out=folder, **own | {"min_magnitude": 9.5})
    assert contents() == before


def test_an_interrupt_ends_the_run_quietly_and_leaves_nothing(tmp_path):
    script = (
        "import signal, sys, flexetas as fx\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: fx.studies.run_study('synthetic', out='out', progress=True)\n"
        "except KeyboardInterrupt: sys.exit(130)"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        assert any(re.search(r"\| [1-9]\d*/", line) for line in run.stderr)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=120)[1]
    assert run.returncode == 130
    assert not list(tmp_path.iterdir())


def test_a_misspelt_parameter_is_an_error(tmp_path):
    with pytest.raises(fx.InputError, match="Did you mean 'min_magnitude'"):
        run_study("synthetic", out=tmp_path / "out", min_magnitud=5)
    assert not (tmp_path / "out").exists()
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'models'"):
        papermill.execute_notebook(
            notebook_path(), tmp_path / "a.ipynb", {"model": "etas"}, progress_bar=False
        )


def test_the_wheel_carries_the_notebook_and_its_data(tmp_path):
    root = Path(__file__).parents[2]
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=root,
        check=True,
        capture_output=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    script = (
        "import flexetas.studies.report as r; print(r.notebook_path());"
        "import flexetas as fx; print(len(fx.studies.published_scores()))"
    )
    found = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    package = tmp_path / "site" / "flexetas"
    assert found.splitlines() == [str(package / "studies" / "study.ipynb"), "88"]
    assert (package / "studies" / "aftershocks.ipynb").exists()
    assert (package / "studies" / "page.html").exists()
    assert (package / "plots" / "player.html").exists()
