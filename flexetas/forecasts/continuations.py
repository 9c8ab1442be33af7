"""Forecasts as many simulated futures of a catalog, and the chances that they give."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import days_between, show_time, to_period
from flexetas.engine.threads import Array
from flexetas.errors import FlexetasWarning, InputError, warn
from flexetas.models.model import Model
from flexetas.process.coverage import check_catalog, warn_of_unseen
from flexetas.process.parents import Parents, parents_of
from flexetas.process.simulation import as_of, simulate_runs

MOST_RUNS = 1_000_000
# All runs together hold about this many events at most, and never much over twice as many.
MOST_EVENTS = 4_000_000
RUNS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Continuations:
    """`runs` equally likely catalogs from `start` to `end`, by `model` up to `max_magnitude`.

    `events` has the columns run (from 0), time, longitude, latitude and magnitude; a run without
    events has no row. `stopped` runs were cut short, so their counts are too low. The spread
    of a frozen model is that of chance alone. A learning one adds what it has yet to learn, and
    leaves out the small events that a catalog misses just after a large shock.
    """

    model: Model
    start: np.datetime64
    end: np.datetime64
    runs: int
    max_magnitude: float
    stopped: int
    events: pd.DataFrame

    def counts(self, magnitude: float | None = None) -> Array:
        """Each run's number of events at or above `magnitude`, by default the threshold."""
        run = self.events["run"].to_numpy()
        if magnitude is not None:
            magnitude = arguments.finite("magnitude", magnitude)
            if magnitude < self.model.min_magnitude - STORAGE_ERROR:
                raise InputError(
                    f"The model counts no events below M {self.model.min_magnitude:g}, so it "
                    f"cannot answer for M {magnitude:g}. Ask for a larger magnitude."
                )
            if magnitude > self.max_magnitude + STORAGE_ERROR:
                warn(
                    f"No event above M {self.max_magnitude:g} was simulated, so the chance of M "
                    f"{magnitude:g} comes out as 0 by assumption. Raise max_magnitude."
                )
            run = run[self.events["magnitude"].to_numpy() >= magnitude - STORAGE_ERROR]
        return np.bincount(run, minlength=self.runs)

    def probability(self, magnitude: float) -> float:
        """The chance p of at least one event at or above `magnitude`, to ±√(p (1 − p) / runs)."""
        return float(np.mean(self.counts(magnitude) > 0))

    def quantiles(
        self, levels: Any = (0.05, 0.5, 0.95), magnitude: float | None = None
    ) -> pd.Series:
        """For each level, the smallest count that at least that share of the runs do not pass."""
        levels = checked_levels(levels)
        counts = np.quantile(self.counts(magnitude), levels, method="inverted_cdf")
        return pd.Series(counts, pd.Index(levels, name="level"), name="events")

    def __repr__(self) -> str:
        low, middle, high = self.quantiles()
        return (
            f"{self.runs:,} continuations by {self.model.name}, "
            f"{show_time(self.start)} to {show_time(self.end)}"
            f"\n  magnitudes: {self.model.min_magnitude:g} to {self.max_magnitude:g}"
            f"\n  events: mean {self.counts().mean():,.1f}, median {middle:,}, "
            f"5% to 95% quantiles {low:,} to {high:,}"
        ) + (f"\n  cut short: {self.stopped:,} runs" if self.stopped else "")


def checked_levels(levels: Any) -> list[float]:
    """One level of a quantile or several, each from 0 to 1."""
    check = arguments.number(0, 1, closed=True)
    return [check("A quantile's level", level) for level in np.ravel(levels).tolist()]


def continuations(
    model: Model,
    catalog: Catalog,
    start: Any,
    end: Any,
    *,
    runs: int = 1000,
    max_magnitude: float | None = None,
    seed: Any = None,
) -> Continuations:
    """Simulate what may happen in [start, end), from the catalog's events before `start`.

    Magnitudes follow the model's law: for a fitted model, the training events' frequencies with
    a Gutenberg–Richter tail. `max_magnitude` ends that tail, by default half a unit above the
    largest training event, or for a learning model a unit above a large shock since, up to 9.5.
    Runs that grow too large are cut short, with a warning.
    """
    start, end = to_period(start, end)
    runs = arguments.number(0, MOST_RUNS, whole=True)("runs", runs)
    parents = prepared(model, catalog, start, start)
    warn_of_unseen(model, start, end)
    model = as_of(model, parents, 0, max_magnitude)
    check_room(model, start, end, runs)
    random, tables, stopped, room = seeded(seed), [], 0, MOST_EVENTS
    for first in range(0, runs, RUNS_AT_ONCE):
        count = min(RUNS_AT_ONCE, runs - first)
        # Most runs are short, which leaves room for the rare long one.
        most = max(MOST_EVENTS // runs, room // (2 * RUNS_AT_ONCE))
        table, cut = simulate_runs(model, start, end, count, random, parents, most)
        tables.append(table.drop(columns="parent").assign(run=table["run"] + first))
        stopped, room = stopped + cut, room - len(table)
    warn_if_unbounded(model, stopped, runs)
    events = pd.concat(tables, ignore_index=True)
    events["longitude"] -= 360 * np.round(events["longitude"] / 360)
    return Continuations(model, start, end, runs, model.magnitudes.maximum, stopped, events)


def check_room(model: Model, start: np.datetime64, end: np.datetime64, runs: int) -> None:
    """Refuse at once so many runs that their background events alone would not fit."""
    each = model.background.per_day * float(days_between(start, end))
    if each * runs > MOST_EVENTS:
        fewer = f"at most {int(MOST_EVENTS / each):,} runs, or " * (each <= MOST_EVENTS)
        raise InputError(
            f"{runs:,} runs would hold {each * runs:,.0f} background events alone, and the limit "
            f"for all runs together is {MOST_EVENTS:,}. Ask for {fewer}a shorter period."
        )


def prepared(
    model: Model,
    catalog: Catalog,
    start: np.datetime64,
    known_until: np.datetime64,
) -> Parents:
    """The parents known by then, after warnings about what the model knows and lacks."""
    if not (isinstance(model, Model) and isinstance(catalog, Catalog)):
        raise InputError(
            f"Expected a Model and a Catalog, not {type(model).__name__} and "
            f"{type(catalog).__name__}. Use fit and read_catalog."
        )
    if model.end is not None and start < model.end:
        warnings.warn(
            f"The continuations start before the training period ends ({show_time(model.end)}), "
            "so the model has seen later events.",
            FlexetasWarning,
            stacklevel=3,
        )
    check_catalog(model, catalog, start, known_until, observed=bool(known_until > start))
    return parents_of(model, catalog, start, known_until)


def warn_if_unbounded(model: Model, stopped: int, runs: int) -> None:
    """Warn of a supercritical model, and of runs that were cut short."""
    ratio = model.branching_ratio
    caveats = []
    if ratio >= 1:
        caveats.append(
            f"The branching ratio is {ratio:.2f}. At 1 or more a run can grow without end, so "
            "each has a bound on its events; a lower max_magnitude may bring the ratio under 1."
        )
    if stopped:
        caveats.append(
            f"{stopped:,} of {runs:,} runs were cut short, so the mean, the upper quantiles and "
            "the chances are too low. Fewer runs or a shorter period leave each more room."
        )
    if caveats:
        warnings.warn(" ".join(caveats), FlexetasWarning, stacklevel=3)
