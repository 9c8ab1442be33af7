"""The code and the commands of the README and the how-to pages run as they are printed."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner

import flexetas as fx
from flexetas.book.lookalikes import with_a_step
from flexetas.cli import commands
from tests.catalogs.fdsn_server import Centre

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)


def command_lines(page):
    lines = "".join(blocks(page, "bash")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def flexetas(*words):
    done = CliRunner().invoke(commands, words, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr


@pytest.fixture(autouse=True)
def offline_folder(tmp_path, monkeypatch):
    """An empty working folder, and a made-up plate boundary so that no map downloads one."""
    line = {"coordinates": [[122, 20], [122, 23], [123, 27]]}
    features = [{"properties": {"Type": "subduction"}, "geometry": line}]
    (tmp_path / "PB2002_boundaries.json").write_text(json.dumps({"features": features}))
    monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def test_incomplete_catalogs():
    names = {"fx": fx, "catalog": with_a_step(500, seed=0).catalog}
    for block in blocks("book/incomplete.md", "python"):
        exec(block, names)
    assert names["model"].estimates.loc["a", "estimate"] == 2.3


def test_your_own_region():
    shapes = {"k": 0.02, "a": 1.2, "c": 0.01, "p": 1.2, "d": 20, "q": 2}
    truth = fx.etas_model(
        fx.Region.box(119, 124, 21, 26), min_magnitude=4, background_rate=1, **shapes
    )
    served = truth.simulate("2013-01-01", "2022-01-01", seed=0, max_magnitude=7.5)
    with Centre(served.table.drop(columns="parent").assign(depth=10.0)) as centre:
        for program, *words in command_lines("book/your-region.md"):
            assert program == "flexetas"
            flexetas(*words, *(["--service", centre.url] if words[0] == "download" else []))
    scores = pd.read_csv("taiwan/scores.csv")
    year = served.between("2020-01-01", "2021-01-01")
    wanted = year.select(region=fx.Region.box(120, 123, 22, 25), min_magnitude=4.5)
    assert scores["events"].tolist() == [len(wanted)] * 2
    assert scores["baseline"].tolist() == ["etas"] * 2

    (code,) = blocks("book/your-region.md", "python")
    exec(code, names := {})
    assert 0 < names["futures"].probability(6) < 0.5
    written = "taiwan/report.html taiwan/study.ipynb families.csv week.png week.dat week.csv"
    assert all(Path(name).stat().st_size for name in written.split())


def test_your_own_model():
    names = {}
    for block in blocks("book/own-model.md", "python"):
        exec(block, names)
    table = names["contest"].table
    assert table.index.to_list() == ["stretched", "etas"]
    # The catalog follows Omori's law, so the new kernel can come near ETAS but not beat it.
    assert table.loc["stretched", "gain_low"] < 0
    assert table.loc["stretched", "gain_per_event"] > -0.1
    assert fx.load_model("stretched.nc").branching_ratio == names["mine"].branching_ratio


def test_a_rerun_with_papermill():
    (words,) = (words for words in command_lines("book/running.md") if words[0] == "papermill")
    Path("notebooks").symlink_to(ROOT / "notebooks")
    subprocess.run([sys.executable, "-m", *words], check=True, capture_output=True)
    cells = nbformat.read("rerun.ipynb", 4).cells
    assert "with seed 7" in json.dumps([cell.get("outputs") for cell in cells])
    page = BeautifulSoup(Path("rerun/report.html").read_bytes(), "html.parser")
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    images = [
        out.data["image/png"].strip() for out in outputs if "image/png" in out.get("data", {})
    ]
    assert [image["src"].partition(",")[2] for image in page("img")] == images
    assert all(caption.text for caption in page("figcaption"))
    assert "Only CS-1:1 was run" in page.select_one(".answer").text
    printed = [line for output in outputs for line in output.get("text", "").splitlines()]
    assert [line.text for line in page.select("p.result, p.caveat")] == printed
    assert "seed = 7" in page.select_one("details pre").text


def test_a_sweep_on_this_machine_and_on_a_cluster():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    # --no-dashboard still opens a port for health checks; keep that on loopback too.
    quiet = ["--dashboard-address", "127.0.0.1:0"]
    servers = [
        subprocess.Popen(
            [sys.executable, "-m", *(word.replace("8786", port) for word in words), *quiet],
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )
        for words in command_lines("book/reruns.md")
        if words[0] == "dask"
    ]
    try:
        assert len(servers) == 2
        code = "".join(blocks("book/reruns.md", "python")).replace("8786", port)
        Path("sweep.py").write_text(code, encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "sweep.py"], capture_output=True, text=True, timeout=600
        )
    finally:
        for server in reversed(servers):
            server.terminate()
            server.wait()
    assert done.returncode == 0, done.stderr
    assert len(set(re.findall(r"-\d+\.\d+", done.stdout))) == 4
    assert any(Path("sweep").iterdir())


def test_the_readmes_example(capsys):
    (code,) = blocks("README.md", "python")
    exec(code, {})
    assert "partial_auc" in capsys.readouterr().out


def test_the_readmes_commands_are_real():
    """Installing and the synthetic study have tests of their own; here each line is checked."""
    lines = command_lines("README.md")
    assert {words[0] for words in lines} == {"make", "pip", "flexetas", "jupyter-book", "pytest"}
    for program, *words in lines:
        if program == "flexetas":
            commands.commands[words[0]].make_context(words[0], words[1:])
        elif program == "pip":
            offline = ["--dry-run", "--no-index", "--no-build-isolation", "--quiet"]
            subprocess.run([sys.executable, "-m", "pip", *words, *offline], cwd=ROOT, check=True)


def test_every_make_target_that_a_page_names_exists():
    pages = "".join(
        path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("book/*.md")]
    )
    targets = set(re.findall(r"(?:^|`)make (\w+)(?:`|$| +#)", pages, flags=re.MULTILINE))
    assert {"test", "book", "headlines"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)
