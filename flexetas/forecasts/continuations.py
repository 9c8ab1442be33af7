"""Forecasts as many simulated futures of a catalog, and the chances that they give."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from shapely.affinity import translate

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.coverage import Coverage
from flexetas.catalogs.region import Region, overlap
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import days_between, show_time, to_period
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.rates import Rates
from flexetas.core.simulation import simulate_runs
from flexetas.engine.threads import Array
from flexetas.errors import InputError, warn
from flexetas.forecasts.chances import Sample, chance, families
from flexetas.models.model import Model, check_is_model
from flexetas.models.rates import magnitudes_of, rates_for_runs
from flexetas.models.sufficiency import check_catalog, warn_of_unseen
from flexetas.numerics import TINY

MOST_RUNS = 1_000_000
# All runs together hold about this many events at most, and never much over twice as many.
MOST_EVENTS = 8_000_000
RUNS_AT_ONCE = 1000
# Chances rest on at least so many events, which take a fraction of a second to draw.
SAMPLE_EVENTS = 100_000
# Such a sample serves for times down to this much shorter.
SAMPLE_STEP = 8


@dataclass(frozen=True, eq=False, repr=False)
class Continuations:
    """`runs` equally likely catalogs from `start` to `end`, by `model` up to `max_magnitude`.

    `events` has the columns run (from 0), time, longitude, latitude, magnitude and family, which
    in one run is the same for an event and its descendants; a run without events has no row.
    `stopped` runs were cut short, so their counts are too low. The spread of a frozen model is
    that of chance alone. A learning one adds what it has yet to learn, and leaves out the small
    events that a catalog misses just after a large shock. Printing `coverage` gives the time of
    the catalog's last event, and any unknown time, which each run fills with events of its own.
    """

    model: Model
    start: np.datetime64
    end: np.datetime64
    runs: int
    max_magnitude: float
    stopped: int
    events: pd.DataFrame
    coverage: Coverage
    _rates: Rates
    _seed: int
    _samples: dict[int, tuple[pd.DataFrame, int]] = field(init=False, default_factory=dict)

    def counts(
        self, magnitude: float | None = None, *, region: Region | None = None, end: Any = None
    ) -> Array:
        """Each run's number of events.

        Parameters
        ----------
        magnitude
            Only events at or above it. By default the model's threshold.
        region
            Only those in this part of the model's region.
        end
            Only those before this time, which is at most the continuations' own end.
        """
        events = self.events
        kept = events["time"].to_numpy() < self._checked_end(end)
        if magnitude is not None:
            kept &= events["magnitude"].to_numpy() >= self._checked(magnitude) - STORAGE_ERROR
        if region is not None:
            kept &= self._part(region).contains(events["longitude"], events["latitude"])
        return np.bincount(events["run"].to_numpy()[kept], minlength=self.runs)

    def probability(
        self, magnitude: float, *, region: Region | None = None, end: Any = None
    ) -> float:
        """The chance of at least one event, with the arguments of `counts`.

        It is computed from the magnitudes' law and the rates, so a chance far below 1 / `runs`
        is still good to a few percent. Where the runs hold few events, more are drawn for it.
        """
        magnitude, days = self._checked(magnitude), days_between(self.start, self._checked_end(end))
        area = self.model.region if region is None else self._part(region)
        # A much shorter time needs more runs. Like times share theirs, so chances rise smoothly.
        steps = int(math.log(days_between(self.start, self.end) / days, SAMPLE_STEP))
        if steps not in self._samples:
            until = self.start + (self.end - self.start) // SAMPLE_STEP**steps
            self._samples[steps] = self._sample_until(until)
        events, runs = self._samples[steps]
        sample = Sample(events[events["day"] < days], runs, float(days))
        return chance(self._rates, self.model.magnitudes, sample, magnitude, area)

    def quantiles(
        self,
        levels: Any = (0.05, 0.5, 0.95),
        magnitude: float | None = None,
        *,
        region: Region | None = None,
        end: Any = None,
    ) -> pd.Series:
        """For each level, the smallest of the `counts` that so many of the runs do not pass."""
        levels, counts = checked_levels(levels), self.counts(magnitude, region=region, end=end)
        counts = np.quantile(counts, levels, method="inverted_cdf")
        return pd.Series(counts, pd.Index(levels, name="level"), name="events")

    def _sample_until(self, end: np.datetime64) -> tuple[pd.DataFrame, int]:
        """These runs up to a time, and as many more as bring their events to SAMPLE_EVENTS."""
        tables, runs = [self.events[self.events["time"] < end]], self.runs
        random, law = seeded(self._seed), self.model.magnitudes
        days = float(days_between(self.start, end))
        drawn_days = days - min(self._rates.state.unknown_from, 0)
        while (held := sum(map(len, tables))) < SAMPLE_EVENTS:
            # Runs also draw the unknown days before the start, which bounds how many there can be.
            each = max(held / runs / days, self.model.background.per_day) * drawn_days
            room = min(MOST_RUNS, MOST_EVENTS / 8 / (each + TINY)) - runs
            wanted = runs * (1.1 * SAMPLE_EVENTS / (held + 1) - 1)
            # A few runs say little of how long others get, so their number grows by steps.
            if (more := math.ceil(min(wanted, 10 * runs, SAMPLE_EVENTS, room))) < 1:
                break
            most = MOST_EVENTS // min(more, RUNS_AT_ONCE)
            table, _ = _drawn(self._rates, law, self.start, end, more, random, most)
            tables.append(table.assign(run=table["run"] + runs))
            runs += more
        events = pd.concat(tables, ignore_index=True)
        events["day"] = days_between(self.start, events.pop("time").to_numpy())
        return events, runs

    def _checked(self, magnitude: float) -> float:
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
        return magnitude

    def _checked_end(self, end: Any) -> np.datetime64:
        _, end = to_period(self.start, self.end if end is None else end)
        if end > self.end:
            raise InputError(
                f"The continuations end at {show_time(self.end)}, so they cannot answer up to "
                f"{show_time(end)}. Simulate a longer period."
            )
        return end

    def _part(self, region: Region) -> Region:
        """The part of the model's region that lies in this one."""
        if not isinstance(region, Region):
            raise InputError("region takes a Region, such as Region.circle(13.1, 42.8, 20).")
        whole = self.model.region
        turns = whole.unwrap(region.centre[0]) - region.centre[0]
        if not translate(region.shape, turns).intersection(whole.shape).area:
            raise InputError(f"{region} lies outside the model's {whole}. Choose a part of that.")
        return overlap(whole, region)

    def __repr__(self) -> str:
        low, middle, high = self.quantiles()
        return (
            f"{self.runs:,} continuations by {self.model.name}, "
            f"{show_time(self.start)} to {show_time(self.end)}"
            f"\n  magnitudes: {self.model.min_magnitude:g} to {self.max_magnitude:g}"
            f"\n  events: mean {self.counts().mean():,.1f}, median {middle:,}, "
            f"5% to 95% quantiles {low:,} to {high:,}"
            f"\n  {self.coverage}"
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

    Runs that grow too large are cut short, with a warning.

    Parameters
    ----------
    model, catalog
        The model, and the events so far.
    start, end
        The period, in UTC.
    runs
        How many futures to draw, up to 1,000,000.
    max_magnitude
        Ends the model's law of magnitudes; by default 1.5 above the largest so far, up to 9.5.
        A fitted model's law has the training events' frequencies, with a Gutenberg–Richter tail.
    seed
        Of the random numbers; None gives other futures each time.

    Examples
    --------
    >>> import flexetas as fx
    >>> model = fx.studies.planted_model()
    >>> events = model.simulate("2000-01-01", "2001-01-01", seed=0)
    >>> week = fx.continuations(model, events, "2001-01-01", "2001-01-08", runs=100, seed=0)
    >>> week.counts().shape
    (100,)
    >>> 0 < week.probability(6, region=fx.Region.circle(3, 3, 20)) < 0.01
    True
    """
    start, end = to_period(start, end)
    runs = arguments.number(0, MOST_RUNS, whole=True)("runs", runs)
    rates, coverage = prepared(model, catalog, start, start)
    warn_of_unseen(model, start, end)
    model = replace(model, magnitudes=magnitudes_of(rates, 0, max_magnitude))
    check_room(model, start, end, runs)
    random, tables, stopped, room = seeded(seed), [], 0, MOST_EVENTS
    for first in range(0, runs, RUNS_AT_ONCE):
        count = min(RUNS_AT_ONCE, runs - first)
        # Most runs are short, which leaves room for the rare long one.
        most = max(MOST_EVENTS // runs, room // (2 * RUNS_AT_ONCE))
        table, cut = _drawn(rates, model.magnitudes, start, end, count, random, most)
        tables.append(table.assign(run=table["run"] + first))
        stopped, room = stopped + cut, room - len(table)
    warn_if_unbounded(model, stopped, runs)
    events = pd.concat(tables, ignore_index=True)
    maximum, later_seed = model.magnitudes.maximum, int(random.integers(2**63))
    return Continuations(
        model, start, end, runs, maximum, stopped, events, coverage, rates, later_seed
    )


def _drawn(
    rates: Rates,
    law: MagnitudeLaw,
    start: np.datetime64,
    end: np.datetime64,
    runs: int,
    random: np.random.Generator,
    most_events: int,
) -> tuple[pd.DataFrame, int]:
    """`simulate_runs`, with the columns of `Continuations.events`."""
    table, cut = simulate_runs(
        rates, law, start, end, runs=runs, seed=random, most_events=most_events
    )
    table["longitude"] -= 360 * np.round(table["longitude"] / 360)
    table["family"] = families(table.pop("parent").to_numpy())
    return table, cut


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
) -> tuple[Rates, Coverage]:
    """The rates and coverage by then, after warnings about what the model knows and lacks."""
    check_is_model(model)
    if model.end is not None and start < model.end:
        warn(
            f"The continuations start before the training period ends ({show_time(model.end)}), "
            "so the model has seen later events."
        )
    coverage = check_catalog(model, catalog, start, known_until, observed=bool(known_until > start))
    return rates_for_runs(model, catalog, start, known_until, coverage), coverage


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
        warn(" ".join(caveats))
