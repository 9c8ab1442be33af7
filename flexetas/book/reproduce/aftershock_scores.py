"""Scores of forecasts for the windows after a large shock, and their means with intervals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from flexetas.book.reproduce.sequences import FEWEST_FOR_MAP, WINDOWS, YEAR, Case
from flexetas.catalogs.cells import Cells
from flexetas.core.rates import Rates
from flexetas.core.simulation import simulate_runs
from flexetas.engine.threads import Array
from flexetas.models.model import Model

RESAMPLES = 2000
# A run stops at this many events, which is far above any window's 95% quantile.
MOST_EVENTS = 30_000
# In each benchmark, "large" events are at least this size, and so are its "great" shocks.
LARGE, GREAT = {"world": 6.0, "regional": 5.0}, {"world": 7.8, "regional": 6.0}


class Simulated(NamedTuple):
    """Each run's count from the counted magnitude up, and the chance of a large event."""

    counts: Array
    large: float


def benchmark_of(source: str) -> str:
    return "world" if source == "world" else "regional"


def simulated(case: Case, rates: Rates, window: str, runs: int) -> Simulated:
    """A window's futures, as `continuations` draws them from the events before it."""
    now = WINDOWS[window][0]
    start, end = case.period(window)
    table, _ = simulate_runs(
        rates,
        rates.magnitudes(now),
        start,
        end,
        runs=runs,
        seed=0,
        most_events=MOST_EVENTS,
        now=now,
    )
    run, magnitude = table["run"].to_numpy(), table["magnitude"].to_numpy() + 1e-6
    large = np.unique(run[magnitude >= LARGE[benchmark_of(case.source)]])
    return Simulated(np.bincount(run[magnitude >= case.counted], minlength=runs), len(large) / runs)


def sorted_crps(draws: Array, seen: Array) -> Array:
    """E|X − y| − E|X − X′| / 2, for sorted draws[..., run] of X and the outcomes y."""
    runs = draws.shape[-1]
    half_spread = draws @ (2 * np.arange(runs) + 1 - runs) / (runs * (runs - 1))
    return np.abs(draws - np.asarray(seen)[..., None]).mean(axis=-1) - half_spread


def count_scores(counts: Array, seen: int) -> dict[str, Any]:
    """The 90% range and the median of simulated counts, and the CRPS of ln(1 + count)."""
    low, median, high = np.quantile(counts, [0.05, 0.5, 0.95], method="inverted_cdf")
    crps = float(sorted_crps(np.sort(np.log1p(counts)), np.log1p(np.array(seen))))
    return {"seen": seen, "low": low, "median": median, "high": high, "crps": crps}


def window_scores(case: Case, rates: Rates, window: str, runs: int) -> dict[str, Any]:
    """The scores of a window's count, and its chance of a large event beside whether one came."""
    futures = simulated(case, rates, window, runs)
    came = case.catalog.between(*case.period(window)).magnitude
    large_seen = int((came >= LARGE[benchmark_of(case.source)]).any())
    row = count_scores(futures.counts, case.count(window))
    return row | {"large_forecast": futures.large, "large_seen": large_seen}


def map_score(case: Case, model: Model, window: str) -> float:
    """The mean ln of the forecast's share in each event's cell; NaN for too few events."""
    start, end = case.period(window)
    came = case.catalog.between(start, end)
    if window == YEAR or len(came) < FEWEST_FOR_MAP:
        return np.nan
    known = case.catalog.select(end=start)
    forecast = model.forecast(
        known, start, end, horizon=WINDOWS[window][1], cell_size=case.cell_size
    )
    rate = forecast["rate"].to_numpy()[0]
    cells = Cells(model.region, case.cell_size).locate(came.longitude, came.latitude)
    return float(np.log(rate[cells] / rate.sum()).mean())


def sequences_of(cases: list[Case]) -> dict[str, int]:
    """A number for each shock, shared by those whose boxes and first 38 days overlap."""
    near = [
        [
            one.source == other.source
            and abs(one.time - other.time) < np.timedelta64(38, "D")
            and one.catalog.region.shape.intersects(other.catalog.region.shape)  # type: ignore[union-attr]
            for other in cases
        ]
        for one in cases
    ]
    numbers = connected_components(np.array(near))[1]
    return {case.id: int(number) for case, number in zip(cases, numbers, strict=True)}


def summary(windows: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean scores and their differences from auto's, in each set of windows.

    The bias is ln(1 + median) − ln(1 + seen). The 95% intervals resample whole sequences, the same
    ones for every model.
    """
    windows = windows.assign(
        coverage=windows["seen"]
        .between(windows["low"], windows["high"])
        .where(windows["seen"].notna())
        .astype(float),
        bias=np.log1p(windows["median"]) - np.log1p(windows["seen"]),
    )
    benchmark, short = windows["source"].map(benchmark_of), windows["window"] != YEAR
    great = windows["magnitude"] >= benchmark.map(GREAT)
    sets = {}
    for name in ("regional", "world"):
        sets[name, "all"] = (benchmark == name) & short
        sets[name, "great shocks"] = (benchmark == name) & short & great
        for window in WINDOWS:
            sets[name, window] = (benchmark == name) & (windows["window"] == window)
    for name in ("california", "italy"):
        sets[name, "all"] = (windows["source"] == name) & short
        sets[name, YEAR] = (windows["source"] == name) & ~short
    tables = {key: _means(windows[chosen]) for key, chosen in sets.items() if chosen.any()}
    return pd.concat(tables, names=["shocks", "windows"]).reset_index()


def _means(windows: pd.DataFrame) -> pd.DataFrame:
    sequences = windows["sequence"].unique()
    even = np.ones(len(sequences)) / len(sequences)
    draws = np.random.default_rng(0).multinomial(len(sequences), even, RESAMPLES)
    keys = ["sequence", "id", "window"]
    by_model = {name: rows.set_index(keys) for name, rows in windows.groupby("model", sort=False)}

    def with_interval(name: str, values: pd.Series) -> dict[str, float]:
        if values.isna().all():
            return {}
        sums = values.groupby("sequence").agg(["sum", "count"]).reindex(sequences, fill_value=0)
        means = draws @ sums["sum"] / np.maximum(draws @ sums["count"], 1)
        low, high = np.quantile(means, [0.025, 0.975])
        return {name: values.mean(), f"{name}_low": low, f"{name}_high": high}

    table = {}
    for model, rows in by_model.items():
        row: dict[str, Any] = {"count": len(rows), "bias": rows["bias"].mean()}
        for score in ("coverage", "crps", "map"):
            row |= with_interval(score, rows[score])
        for score in ("crps", "map") if model != "auto" else ():
            row |= with_interval(f"{score}_less_auto", rows[score] - by_model["auto"][score])
        table[model] = row | rows[["large_forecast", "large_seen"]].sum(min_count=1).to_dict()
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("model")
