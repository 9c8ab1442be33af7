"""Whether a model's simulated daily counts have the right spread."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between, to_period
from flexetas.core.simulation import simulate_runs
from flexetas.forecasts.continuations import (
    MOST_EVENTS,
    checked_levels,
    prepared,
    warn_if_unbounded,
)
from flexetas.models.model import Model


def daily_quantiles(
    model: Model,
    catalog: Catalog,
    start: Any,
    end: Any,
    *,
    levels: Sequence[float] = (0.05, 0.5, 0.95),
    runs: int = 1000,
) -> pd.DataFrame:
    """Each day's observed count, beside the mean and quantiles simulated from the days before.

    Counts are whole, so a right model has `observed > table[0.95]` on at most 5% of days.
    Days that the catalog does not cover have no row.
    """
    start, end = to_period(start, end)
    runs, levels = arguments.number(0, 10_000, whole=True)("runs", runs), checked_levels(levels)
    rates, coverage = prepared(model, catalog, start, end)
    counted = catalog.select(min_magnitude=model.min_magnitude, max_depth=model.max_depth)
    bounds = np.r_[np.arange(start, end, np.timedelta64(1, "D")), end]
    random, rows, stopped = seeded(0), [], 0
    for day, next_day in pairwise(bounds):
        now = float(days_between(start, day))
        law = rates.magnitudes(now)
        table, cut = simulate_runs(
            rates,
            law,
            day,
            next_day,
            runs=runs,
            seed=random,
            most_events=MOST_EVENTS // runs,
            now=now,
        )
        counts = np.bincount(table["run"], minlength=runs)
        rows.append([counts.mean(), *np.quantile(counts, levels, method="inverted_cdf")])
        stopped += cut
    warn_if_unbounded(replace(model, magnitudes=law), stopped, runs * len(rows))
    days = pd.DataFrame(rows, pd.Index(bounds[:-1], name="day"), ["mean", *levels])
    times = counted.select(region=model.region).time
    days.insert(0, "observed", np.diff(np.searchsorted(times, bounds)))
    return days[coverage.holds(bounds[:-1], bounds[1:])]
