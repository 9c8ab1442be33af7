"""Random catalogs by branching: background events, then each generation's offspring."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between, to_period
from flexetas.engine.lookup import EXCESS, TIME, W11, W12, W22, X, Y
from flexetas.engine.threads import Array
from flexetas.errors import FlexetasWarning, InputError
from flexetas.process.coverage import check_catalog
from flexetas.process.parents import parents_of
from flexetas.process.process import Process

MOST_EVENTS = 2_000_000


class Branching:
    """Draws the events of a model over days [0, duration)."""

    def __init__(self, model: Process, duration: float, generator: np.random.Generator) -> None:
        self.model, self.duration, self.generator = model, duration, generator
        g = model.triggering
        self.lags = np.r_[0, g.lags]
        # Row n holds the offspring between lags n and n + 1, cumulated over distance.
        rows = np.diff(g.lattice.lag.cumulative(g.within).T, axis=0, prepend=0).clip(0)
        rows = np.maximum.accumulate(rows, axis=1)
        self.until = np.r_[0, np.cumsum(rows[:, -1])]
        self.radii = np.r_[0, g.distances]
        shares = np.pad(rows / (rows[:, -1:] + 1e-300), ((0, 0), (1, 0)))
        self.ladder = (shares + np.arange(len(rows))[:, None]).ravel()

    def background(self, runs: int) -> tuple[Array, Array, Array, Array]:
        """(run, x, y, t) of the background events; some lie outside the region."""
        field, generator = self.model.background.rate, self.generator
        values, extent = field.values, field.extent
        if field.is_constant:
            extent = np.array(self.model.plane.shape.bounds)[[0, 2, 1, 3]]
        width, height = np.diff(extent)[::2] / (np.array(values.shape[::-1]) - 1)
        # Points are drawn at each cell's highest rate, and thinned to the rate at their place.
        peaks = np.maximum.reduce(
            [values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]]
        )
        cells = np.repeat(
            np.arange(peaks.size),
            generator.poisson(peaks.ravel() * width * height * self.duration * runs),
        )
        rows, columns = np.unravel_index(cells, peaks.shape)
        across, up, level, when = generator.random((4, len(cells)))
        x, y = extent[0] + (columns + across) * width, extent[2] + (rows + up) * height
        kept = level * peaks[rows, columns] < field(x, y)
        return (
            generator.integers(runs, size=kept.sum()),
            x[kept],
            y[kept],
            when[kept] * self.duration,
        )

    def window(self, sources: Array) -> Array:
        """Two rows: the mass of g that each parent has spent at the start, and at the end."""
        return np.interp(
            [-sources[:, TIME], self.duration - sources[:, TIME]], self.lags, self.until
        )

    def offspring(self, parents: Array) -> tuple[Array, Array, Array]:
        """(x, y, t) of one child for each row of parents."""
        when, how_far, turn = self.generator.random((3, len(parents)))
        spent, due = self.window(parents)
        lag = np.interp(spent + when * (due - spent), self.until, self.lags)
        level = np.clip(np.searchsorted(self.lags, lag) - 1, 0, len(self.lags) - 2) + how_far
        step = np.clip(np.searchsorted(self.ladder, level, "right"), 1, len(self.ladder) - 1)
        part = (level - self.ladder[step - 1]) / (
            self.ladder[step] - self.ladder[step - 1] + 1e-300
        )
        inner, outer = self.radii[(step - 1) % len(self.radii)], self.radii[step % len(self.radii)]
        radius = np.sqrt(inner**2 + np.clip(part, 0, 1) * (outer**2 - inner**2))
        radius *= np.exp(self.model.triggering.scaling * parents[:, EXCESS])
        a, b = radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn)
        # The inverse of W, whose determinant is 1.
        dx, dy = (
            parents[:, W22] * a - parents[:, W12] * b,
            parents[:, W11] * b - parents[:, W12] * a,
        )
        return parents[:, X] + dx, parents[:, Y] + dy, np.maximum(parents[:, TIME] + lag, 0)


def simulate_runs(
    model: Process,
    start: Any,
    end: Any,
    runs: int,
    seed: Any,
    history: Catalog | None,
    max_magnitude: float | None,
    most_events: int,
    given: bool = False,
) -> tuple[pd.DataFrame, int]:
    """Independent catalogs as one table, and how many stopped breeding at about `most_events`.

    The columns are run, time, longitude, latitude, magnitude and parent (a row, −1 for
    background, −2 for the history), sorted by run and time. With `given`, the history's events
    during the period are parents too.
    """
    start, end = to_period(start, end)
    duration, law = float(days_between(start, end)), model.magnitudes.up_to(max_magnitude)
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
    run, x, y, time = branching.background(runs)
    parent = np.full(len(run), -1)
    if history is not None:
        _, sources, weights = parents_of(model, history, start, end if given else start)
        expected = weights * np.diff(branching.window(sources), axis=0)[0]
        # A ceiling for memory only: runs that reach it are counted as stopped below.
        expected *= min(1, 2 * most_events / (expected.sum() + 1e-300))
        children = branching.offspring(
            np.repeat(sources, generator.poisson(expected * runs), axis=0)
        )
        x, y, time = (np.r_[old, new] for old, new in zip((x, y, time), children, strict=True))
        run = np.r_[run, generator.integers(runs, size=len(children[0]))]
        parent = np.r_[parent, np.full(len(children[0]), -2)]

    generations: list[tuple[Array, ...]] = []
    counts, stopped = np.zeros(runs), np.zeros(runs, bool)
    while len(run) or not generations:
        longitude, latitude = model.plane.unproject(x, y)
        kept = np.isfinite(longitude) & (time < duration)
        kept[kept] = model.region.contains(longitude[kept], latitude[kept])
        run, x, y, time = run[kept], x[kept], y[kept], time[kept]
        magnitude = law.draw(len(run), generator)
        generations.append((run, time, longitude[kept], latitude[kept], magnitude, parent[kept]))
        excess = np.maximum(magnitude - model.min_magnitude, 0)
        sources = np.column_stack([x, y, time, excess, model.anisotropy.whitening(x, y)])
        expected = model.productivity(x, y, magnitude) * branching.window(sources)[1]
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
    table, stopped = simulate_runs(model, start, end, 1, seed, history, max_magnitude, MOST_EVENTS)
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
