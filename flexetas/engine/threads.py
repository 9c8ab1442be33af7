"""Running kernels on all cores.

Kernels release the interpreter lock and run on a plain thread pool. Work is cut into tasks by
its size alone and results are joined in task order, so the number of threads never changes a
result. NUMBA_NUM_THREADS and numba.set_num_threads set that number, up to the process's quota.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from threading import current_thread
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from flexetas.engine.compiling import inline as inline
from flexetas.engine.compiling import kernel as kernel
from flexetas.engine.quotas import core_quota

Array = NDArray[Any]
Item = TypeVar("Item")
Result = TypeVar("Result")
_WORKER = "flexetas-worker"


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed on the process too: a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix=_WORKER)


def in_parallel(task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield task(item) for each item, in order. Within a task, further ones run in turn."""
    items = list(items)
    threads = int(min(numba.get_num_threads(), core_quota()))
    if threads == 1 or len(items) < 2 or current_thread().name.startswith(_WORKER):
        return map(task, items)
    return _pool(threads, os.getpid()).map(task, items)


_libraries = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: more would fight the kernels, and could reorder sums."""
    return _libraries().limit(limits=1, user_api="blas")


def slices(count: int, size: int) -> list[slice]:
    """Cut range(count) into an even number of near-equal slices of at most `size`, or one."""
    pieces = 1 if 2 * count <= size else 2 * -(-count // (2 * size))
    ends = np.linspace(0, count, pieces + 1).astype(int)
    return [slice(*ends[piece : piece + 2]) for piece in range(pieces)]
