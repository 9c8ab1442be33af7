"""Random catalogs by branching: background events, then each generation's offspring."""

import warnings
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from flexetas.arguments import finite, seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between, to_period
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array
from flexetas.errors import FlexetasWarning, InputError
from flexetas.process.branching import Branching
from flexetas.process.coverage import check_catalog
from flexetas.process.futures import Futures, LearntFutures
from flexetas.process.outlook import Outlook
from flexetas.process.parents import Parents, parents_of
from flexetas.process.process import Process

MOST_EVENTS = 2_000_000
AnyProcess = TypeVar("AnyProcess", bound=Process)


def as_of(
    model: AnyProcess, parents: Parents | None, time: float, max_magnitude: float | None
) -> AnyProcess:
    """The model with this maximum magnitude, or else with the one that it has learnt by `time`."""
    law = model.magnitudes
    if max_magnitude is not None:
        law = law.up_to(finite("max_magnitude", max_magnitude))
    elif parents and parents.learnt:
        law = Outlook(parents.learnt, time, 1).magnitudes(law)
    return replace(model, magnitudes=law)


def simulate_runs(
    model: Process,
    start: np.datetime64,
    end: np.datetime64,
    runs: int,
    seed: Any,
    parents: Parents | None,
    most_events: int,
    now: float = 0.0,
    given: bool = False,
) -> tuple[pd.DataFrame, int]:
    """Independent catalogs as one table, and how many stopped breeding at about `most_events`.

    The columns are run, time, longitude, latitude, magnitude and parent (a row, −1 for
    background, −2 for the history), sorted by run and time. `start` is day `now` of the `parents`.
    With `given`, those during the period are parents too.
    """
    duration, law = float(days_between(start, end)), model.magnitudes
    if (
        model.background.per_day * duration * runs > 10 * MOST_EVENTS
        or model.background.per_day * duration > most_events
    ):
        raise InputError(
            f"The background alone would be {model.background.per_day * duration:,.0f} events in "
            "each catalog, which is past the limit. Simulate a shorter period or fewer catalogs."
        )
    generator = seeded(seed)
    branching = Branching(model, duration, generator)
    futures = Futures(branching, runs, most_events)
    if parents and parents.learnt:
        futures = LearntFutures(
            branching, runs, most_events, Outlook(parents.learnt, now, duration)
        )
    run, x, y, time = futures.background()
    parent = np.full(len(run), -1)
    if parents:
        sources = parents.sources - now * np.eye(parents.sources.shape[1])[TIME]
        known = sources[:, TIME] < (duration if given else 0)
        children = futures.offspring(sources[known], parents.weights[known])
        run, x, y, time = map(np.concatenate, zip((run, x, y, time), children, strict=True))
        parent = np.r_[parent, np.full(len(children[0]), -2)]

    generations: list[tuple[Array, ...]] = []
    counts, stopped = np.zeros(runs), np.zeros(runs, bool)
    while len(run) or not generations:
        longitude, latitude = model.plane.unproject(x, y)
        kept = np.flatnonzero(np.isfinite(longitude) & (time < duration))
        kept = kept[model.region.contains(longitude[kept], latitude[kept])]
        magnitude = law.draw(len(kept), generator)
        seen = futures.seen(time[kept], magnitude)
        kept, magnitude = kept[seen], magnitude[seen]
        run, x, y, time = run[kept], x[kept], y[kept], time[kept]
        generations.append((run, time, longitude[kept], latitude[kept], magnitude, parent[kept]))
        excess = np.maximum(magnitude - model.min_magnitude, 0)
        sources = np.column_stack([x, y, time, excess, model.anisotropy.whitening(x, y)])
        expected = model.productivity(x, y, magnitude) * branching.window(sources)[1]
        expected *= futures.factors(run, x, y, time)
        first_row = int(counts.sum())
        counts += np.bincount(run, minlength=runs)
        room = np.maximum(most_events - counts, 0) / (np.bincount(run, expected, runs) + 1e-9)
        stopped |= room < 1
        rows = np.repeat(
            np.arange(len(run)), generator.poisson(expected * np.minimum(room, 1)[run])
        )
        run, parent, (x, y, time) = run[rows], first_row + rows, branching.offspring(sources[rows])

    run, time, longitude, latitude, magnitude, parent = map(
        np.concatenate, zip(*generations, strict=True)
    )
    order = np.lexsort((time, run))
    parent = np.r_[np.argsort(order), -2, -1][parent]
    time = start + (time * 86400e6).astype("timedelta64[us]")
    columns = {"run": run, "time": time, "longitude": longitude, "latitude": latitude}
    table = pd.DataFrame(columns | {"magnitude": magnitude, "parent": parent})
    return table.take(order).reset_index(drop=True), int(stopped.sum())


def simulate(
    model: Process,
    start: Any,
    end: Any,
    seed: Any,
    history: Catalog | None,
    max_magnitude: float | None,
) -> Catalog:
    """See `Model.simulate`."""
    start, end = to_period(start, end)
    if history is not None:
        check_catalog(model, history, start, start)
    parents = None if history is None else parents_of(model, history, start, start)
    model = as_of(model, parents, 0, max_magnitude)
    table, stopped = simulate_runs(model, start, end, 1, seed, parents, MOST_EVENTS)
    if stopped:
        warnings.warn(
            f"The simulation was stopped at about {MOST_EVENTS:,} events, so later generations are "
            f"missing; the branching ratio is {model.branching_ratio:.2f}. Simulate a shorter "
            "period, or lower max_magnitude.",
            FlexetasWarning,
            stacklevel=3,
        )
    thresholds = {"min_magnitude": model.min_magnitude, "max_depth": model.max_depth}
    return Catalog(
        table.drop(columns="run"), region=model.region, start=start, end=end, **thresholds
    )
