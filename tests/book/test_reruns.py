"""Every chapter runs again with other parameters, and concludes what its numbers say."""

import json
import re
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner

from flexetas.cli import commands
from flexetas.studies.shipped import default_parameters, notebook_scripts

SMALL_PARAMETERS = Path(__file__).parent / "small_parameters"
# These have reruns in tests of their own.
ELSEWHERE = {"study", "aftershocks", "scoring", "productivity", "anisotropy", "interaction"}
CHAPTERS = {
    name: script.with_suffix(".ipynb")
    for name, script in notebook_scripts().items()
    if name not in ELSEWHERE
}
WITH_STUDY = [name for name in CHAPTERS if "study" in default_parameters(name)]
STUDIES = {
    "italy_horus.csv": """
        region = "12,14.5,41.5,43.5"
        min_magnitude = 3.0
        max_depth = 40
        train_start = 2005-05-01
        train_end = 2016-07-01
        forecast_end = 2017-01-01
    """,
    "san_jacinto.csv": """
        region = "-116.8,-116.3,33.3,33.7"
        min_magnitude = 1.3
        train_start = 2012-07-01
        train_end = 2014-07-01
        forecast_end = 2015-01-01
    """,
}
NUMBER = r"([-+]?[\d,]*\.?\d+)"


def small(name):
    return json.loads((SMALL_PARAMETERS / f"{CHAPTERS[name].stem}.json").read_bytes())


def shown(notebook, kind="text/plain"):
    """What the cells print or show, without pictures, on one line."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [out.get("data", {"text/plain": out.get("text")}).get(kind, "") for out in outputs]
    return " ".join(" ".join(texts).split())


def numbers(pattern, text):
    found = re.search(pattern.replace("#", NUMBER), text)
    assert found, pattern
    return [float(number.replace(",", "")) for number in found.groups()]


def with_papermill(name, parameters, folder):
    options = {"cwd": folder, "progress_bar": False, "request_save_on_cell_execute": False}
    return papermill.execute_notebook(CHAPTERS[name], folder / "a.ipynb", parameters, **options)


def chapter(*words):
    return CliRunner().invoke(commands, ["chapter", *map(str, words)], catch_exceptions=False)


def check_self_exciting(text):
    by_hand, by_package = numbers("b = # by hand b = # ±", text)
    assert by_hand == pytest.approx(by_package, abs=0.03)
    assert 0.8 < by_package < 1.3
    assert 0.7 < numbers("days, p = #", text)[0] < 1.5


def check_etas(text):
    p, low, high, share = numbers(r"\$p\$ is # \(# to #\), and the model takes #%", text)
    assert 0.7 < low < p < high < 1.4
    (events,) = numbers("events: # with M", text)
    assert share == pytest.approx(100 * numbers("background events: #", text)[0] / events, abs=1)


def check_misd(text):
    assert numbers("p_ii differs by # on average", text)[0] < 0.01
    p, growth, share = numbers(r"with \$p\$ = #\. .*? has # times .*? takes #%", text)
    assert 0.7 < p < 1.7
    assert growth > 1
    (events,) = numbers("events: # with M", text)
    (rate,) = numbers("iterations background: # events a day", text)
    start, end = map(np.datetime64, re.search(r"period: ([\d-]+).*? to ([\d-]+)", text).groups())
    assert share == pytest.approx(100 * rate * (end - start).astype(int) / events, abs=3)


def check_simulation_study(text):
    verdict = re.search(r"the refitted background is (.*?):", text)[1]
    ratio, low, high = numbers(r"# times the true total \(95% interval # to #\)", text)
    assert low <= ratio <= high
    assert 0.7 < ratio < 1.5
    # The ends are rounded, so one may read 1.00 under any verdict.
    holds = {"too high": low >= 1, "too low": high <= 1}
    assert holds.get(verdict, low <= 1 <= high)
    low, high = numbers(r"typically get an \S+ from # to #", text)
    assert low < 1 < high


def check_checking(text):
    assert "the halves are alike" in text
    verdict = re.search(r"\*\*In .*?\*\*", text)[0]
    real = text.rpartition("Diagnostics of etas,")[2]
    lines = {"gaps": "KS distance", "drift": "drift of the count", "thinning": "evenness"}
    for test, line in lines.items():
        assert (test in verdict) == (numbers(f"{line}.*?p [<=] #", real)[0] < 0.05)


def check_building_auto(text):
    trials, verdict = re.search(r".*kept gain (.*?) \*\*For (.*?)\*\*", text).groups()
    assert set(re.findall(r"(\S+) True", trials)) == set(re.findall(r"`(\S+)`", verdict))


def check_beyond(text):
    table, verdict = re.search(r"lead in partial AUC (.*?) \*\*In (.*?)\*\*", text).groups()
    rows = re.findall(rf"(\w.*?) \S+ \({NUMBER} to {NUMBER}\) \S+ \(.*?\)", table)
    assert len(rows) == 4
    for name, low, high in rows:
        wanted = "ahead of" if float(low) > 0 else "behind" if float(high) < 0 else "chance of"
        assert re.search(rf"{wanted} ([^;]*, )?{name}[,;.]", verdict)


CONCLUSIONS = {
    "self_exciting": check_self_exciting,
    "etas": check_etas,
    "misd": check_misd,
    "simulation_study": check_simulation_study,
    "checking": check_checking,
    "building_auto": check_building_auto,
    "beyond": check_beyond,
}


@pytest.mark.parametrize("file", STUDIES)
@pytest.mark.parametrize("name", WITH_STUDY)
@pytest.mark.usefixtures("offline")
def test_a_chapter_answers_for_a_readers_region(name, file, data_folder, tmp_path):
    """Italy goes through the command, and the dense region through plain papermill."""
    if not (data_folder / file).is_file():
        pytest.skip(f"needs {file} in FLEXETAS_DATA")
    study = tmp_path / "mine.toml"
    study.write_text(f"catalog_file = '{data_folder / file}'{STUDIES[file]}", encoding="utf-8")
    if file == "san_jacinto.csv":
        notebook = with_papermill(name, small(name) | {"study": study.name}, tmp_path)
    else:
        given = [word for pair in small(name).items() for word in ("-p", *pair)]
        done = chapter(name, *given, "--study", study, "--out", tmp_path / "out")
        assert done.exit_code == 0, done.stderr
        notebook = nbformat.read(tmp_path / "out" / f"{name}.ipynb", 4)
        page = BeautifulSoup((tmp_path / "out" / "report.html").read_bytes(), "html.parser")
        assert file in page.h1.text
        assert all(image["alt"] in image.find_parent("figure").text for image in page("img"))
        anchors = {link["href"][1:] for link in page.select("a[href^='#']")}
        assert anchors <= {part["id"] for part in page(id=True)}
    assert file in shown(notebook)
    assert not re.search("(?i)chile|japan|trench", shown(notebook, "text/markdown"))
    if name in CONCLUSIONS:
        CONCLUSIONS[name](shown(notebook))


@pytest.mark.parametrize("name", [name for name in CHAPTERS if name not in WITH_STUDY])
def test_changed_parameters_change_the_results(name, data_folder, tmp_path):
    rerun = shown(with_papermill(name, small(name), tmp_path))
    assert rerun != shown(nbformat.read(CHAPTERS[name], 4))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["etsa"], "Did you mean 'etas'"),
        (["etas", "-p", "dyas", "400"], "Did you mean 'days'"),
        (["etas", "-p", "days", "many"], "days must be a whole number"),
        (["etas", "--study", "lost.toml"], "Cannot read the study file"),
        (["performance", "--study", "tonga"], "has no parameter 'study'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(words, message, tmp_path):
    done = chapter(*words, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert message in done.stderr
    assert not (tmp_path / "out").exists()
