"""The numbers of an aftershock forecast, from simulated futures of the sequence."""

import json
import math
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexetas import __version__, arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.spreadsheets import write_table
from flexetas.catalogs.times import DAY, show_time
from flexetas.errors import FlexetasWarning, warn
from flexetas.files import atomic_path
from flexetas.forecasts.continuations import MOST_EVENTS, MOST_RUNS, Continuations, continuations
from flexetas.models.model import Model
from flexetas.studies.aftershocks import words
from flexetas.studies.aftershocks.sequence import AftershockSequence
from flexetas.summary import paragraphs_html, paragraphs_text, printable

WINDOWS = {"day": 1, "week": 7, "month": 30, "year": 365}
# Unless they are given, each window's runs are as many as hold about so many events.
EVENTS, FEWEST_RUNS, USUAL_RUNS, PILOT_RUNS = 1_200_000, 400, 10_000, 50
# Each run has room for so many times the usual number of events.
HEADROOM = 12
# With fewer runs that hold such an event, their share is too rough a probability.
FEWEST_HITS = 10


@dataclass(frozen=True, eq=False, repr=False)
class AftershockForecast:
    """What `forecast_aftershocks` gives. It shows itself as the answer in plain words.

    Attributes:
        sequence, model: What is forecast, and by what.
        futures: The `Continuations` of the "day", the "week", the "month" and the "year".
        week: The next week's expected events on a grid, as `Model.forecast` gives them.
        table: By window and magnitude, the `probability` of an event at least that large, and
            their number's `median` and 95% range, `low` to `high`. If the catalog goes on,
            `observed` counts those that came, and `complete` says if it reaches the window's end.
    """

    sequence: AftershockSequence
    model: Model
    futures: dict[str, Continuations]
    week: xr.Dataset
    table: pd.DataFrame

    def readable(self, what: str) -> pd.DataFrame:
        """The table as text, with a column for each window: "chance", "number" or "outcome"."""
        what = arguments.choice(*words.CELLS)("what", what)
        return words.readable(self.table, what)

    def to_usgs(self) -> dict[str, Any]:
        """The content of the USGS's forecast.json. Its `creationTime` is the forecast's time."""
        sequence, model, at = self.sequence, self.model, self.sequence.at
        magnitude = float(sequence.mainshock.magnitude[0])
        listed = _listed_magnitudes(sequence, self.futures["year"].max_magnitude)
        names = {"low": "p95minimum", "high": "p95maximum"}
        table = self.table[["probability", "median", *names]].rename(columns=names)
        return {
            "creationTime": _milliseconds(at),
            "expireTime": _milliseconds(at + WINDOWS["year"] * DAY),
            "advisoryTimeFrame": "1 Week",
            "observations": [
                {"magnitude": m, "count": len(sequence.so_far.select(min_magnitude=m))}
                for m in listed
            ],
            "model": {
                "name": f"flexetas {model.name}",
                "reference": f"flexetas {__version__}. {words.DISCLAIMER}",
                "parameters": {
                    "magMain": magnitude,
                    "mainshockTime": _milliseconds(sequence.mainshock.time[0]),
                    "region": json.loads(model.region.to_json()),
                    "minMagnitude": model.min_magnitude,
                    "maxMagnitude": self.futures["year"].max_magnitude,
                    "maxDepth": model.max_depth,
                    "trainStart": show_time(sequence.training.start),  # type: ignore[arg-type]
                    "trainEnd": show_time(sequence.training.end),  # type: ignore[arg-type]
                    "trainEvents": len(sequence.training),
                    "runs": {name: futures.runs for name, futures in self.futures.items()},
                },
            },
            "forecast": [
                {
                    "timeStart": _milliseconds(at),
                    "timeEnd": _milliseconds(at + days * DAY),
                    "label": f"1 {window.title()}",
                    "bins": table.loc[window].loc[listed].reset_index().to_dict("records"),
                    "aboveMainshockMag": {
                        "magnitude": magnitude,
                        "probability": float(table.loc[(window, magnitude), "probability"]),
                    },
                }
                for window, days in WINDOWS.items()
            ],
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write forecast.json, forecast.csv (the table) and model.nc into the folder."""
        with atomic_path(Path(folder, "forecast.json")) as scratch:
            scratch.write_text(json.dumps(self.to_usgs(), indent=1) + "\n", encoding="utf-8")
        write_table(self.table.reset_index(), Path(folder, "forecast.csv"))
        self.model.save(Path(folder, "model.nc"))

    def __repr__(self) -> str:
        return printable(paragraphs_text(words.answer(self.sequence, self.model, self.table)))

    def _repr_html_(self) -> str:
        return paragraphs_html(words.answer(self.sequence, self.model, self.table))


def forecast_aftershocks(
    sequence: AftershockSequence, *, runs: int | None = None, seed: Any = 0
) -> AftershockForecast:
    """Fit the sequence's model, and simulate the next day, week, month and year.

    `runs` defaults to 10,000, or to as few as 400 where each has thousands of events.
    """
    if runs is not None:
        runs = arguments.number(0, MOST_RUNS, whole=True)("runs", runs)
    model, random, known = sequence.fit(), arguments.seeded(seed), sequence.known
    futures = {
        window: _simulated(sequence, model, sequence.at + days * DAY, runs, random)
        for window, days in WINDOWS.items()
    }
    start, end = futures["week"].start, futures["week"].end
    _, _, south, north = model.region.bounds
    size = next((size for size in (0.02, 0.05, 0.1, 0.2) if (north - south) / size <= 110), 0.5)
    week = model.forecast(known, start, end, horizon=(end - start) / DAY, cell_size=size)
    return AftershockForecast(sequence, model, futures, week, _table(sequence, futures))


def _simulated(
    sequence: AftershockSequence,
    model: Model,
    end: np.datetime64,
    runs: int | None,
    random: np.random.Generator,
) -> Continuations:
    """Continuations from the end of the known events, in batches that leave each run room."""
    top = None
    if not model.learning:
        top = max(model.magnitudes.maximum, min(sequence.largest.magnitude[0] + 0.5, 10))

    def batch(count: int) -> Continuations:
        period = sequence.known.end, end
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*runs were cut short", FlexetasWarning)
            return continuations(
                model, sequence.known, *period, runs=count, max_magnitude=top, seed=random
            )

    usual = max(float(np.median(batch(PILOT_RUNS).counts())), 1)
    runs = runs or int(np.clip(round(EVENTS / usual, -2), FEWEST_RUNS, USUAL_RUNS))
    step = max(int(MOST_EVENTS / (HEADROOM * usual)), 1)
    batches = {first: batch(min(step, runs - first)) for first in range(0, runs, step)}
    events = [made.events.assign(run=made.events["run"] + first) for first, made in batches.items()]
    stopped = sum(made.stopped for made in batches.values())
    # Fewer than this lie beyond the 95% range anyway.
    if stopped > 0.02 * runs:
        warn(
            f"{stopped:,} of the {runs:,} futures up to {end.astype('datetime64[D]')} grew so "
            "large that they were cut short, so the upper ends of the ranges are too low.",
        )
    merged = pd.concat(events, ignore_index=True)
    return replace(batches[0], runs=runs, stopped=stopped, events=merged)


def _listed_magnitudes(sequence: AftershockSequence, maximum: float) -> list[float]:
    """The threshold, and the whole magnitudes above it up to 7 or to the largest shock's."""
    threshold = float(sequence.known.min_magnitude or 0)
    top = min(max(7, sequence.largest.magnitude[0]), maximum)
    return [threshold, *map(float, range(math.floor(threshold) + 1, math.floor(top) + 1))]


def _table(sequence: AftershockSequence, futures: dict[str, Continuations]) -> pd.DataFrame:
    at, later, year = sequence.at, sequence.later, futures["year"]
    shocks = float(sequence.mainshock.magnitude[0]), float(sequence.largest.magnitude[0])
    magnitudes = sorted({*_listed_magnitudes(sequence, year.max_magnitude), *shocks})
    rows = {}
    for window, made in futures.items():
        runs = replace(made, events=made.events[made.events["time"] >= at])
        for magnitude in magnitudes:
            low, median, high = runs.quantiles((0.025, 0.5, 0.975), magnitude)
            chance = _probability(runs, magnitude)
            row = {"probability": chance, "median": median, "low": low, "high": high}
            rows[window, magnitude] = row | _outcome(later, runs.end, magnitude)
    table = pd.DataFrame(
        rows.values(), pd.MultiIndex.from_tuples(rows, names=["window", "magnitude"])
    )
    # The estimates' noise must not put a longer window or a lower magnitude behind.
    numbers = ["probability", "median", "low", "high"]
    table[numbers] = table[numbers].groupby("magnitude").cummax().groupby("window").cummin()
    return table


def _probability(runs: Continuations, magnitude: float) -> float:
    """The share of runs with such an event, or for a rare one the mean of 1 − (1 − s)^N.

    N is a run's number of events, and s the magnitude law's share of events that are so large.
    """
    share = runs.probability(magnitude)
    if share * runs.runs >= FEWEST_HITS:
        return share
    law = runs.model.magnitudes
    large = law.probabilities[law.values >= magnitude - STORAGE_ERROR].sum()
    return float(np.mean(1 - (1 - large) ** runs.counts()))


def _outcome(later: Catalog | None, end: np.datetime64, magnitude: float) -> dict[str, Any]:
    if later is None:
        return {}
    seen = later.select(end=end, min_magnitude=magnitude)
    return {"observed": len(seen), "complete": bool(seen.end == end)}


def _milliseconds(time: np.datetime64) -> int:
    return int(time.astype("datetime64[ms]").astype(np.int64))
