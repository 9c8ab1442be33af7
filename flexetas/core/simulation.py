"""Random catalogs by branching: background events, then each generation's offspring."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas.arguments import seeded
from flexetas.catalogs.times import days_between
from flexetas.core.branching import Offspring, Outlook, draw_background
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.process import Process
from flexetas.core.rates import Rates
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.numerics import TINY
from flexetas.numerics.runs import Runs

# A catalog of this many events takes some hundreds of MB while it is drawn.
MOST_EVENTS = 2_000_000
# In place of a parent's row.
NO_PARENT, PARENT_IN_HISTORY = -1, -2


def simulate_runs(
    rates: Rates,
    law: MagnitudeLaw,
    start: np.datetime64,
    end: np.datetime64,
    *,
    runs: int,
    seed: Any,
    most_events: int | None = None,
    now: float = 0.0,
    given: bool = False,
) -> tuple[pd.DataFrame, int]:
    """Independent catalogs as one table, and how many stopped breeding at about `most_events`.

    The columns are run, time, longitude, latitude, magnitude and parent (a row, NO_PARENT or
    PARENT_IN_HISTORY), sorted by run and time. `start` is day `now` of the rates' period. The
    state's earlier events are parents, and with `given` so are those between `start` and `end`.
    An event that falls outside the region is lost, with the offspring that it would have had.
    Runs begin where the state's knowledge ends, and what they draw before `start` is history.
    """
    model, duration = rates.model, float(days_between(start, end))
    since, until = min(now, rates.state.unknown_from), now + duration
    # The unknown days need room too.
    most_events = int((most_events or MOST_EVENTS) * min(1 + (now - since) / duration, 4))
    background = model.background.per_day * (now - since + duration)
    if background * runs > 10 * MOST_EVENTS or background > most_events:
        raise InputError(
            f"The background alone would be {background:,.0f} events in each catalog, which is "
            "past the limit. Simulate a shorter period or fewer catalogs"
            f"{', or pass events that reach its start' * bool(since < now)}."
        )
    generator = seeded(seed)
    # Events are drawn as if the catalog were at its best, and thinned by the sight of their time.
    sight = rates.state.sight if given else rates.state.sight.as_of(since)
    seen = sight.factor
    best = float(seen(seen.bounds(since, until)).max())
    outlook = rates.outlook(now, now - since + duration, given)
    run, x, y, time, parent = _first_generation(
        model, outlook, since, until, runs, best, most_events, generator
    )

    offspring, productivity = Offspring(model.triggering, since, until), rates.productivity(now)
    generations: list[tuple[Array, ...]] = []
    counts, stopped = np.zeros(runs), np.zeros(runs, bool)
    while len(run) or not generations:
        # Those that are seen, in the region and the period, get a magnitude and are kept.
        longitude, latitude = model.plane.unproject(x, y)
        kept = np.flatnonzero((run < runs) & np.isfinite(longitude) & (time < until))
        kept = kept[model.region.contains(longitude[kept], latitude[kept])]
        kept = kept[_thinned(seen(time[kept]) / best, generator)]
        run, x, y, time = run[kept], x[kept], y[kept], time[kept]
        magnitude = sight.draw_magnitudes(law, time, generator)
        generations.append((run, time, longitude[kept], latitude[kept], magnitude, parent[kept]))
        first_row = int(counts.sum())
        counts += np.bincount(run, minlength=runs)

        # Each has a Poisson number of children, of mean α κ ∫ g over the rest of the period.
        excess = np.maximum(magnitude - model.min_magnitude, 0)
        sources = np.column_stack([x, y, time, excess, model.anisotropy.whitening(x, y)])
        expected = best * productivity(x, y, magnitude) * offspring.due(sources)
        # A run that would pass `most_events` gets only the share that there is room for.
        room = np.maximum(most_events - counts, 0) / (np.bincount(run, expected, runs) + 1e-9)
        stopped |= room < 1
        children = generator.poisson(expected * np.minimum(room, 1)[run])
        rows = np.repeat(np.arange(len(run)), children)
        run, parent = run[rows], first_row + rows
        x, y, time = offspring.draw(sources[rows], generator)

    run, time, longitude, latitude, magnitude, parent = map(
        np.concatenate, zip(*generations, strict=True)
    )
    order = np.lexsort((time, run))
    order = order[time[order] >= now]
    new_rows = np.full(len(run), PARENT_IN_HISTORY)
    new_rows[order] = np.arange(len(order))
    table = pd.DataFrame(
        {
            "run": run,
            "time": start + ((time - now) * 86400e6).astype("timedelta64[us]"),
            "longitude": longitude,
            "latitude": latitude,
            "magnitude": magnitude,
            "parent": np.where(parent < 0, parent, new_rows[np.maximum(parent, 0)]),
        }
    )
    return table.take(order).reset_index(drop=True), int(stopped.sum())


def _first_generation(
    model: Process,
    outlook: Outlook,
    start: float,
    end: float,
    runs: int,
    factor: float,
    most_events: int,
    generator: np.random.Generator,
) -> tuple[Array, ...]:
    """(run, x, y, t, parent) of the background events and the known parents' children.

    Their rates are `factor` times the outlook's. Events with a run past the last are to be dropped.
    """
    # All runs are drawn as one, at `dealer.total` times the rate, and then dealt out.
    level, dealer = outlook.level, Runs(runs, outlook.background_spread, generator)
    highest = level(np.clip(level.x, start, end)).max()
    x, y, when = draw_background(model, dealer.total * factor * highest * (end - start), generator)
    time = start + when * (end - start)
    run = dealer.deal(np.full(len(x), outlook.background_spread))
    run[~_thinned(level(time) / highest, generator)] = runs
    drawn = [(run, x, y, time, np.full(len(x), NO_PARENT))]

    dealer = Runs(runs, outlook.spread.y.max(), generator)
    for g, sources, weights in outlook.broods:
        offspring = Offspring(g, start, end)
        expected = factor * weights * offspring.due(sources)
        # A ceiling for memory only. It lies so far above `most_events` that such runs are stopped.
        expected *= min(1, 4 * most_events / (expected.sum() + TINY))
        rows = np.repeat(np.arange(len(sources)), generator.poisson(dealer.total * expected))
        x, y, time = offspring.draw(sources[rows], generator)
        run = dealer.deal(outlook.spread(time - start))
        drawn.append((run, x, y, time, np.full(len(x), PARENT_IN_HISTORY)))
    return tuple(np.concatenate(column) for column in zip(*drawn, strict=True))


def _thinned(chances: Array, generator: np.random.Generator) -> Array:
    """Which events stay, each with its chance."""
    return chances >= (1 if np.all(chances >= 1) else generator.random(len(chances)))
