"""Sending jobs to Dask workers: processes started here, or those of an existing cluster."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from itertools import islice
from typing import Any

import cloudpickle
import dask
import numba
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed, get_worker
from distributed.client import FutureCancelledError

from flexetas.engine.quotas import core_quota
from flexetas.errors import InputError, warn
from flexetas.studies.batch.keys import code_version

_CONNECT_SECONDS = 15
_SECONDS_WITHOUT_WORKERS = 120
_ONE_AT_A_TIME = threading.Lock()


def run_on_dask(
    calls: dict[int, Callable[[], Any]], address: str | None
) -> Iterator[tuple[int, Any]]:
    """Yield each call's number and result as it finishes. No address means local processes."""
    cores = int(min(CPU_COUNT, core_quota()))
    workers = min(cores, len(calls))
    threads = cores // workers
    waiting = iter(calls.items())
    with _connect(address) if address else _start_workers(workers, threads) as client:
        running, numbers = as_completed(loop=client.loop), {}
        version = code_version() if address else None

        def submit(count: int) -> None:
            for number, call in islice(waiting, count):
                future = client.submit(_run_on_worker, cloudpickle.dumps(call), version, pure=False)
                numbers[future.key] = number
                running.add(future)

        # Each job carries its catalog, so only so many wait on the scheduler at a time.
        submit(max(64, 2 * sum(client.nthreads().values())))
        while not running.is_empty():
            if not address:
                _wait_for_local_workers(client, running)
            future = next(running)
            number = numbers.pop(future.key)
            try:
                result = future.result()
            except KilledWorker as error:
                raise InputError(
                    f"Job {number} ended every worker that ran it, most likely for lack of "
                    "memory. Give the workers more, or choose the scheduler 'serial'."
                ) from error
            except FutureCancelledError as error:
                raise InputError(
                    "The Dask scheduler was lost. Run again: kept results are not recomputed."
                ) from error
            submit(1)
            yield number, result


def _wait_for_local_workers(client: Client, running: as_completed) -> None:
    """Wait for a result. Nobody can add workers to a local cluster, so losing all is an error."""
    last_seen = checked = time.monotonic()
    while not running.has_ready():
        time.sleep(0.02)
        if time.monotonic() - checked > 1:
            checked = time.monotonic()
            last_seen = checked if client.nthreads() else last_seen
            if checked - last_seen > _SECONDS_WITHOUT_WORKERS:
                raise InputError(
                    "All worker processes have ended, perhaps because the machine is overloaded. "
                    "Run again, or choose the scheduler 'serial'; kept results are not recomputed."
                )


def _run_on_worker(packed_call: bytes, version: str | None) -> Any:
    """Run one call. Workers that were started here, with no `version`, are already capped."""
    if version is not None:
        if version != code_version():
            raise InputError(
                "A worker of the cluster runs other code than this process. Install the same "
                "flexetas, NumPy, SciPy, pandas and numba on all of them, and restart the workers."
            )
        numba.set_num_threads(min(get_worker().state.nthreads, numba.get_num_threads()))
    # A worker's threads go to numba instead of to several jobs: numba's fallback thread pool
    # aborts if two threads enter it, and warnings are caught for the whole process.
    with _ONE_AT_A_TIME:
        return cloudpickle.loads(packed_call)()


@contextmanager
def _connect(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` prints, or none to use this machine's cores."
        ) from error
    with client:
        if not client.nthreads():
            message = f"The cluster at {address} has no workers yet; waiting for some to join."
            warn(message)
        yield client


@contextmanager
def _start_workers(workers: int, threads: int) -> Iterator[Client]:
    # numba's OpenMP layer does not survive a fork.
    settings: dict[str, Any] = {"distributed.worker.multiprocessing-method": "spawn"}
    # A local worker that is slow to answer is busy, not lost.
    settings["distributed.scheduler.worker-ttl"] = None
    with (
        dask.config.set(settings),
        _main_script_hidden(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env={"NUMBA_NUM_THREADS": str(threads)},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep spawned workers from running the user's script again, as they would on start-up.

    multiprocessing leaves alone a main module whose spec is named `__main__`. The workers
    don't need the script, since cloudpickle sends its functions by value.
    """
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
