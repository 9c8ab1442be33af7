"""Scores of forecasts for the windows after a large shock, and their means with intervals."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.engine.threads import Array
from flexetas.forecasts.continuations import continuations
from flexetas.models.model import Model

WINDOWS = {"hour_to_day": (1 / 24, 1.0), "to_8_days": (1.0, 8.0), "to_38_days": (8.0, 38.0)}
RUNS, RESAMPLES, FEWEST_FOR_MAP = 1000, 2000, 5
LARGE, GREAT = 6.0, 7.8


def count_scores(counts: Array, seen: int) -> dict[str, Any]:
    """The 90% range of simulated counts, whether it holds, and the CRPS of ln(1 + count).

    The CRPS is E|X − y| − E|X − X′| / 2, for draws X and X′ and the outcome y.
    """
    low, median, high = np.quantile(counts, [0.05, 0.5, 0.95], method="inverted_cdf")
    logs, runs = np.sort(np.log1p(counts)), len(counts)
    half_spread = logs @ (2 * np.arange(runs) + 1 - runs) / runs**2
    crps = np.abs(logs - np.log1p(seen)).mean() - half_spread
    quantiles = {"low": low, "median": median, "high": high}
    return {"seen": seen, **quantiles, "coverage": int(low <= seen <= high), "crps": crps}


def period_of(time: np.datetime64, window: str) -> list[np.datetime64]:
    """The start and the end of a window after a shock at this time."""
    return [time + np.timedelta64(round(86400 * days), "s") for days in WINDOWS[window]]


def window_scores(
    model: Model, catalog: Catalog, time: np.datetime64, window: str, with_map: bool
) -> dict[str, Any]:
    """A model's scores in one window, from the events before it.

    `map` is the mean ln of the forecast's share in each event's 0.1° cell.
    """
    start, end = period_of(time, window)
    known, came = catalog.select(end=start), catalog.between(start, end)
    futures = continuations(model, known, start, end, runs=RUNS, seed=0)
    row = count_scores(futures.counts(), len(came))
    row["large_forecast"] = futures.probability(LARGE)
    row["large_seen"] = int((came.magnitude >= LARGE).any())
    if with_map and len(came) >= FEWEST_FOR_MAP:
        rate = model.forecast(known, start, end, horizon=WINDOWS[window][1])["rate"].to_numpy()[0]
        cells = Cells(model.region).locate(came.longitude, came.latitude)
        row["map"] = np.log(rate[cells] / rate.sum()).mean()
    return row


def summary(windows: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean scores, and their differences from auto's.

    The 95% intervals resample whole sequences, the same ones for every model.
    """
    shocks = windows["id"].unique()
    draws = np.random.default_rng(0).multinomial(
        len(shocks), np.ones(len(shocks)) / len(shocks), RESAMPLES
    )
    by_model = {
        name: rows.set_index(["id", "window"])
        for name, rows in windows.groupby("model", sort=False)
    }

    def with_interval(name: str, values: pd.Series) -> dict[str, float]:
        if values.isna().all():
            return {}
        sums = values.groupby("id").agg(["sum", "count"]).reindex(shocks, fill_value=0)
        low, high = np.nanquantile(draws @ sums["sum"] / (draws @ sums["count"]), [0.025, 0.975])
        return {name: values.mean(), f"{name}_low": low, f"{name}_high": high}

    table = []
    for model, rows in by_model.items():
        row: dict[str, Any] = {"model": model}
        for score in ("coverage", "crps", "map"):
            row |= with_interval(score, rows[score])
        row |= with_interval("coverage_great", rows["coverage"][rows["magnitude"] >= GREAT])
        for score in ("crps", "map") if model != "auto" else ():
            row |= with_interval(f"{score}_less_auto", rows[score] - by_model["auto"][score])
        row |= rows["crps"].groupby("window").mean()[list(WINDOWS)].add_prefix("crps_").to_dict()
        table.append(row | rows[["large_forecast", "large_seen"]].sum(min_count=1).to_dict())
    return pd.DataFrame(table)
