"""The package as users get it: from a wheel or a git URL, used outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import flexetas as fx
from flexetas.models.presets import SYNTHETIC_START, synthetic_catalog

ROOT = Path(__file__).parents[1]
# The build runs on this environment's hatchling, so that the tests need no network.
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    return run(sys.executable, "-m", "pip", *arguments, *OFFLINE)


def files_in(folder):
    found = (file for file in folder.rglob("*") if "__pycache__" not in file.parts)
    return {file.relative_to(folder) for file in found if file.is_file()}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of what the working tree holds now."""
    folder = tmp_path_factory.mktemp("repository")
    for source in ROOT.iterdir():
        if source.name in ("flexetas", "notebooks", "book"):
            shutil.copytree(source, folder / source.name)
        elif source.is_file() and source.name != ".git":
            shutil.copy(source, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", *author, "commit", "--no-gpg-sign", "-m", "Everything", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", repository, "--wheel-dir", folder)
    pip("install", *folder.glob("flexetas-*.whl"), "--target", folder / "site")
    return folder / "site"


def test_a_git_url_installs_what_the_wheel_does(repository, from_wheel, tmp_path):
    pip("install", f"git+{repository.as_uri()}", "--target", tmp_path)
    assert files_in(tmp_path / "flexetas") == files_in(from_wheel / "flexetas")
    assert files_in(tmp_path / "flexetas") >= files_in(repository / "flexetas")


def test_the_installed_command_runs_a_study_outside_the_checkout(from_wheel, tmp_path):
    environment = os.environ | {"PYTHONPATH": str(from_wheel)}
    environment.pop("FLEXETAS_DATA", None)
    elsewhere = {"cwd": tmp_path, "env": environment}
    where = run(sys.executable, "-c", "import flexetas; print(flexetas.__file__)", **elsewhere)
    assert Path(where.strip()).is_relative_to(from_wheel)

    start = pd.Timestamp(SYNTHETIC_START)
    start, split, end = ((start + pd.Timedelta(days=days)).date() for days in (0, 400, 430))
    catalog = synthetic_catalog(1).between(start, end)
    catalog.save(tmp_path / "mine.csv")
    study = (
        f"study mine.csv --region 0,6,0,6 --min-magnitude 4 --train-start {start} --train-end "
        f"{split} --forecast-end {end} --model CS-1:1 --kind expected --cell-size 0.5 --json"
    )
    result = json.loads(run(from_wheel / "bin" / "flexetas", *study.split(), **elsewhere))
    assert Path(result["report"]) == Path("output/mine/report.html")
    assert "CS-1:1" in (tmp_path / result["report"]).read_text(encoding="utf-8")

    model = fx.fit(catalog.between(start, split), "CS-1:1")
    expected = fx.score(model.forecast(catalog, split, end, cell_size=0.5), catalog)
    assert result["scores"][0]["partial_auc"] == pytest.approx(expected.partial_auc, abs=1e-4)


def test_the_installed_command_runs_a_chapter_that_reads_stored_results(from_wheel, tmp_path):
    environment = os.environ | {"PYTHONPATH": str(from_wheel), "FLEXETAS_OFFLINE": "1"}
    environment.pop("FLEXETAS_DATA", None)
    words = ["chapter", "performance", "-p", "extrapolate_to", "500000", "--out", "made"]
    run(from_wheel / "bin" / "flexetas", *words, cwd=tmp_path, env=environment)
    page = (tmp_path / "made" / "report.html").read_text(encoding="utf-8")
    assert "for 500,000 events" in page and "Varadhan and Roland 2008" in page
    assert (tmp_path / "made" / "performance.ipynb").is_file()
