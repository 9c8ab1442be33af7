"""The memory and the cores that SLURM, Docker or systemd allow this process, on Linux.

They are set on its control group or on any group above. psutil and Dask look only at some of
those, and so see the whole machine from inside a batch job.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

ROOT = Path("/")


def memory_quota() -> float:
    """In bytes; infinite if there is none."""
    limits = (
        _numbers(group / name)
        for group in _groups("memory")
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
    )
    return min((limit for found in limits for limit in found), default=math.inf)


@cache
def core_quota() -> float:
    """In whole cores, rounded up; infinite if there is none."""
    cores = [math.inf]
    for group in _groups("cpu"):
        # Microseconds of work in each period of so many: in one file, or for version 1 in two.
        share = _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(share) == 2:
            cores.append(math.ceil(share[0] / share[1]))
    return min(cores)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it."""
    for line in _text(ROOT / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        # Version 2 names no controller, and has one tree for all.
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for each in (group, *group.parents):
                yield ROOT / "sys/fs/cgroup" / controllers / each


def _numbers(*files: Path) -> list[int]:
    """The numbers in these files. "max" and −1 stand for no limit, and are left out."""
    return [int(word) for file in files for word in _text(file).split() if word.isdecimal()]


def _text(file: Path) -> str:
    with suppress(OSError):
        return file.read_text(encoding="utf-8")
    return ""
