"""What only a real process shows: imports, signals and a full disk."""

import shutil
import signal
import subprocess
import sys
import time

import pytest

import flexetas as fx
from flexetas.models.presets import SYNTHETIC_SPLIT, SYNTHETIC_START, synthetic_catalog

FLEXETAS = [sys.executable, "-m", "flexetas"]
FORECAST = ["forecast", "model.nc", "events.csv", "--start", SYNTHETIC_SPLIT, "--out", "out.nc"]
YEAR = int(SYNTHETIC_SPLIT[:4])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    made, catalog = tmp_path_factory.mktemp("inputs"), synthetic_catalog(1)
    catalog.save(made / "events.csv")
    fx.fit(catalog.between(SYNTHETIC_START, SYNTHETIC_SPLIT), "CS-1:1").save(made / "model.nc")
    return made


@pytest.fixture
def folder(inputs, tmp_path):
    return shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)


def assert_stopped_cleanly(folder, status, stderr, cause, out="out.nc"):
    assert status == 2, stderr
    assert cause in stderr
    assert "Traceback" not in stderr
    assert (folder / out).read_text() == "earlier"
    assert sorted(file.name for file in folder.iterdir()) == ["events.csv", "model.nc", out]


@pytest.mark.parametrize("name", [None, "fit"])
def test_help_loads_nothing_heavy(name):
    line = [sys.executable, "-X", "importtime", "-m", "flexetas", *filter(None, [name]), "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {row.split("|")[-1].strip() for row in done.stderr.splitlines()}
    assert done.stdout.startswith("Usage: flexetas")
    assert "click" in loaded
    assert not loaded & {"numba", "pandas", "numpy"}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_earlier_output_whole(folder, stop):
    def listen():  # a test run in the background inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    (folder / "out.nc").write_text("earlier")
    line = [*FLEXETAS, *FORECAST, "--end", f"{YEAR + 100}-01-01", "--kind", "start-of-day"]
    options = {"cwd": folder, "stderr": subprocess.PIPE, "text": True, "preexec_fn": listen}
    with subprocess.Popen(line, **options) as process:
        while process.poll() is None and not any(folder.glob(".*/out.nc")):
            time.sleep(0.01)
        process.send_signal(stop)
        stderr = process.communicate(timeout=300)[1]
    assert_stopped_cleanly(folder, process.returncode, stderr, "Interrupted")


@pytest.mark.parametrize(
    "line",
    [
        [*FORECAST, "--end", f"{YEAR + 1}-01-01", "--cell-size", "0.5"],
        ["fit", "events.csv", "--region=0,6,0,6", "--model", "CS-1:1", "--out", "out.nc"],
        ["catalog", "events.csv", "--out", "out.csv"],
    ],
    ids=lambda line: line[0],
)
def test_a_full_disk_leaves_the_earlier_output_whole(folder, cli, line):
    import resource

    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    cli.json(" ".join(line))  # compiles the kernels while their cache can still be written
    out = line[line.index("--out") + 1]
    (folder / out).write_text("earlier")
    done = subprocess.run(
        [*FLEXETAS, *line], capture_output=True, text=True, preexec_fn=shrink_disk
    )
    assert_stopped_cleanly(folder, done.returncode, done.stderr, f"Cannot write {out}", out)
