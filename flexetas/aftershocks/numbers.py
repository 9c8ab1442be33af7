"""The numbers of an aftershock forecast, from simulated futures of the sequence."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from flexetas.aftershocks.mainshock import size_of
from flexetas.aftershocks.sequence import AftershockSequence
from flexetas.catalogs.coverage import Coverage
from flexetas.catalogs.times import DAY
from flexetas.errors import FlexetasWarning, InputError, warn
from flexetas.forecasts.continuations import MOST_EVENTS, Continuations, continuations
from flexetas.models.model import Model
from flexetas.models.sufficiency import coverage_for

WINDOWS = {"day": 1, "week": 7, "month": 30, "year": 365}
# Unless they are given, the runs are as many as hold about so many events.
EVENTS, FEWEST_RUNS, USUAL_RUNS, PILOT_RUNS = 1_500_000, 400, 10_000, 50
# More would change no printed figure, and take minutes and gigabytes.
RUNS_LIMIT, EVENTS_LIMIT = 100_000, 10_000_000
# Each run has room for so many times the usual number of events.
HEADROOM = 12
# Earthquakes do damage from about this magnitude.
DAMAGING = 5


@dataclass(frozen=True, eq=False, repr=False)
class Numbers:
    """All that the words, the maps and the files are made from. See `AftershockForecast`."""

    sequence: AftershockSequence
    model: Model
    futures: dict[str, Continuations]
    week: xr.Dataset
    table: pd.DataFrame
    towns: pd.DataFrame
    coverage: Coverage


def simulated(
    sequence: AftershockSequence,
    model: Model,
    runs: int | None,
    max_magnitude: float | None,
    random: np.random.Generator,
) -> dict[str, Continuations]:
    """Futures of a year, in batches that leave each run room, and the same cut at each window."""
    ends = {window: sequence.at + days * DAY for window, days in WINDOWS.items()}

    def batch(count: int) -> Continuations:
        options: dict[str, Any] = {"runs": count, "max_magnitude": max_magnitude, "seed": random}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*runs were cut short", FlexetasWarning)
            return continuations(model, sequence.source, sequence.at, ends["year"], **options)

    usual = max(float(np.median(batch(PILOT_RUNS).counts())), 1)
    runs = runs or int(np.clip(round(EVENTS / usual, -2), FEWEST_RUNS, USUAL_RUNS))
    if runs > (most := max(int(EVENTS_LIMIT / usual), FEWEST_RUNS)):
        raise InputError(
            f"Each future of this sequence has about {usual:,.0f} events, and the limit for all "
            f"together is {EVENTS_LIMIT:,}. Give --runs {most} or fewer, or leave it out."
        )
    step = max(int(MOST_EVENTS / (HEADROOM * usual)), 1)
    batches = {first: batch(min(step, runs - first)) for first in range(0, runs, step)}
    stopped = sum(made.stopped for made in batches.values())
    # Fewer than this lie beyond the 95% range anyway.
    if stopped > 0.02 * runs:
        warn(
            f"{stopped:,} of the {runs:,} futures grew so large within a year that they were cut "
            "short, so the upper ends of the ranges are too low.",
        )
    tables = [made.events.assign(run=made.events["run"] + first) for first, made in batches.items()]
    events = pd.concat(tables, ignore_index=True)
    year = replace(batches[0], runs=runs, stopped=stopped)
    return {
        window: replace(year, end=end, events=events[events["time"] < end])
        for window, end in ends.items()
    }


def fractiles(counts: np.ndarray, chance: float, levels: ArrayLike) -> np.ndarray:
    """For each level, the least count whose cumulative chance reaches it.

    Whether any event comes is settled by the computed `chance`, and how many by the runs' `counts`.
    """
    some = np.maximum(np.quantile(counts, np.asarray(levels), method="inverted_cdf"), 1)
    return np.where(np.less_equal(levels, 1 - chance), 0, some)


def notable_magnitude(sequence: AftershockSequence) -> float:
    """The size that does damage, or a smaller one after a moderate shock."""
    whole = min(DAMAGING, math.floor(size_of(sequence.largest) - 1))
    return float(max(whole, sequence.known.min_magnitude or 0))


def headline_magnitude(sequence: AftershockSequence, table: pd.DataFrame) -> float:
    """The notable size, or else the next that is not all but certain to come within the week."""
    chances = table.loc["week", "probability"].loc[notable_magnitude(sequence) :]
    return float((chances <= 0.99).idxmax())


def table_of(sequence: AftershockSequence, futures: dict[str, Continuations]) -> pd.DataFrame:
    """Rows for the threshold, whole magnitudes up to 7 or the largest shock, and the shocks."""
    year, later = futures["year"], sequence.later
    threshold, largest = year.model.min_magnitude, size_of(sequence.largest)
    top = min(max(7, largest), year.max_magnitude)
    whole = map(float, range(math.ceil(threshold), math.floor(top) + 1))
    magnitudes = sorted({threshold, *whole, size_of(sequence.mainshock), largest})
    rows, coverage = {}, coverage_for(year.model, sequence.catalog, year.end)
    for window, runs in futures.items():
        for magnitude in magnitudes:
            chance = year.probability(magnitude, end=runs.end)
            low, median, high = fractiles(runs.counts(magnitude), chance, (0.025, 0.5, 0.975))
            row = {"probability": chance, "median": median, "low": low, "high": high}
            if later is not None:
                row["observed"] = len(later.select(end=runs.end, min_magnitude=magnitude))
                row["complete"] = bool(coverage.holds(np.array(runs.start), np.array(runs.end)))
            rows[window, magnitude] = row
    index = pd.MultiIndex.from_tuples(rows, names=["window", "magnitude"])
    return pd.DataFrame(rows.values(), index)
