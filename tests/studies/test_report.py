import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest
import tomlkit

import flexetas as fx
from flexetas.studies import get_study, run_study
from flexetas.studies.shipped import ROOT
from tests.book.browsing import (
    WIDTHS,
    check_first_screen,
    chromium,
    layout_faults,
    served,
    watched_page,
)
from tests.cli.conftest import cli  # noqa: F401

AWKWARD = "<img src=x onerror=alert(1)> $a$ {b} \"c\" 'd' \\n é"
MODELS = ["VN-2:1", "etas", "etas-uniform", "histogram", "auto"]
INK_OF = """(name) => {
  const cell = document.querySelector("td");
  cell.className = name;
  const style = getComputedStyle(cell);
  const [red, green, blue] = style.color.match(/\\d+/g).map((value) => (value / 255) ** 2.2);
  return {luminance: 0.2126 * red + 0.7152 * green + 0.0722 * blue, weight: +style.fontWeight};
}"""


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


def test_nothing_that_is_sent_names_a_local_folder(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert {"report.html", "scores.csv", "study.ipynb", "study.toml", "mine.nc"} < {
        file.name for file in files
    }
    assert [file for file in files if folder.parent.name.encode() in file.read_bytes()] == []


def test_a_folder_that_is_sent_reruns_and_keeps_what_its_reader_changed(folder, cli):  # noqa: F811
    sent = Path(shutil.copytree(folder, "sent"))
    notebook = nbformat.read(sent / "study.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My notes"))
    nbformat.write(notebook, sent / "study.ipynb")
    # The saved models take the fits' place, under labels that look like numbers and mathematics.
    study = tomlkit.loads((sent / "study.toml").read_text())
    study["models"] = {"007": "models/etas.nc", r"_$\a$": "models/auto.nc"}
    (sent / "study.toml").write_text(tomlkit.dumps(study))
    before = {path: path.read_bytes() for path in sent.rglob("*.*") if path.is_file()}

    assert "overwrite its input" in cli.error("study sent/study.toml --seed 1 --out sent")
    result = cli.json("study sent/study.toml --out sent")
    assert any("study.ipynb is kept" in warning for warning in result["warnings"])
    changed = {path.name for path, content in before.items() if path.read_bytes() != content}
    assert changed == {"report.html", "scores.csv", "written.json"}
    first = pd.read_csv(folder / "scores.csv", index_col="model")["partial_auc"]
    again = {row["model"]: row["partial_auc"] for row in result["scores"]}
    assert again == pytest.approx({"007": first["etas"], r"_$\a$": first["auto"]})

    papermill.execute_notebook(
        sent / "study-2.ipynb", None, {"out": 2024}, cwd=sent, progress_bar=False
    )
    assert (sent / "2024/scores.csv").read_bytes() == (sent / "scores.csv").read_bytes()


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
                assert page.locator("td.FAILED, td.passed").count() == 6
                assert page.locator("th", has_text="Is triggering anisotropic?").count() == 1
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
                # A printer drops backgrounds, so the ink alone must make FAILED stand out.
                page.emulate_media(media="print")
                failed, passed = (page.evaluate(INK_OF, name) for name in ("FAILED", "passed"))
                assert failed["luminance"] < passed["luminance"]
                assert failed["weight"] > passed["weight"]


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
            ROOT / "notebooks/study.ipynb",
            tmp_path / "a.ipynb",
            {"model": "etas"},
            progress_bar=False,
        )
