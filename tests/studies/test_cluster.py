"""run_many on a real `dask scheduler` and two `dask worker` processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import flexetas as fx
from flexetas.models.presets import SYNTHETIC_START, synthetic_catalog
from flexetas.studies.batch import cluster, run_many
from tests.studies.jobs import fit_held_up, square


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def dask_cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes by their ids."""
    folder = tmp_path_factory.mktemp("cluster")
    notice = folder / "scheduler.json"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    shared = ["--scheduler-file", notice, "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *shared], env=environment, cwd=folder
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_until(lambda: notice.exists() and notice.read_text().endswith("}"))
        address = json.loads(notice.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, {process.pid: process for process in processes[1:]}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_killing_a_worker_midway_leaves_the_results_equal_to_serial(dask_cluster, tmp_path):
    address, workers = dask_cluster
    start = pd.Timestamp(SYNTHETIC_START)
    catalog = synthetic_catalog(0).between(start, start + pd.Timedelta(days=300))
    names = ["CS-1:1", "VS-1:1", "CN-2:1", "VN-2:1", "VN-3:1"]
    jobs = [{"catalog": catalog, "name": name} for name in names]
    serial = run_many(fit_held_up, jobs, scheduler="serial")

    jobs[2]["folder"] = tmp_path
    kept, victim = tmp_path / "kept", tmp_path / "victim"
    with ThreadPoolExecutor() as background:
        run = background.submit(run_many, fit_held_up, jobs, scheduler=address, cache=kept)
        wait_until(lambda: run.done() or (victim.is_symlink() and any(kept.glob("[!.]*"))))
        assert not run.done(), run.result()
        workers[int(victim.readlink().name)].kill()
        on_cluster = run.result(timeout=300)

    files = {file: file.stat().st_mtime_ns for file in kept.iterdir()}
    from_disk = run_many(fit_held_up, jobs, scheduler="serial", cache=kept)
    assert files == {file: file.stat().st_mtime_ns for file in kept.iterdir()}
    assert len(files) == 5
    for models in (on_cluster, from_disk):
        assert [model.name for model in models] == names
        for model, expected in zip(models, serial, strict=True):
            columns = ["background_probability", "parent", "offspring"]
            assert model.events[columns].equals(expected.events[columns])


def test_a_worker_with_other_code_is_refused(dask_cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "code_version", lambda: "a later flexetas")
    with pytest.raises(fx.InputError, match="runs other code"):
        run_many(square, [{"number": 2, "log": tmp_path}], scheduler=dask_cluster[0])


def test_an_address_with_no_scheduler_has_a_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(fx.InputError, match="No Dask scheduler answers"):
            run_many(square, [{"number": 2, "log": tmp_path}], scheduler=address)
