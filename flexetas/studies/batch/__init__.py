"""Running many fits on Dask: in local processes or on a cluster, resuming where a run stopped."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from multiprocessing import current_process
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from flexetas.errors import FlexetasWarning, InputError, warn
from flexetas.studies.batch.keys import job_keys
from flexetas.studies.batch.store import read_result, users_secret, write_result

# What a job returned, and the warnings that it raised.
Outcome = tuple[Any, list[str]]


def run_many(
    function: Callable[..., Any],
    jobs: Iterable[dict[str, Any]],
    *,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> list[Any]:
    """Return `function(**job)` for each job, in the jobs' order.

    `scheduler` is None or "local" for one process per core, "serial" for this process alone,
    or the address of a running Dask scheduler, whose workers need the same flexetas.
    The jobs of a worker that dies go to the others. Scripts need no `__main__` guard.

    `cache` is a folder that keeps each result as it arrives, so an interrupted run resumes.
    A result is reused only if the job's values (catalogs and files by their content), the
    function's code and the code of flexetas are all unchanged. So pass data in the job: a file
    that the function opens on its own is not watched. A result may be anything that pickles.
    The folder is private: results are signed, and those of another user are computed again.

    The jobs' warnings are raised again here. The first job that fails stops the run.
    """
    jobs = list(jobs)
    if not all(isinstance(job, dict) for job in jobs):
        raise InputError("Each job must be a dict of the function's keyword arguments.")
    files = [] if cache is None else [Path(cache, key) for key in job_keys(function, jobs)]
    secret = users_secret() if files else b""
    outcomes = {n: kept for n, file in enumerate(files) if (kept := read_result(file, secret))}
    calls: dict[int, Callable[[], Outcome]] = {
        number: partial(_run_job, function, job, number)
        for number, job in enumerate(jobs)
        if number not in outcomes
    }
    arrivals = _run_calls(calls, None if scheduler == "local" else scheduler)
    bar = tqdm(total=len(jobs), initial=len(outcomes), unit="job", disable=not progress)
    with bar, closing(arrivals):
        for number, outcome in arrivals:
            if files:
                write_result(outcome, files[number], secret)
            outcomes[number] = outcome
            bar.update()
    ordered = [outcomes[number] for number in range(len(jobs))]
    for caveat in dict.fromkeys(caveat for _, caveats in ordered for caveat in caveats):
        warn(caveat)
    return [value for value, _ in ordered]


def _run_calls(
    calls: dict[int, Callable[[], Outcome]], scheduler: str | None
) -> Generator[tuple[int, Outcome], None, None]:
    # One job is not worth starting a cluster for, and a worker may not start processes.
    alone = scheduler is None and (len(calls) == 1 or current_process().daemon)
    if scheduler == "serial" or alone or not calls:
        yield from ((number, call()) for number, call in calls.items())
    else:
        from flexetas.studies.batch.cluster import run_on_dask

        yield from run_on_dask(calls, scheduler)


def _run_job(function: Callable[..., Any], job: dict[str, Any], number: int) -> Outcome:
    # BLAS rounds differently on another number of threads, so it gets one wherever a job runs.
    with threadpool_limits(1, user_api="blas"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FlexetasWarning)
        try:
            value = function(**job)
        except Exception as error:
            error.add_note(f"Raised by job {number} of run_many, counting from 0.")
            raise
    return value, list(dict.fromkeys(str(warning.message) for warning in caught))
