"""A batch job's or a container's limits, on a made-up tree of control groups."""

import math
import threading

import pytest

from flexetas.engine import quotas
from flexetas.engine.threads import in_parallel
from flexetas.fitters.memory import free_bytes

SLURM = {
    "proc/self/cgroup": "0::/slurm/job_7/step_0\n",
    "slurm/memory.max": "64000000000\n",
    "slurm/job_7/memory.max": "2000000000\n",
    "slurm/job_7/cpu.max": "250000 100000\n",
    "slurm/job_7/step_0/memory.max": "max\n",
    "slurm/job_7/step_0/cpu.max": "max 100000\n",
}
OLD_SLURM = {
    "proc/self/cgroup": "5:cpuset:/other\n4:memory:/job_7\n2:cpu,cpuacct:/job_7\n0::/\n",
    "memory/memory.limit_in_bytes": "9223372036854771712\n",
    "memory/job_7/memory.limit_in_bytes": "2000000000\n",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
    "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    "cpu,cpuacct/job_7/cpu.cfs_quota_us": "300000\n",
    "cpu,cpuacct/job_7/cpu.cfs_period_us": "100000\n",
}
DOCKER = {"proc/self/cgroup": "0::/\n", "memory.max": "1000\n", "cpu.max": "50000 100000\n"}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def make(files):
        for name, text in files.items():
            path = tmp_path / ("" if name.startswith("proc") else "sys/fs/cgroup") / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    monkeypatch.setattr(quotas, "ROOT", tmp_path)
    quotas.core_quota.cache_clear()
    yield make
    quotas.core_quota.cache_clear()


@pytest.mark.parametrize(
    ("files", "limits"),
    [(SLURM, (2e9, 3)), (OLD_SLURM, (2e9, 3)), (DOCKER, (1000, 1)), ({}, (math.inf, math.inf))],
)
def test_the_tightest_limit_above_the_process_holds(machine, files, limits):
    machine(files)
    assert (quotas.memory_quota(), quotas.core_quota()) == limits


def test_fits_keep_to_the_limits(machine):
    machine(DOCKER)
    assert free_bytes() == 0
    assert set(in_parallel(lambda _: threading.get_ident(), range(8))) == {threading.get_ident()}
