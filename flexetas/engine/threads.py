"""Compiling kernels, and running them on all cores.

Kernels release the interpreter lock and run on a plain thread pool. Work is cut into tasks by
its size alone and results are joined in task order, so the number of threads never changes a
result. NUMBA_NUM_THREADS and numba.set_num_threads set that number.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]
Item = TypeVar("Item")
Result = TypeVar("Result")

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp"}, "error_model": "numpy"}
inline: Callable[[Callable[..., Any]], Any] = numba.njit(forceinline=True, **_OPTIONS)
_SOURCE = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCE).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function of this folder on first use, and keep the code for later processes."""
    # numba names its files after the function, and watches no file but the function's own. With
    # the whole folder's digest in the name, a change to something inlined is noticed too.
    function.__qualname__ += f"_{_EDITION}"
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder to write to, so each process compiles for itself.
        return numba.njit(nogil=True, **_OPTIONS)(function)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed on the process too: a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="flexetas")


def in_parallel(task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield task(item) for each item, in order. A task must not call this again."""
    items = list(items)
    threads = numba.get_num_threads()
    if threads == 1 or len(items) < 2:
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
