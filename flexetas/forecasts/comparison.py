"""Whether one forecast beats another by more than chance."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

from flexetas.catalogs.catalog import Catalog
from flexetas.engine.ranks import rank_bins
from flexetas.errors import InputError
from flexetas.forecasts.grids import ForecastGrid, Positives
from flexetas.forecasts.ranking import Ranking, rank

_DRAWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Comparison:
    """Forecast a against forecast b. Positive differences favour a; intervals are 95%.

    Attributes:
        auc_difference: The partial AUC of a, less that of b.
        auc_interval: The central range of that difference over the bootstrap samples.
        z: The difference over its bootstrap standard deviation.
        p_value: 1 − Φ(z): one-sided, and small when a is the better.
        gain_per_event: The information gain: a's Poisson log-likelihood per event, less b's.
        gain_interval: Student's interval for the gain, as in CSEP's paired T test.
    """

    auc_difference: float
    auc_interval: tuple[float, float]
    z: float
    p_value: float
    gain_per_event: float
    gain_interval: tuple[float, float]


def compare(
    forecast_a: xr.Dataset,
    forecast_b: xr.Dataset,
    catalog: Catalog,
    *,
    samples: int = 2000,
    seed: int = 0,
) -> Comparison:
    """Compare two forecasts of the same cells and days, by partial AUC and by likelihood.

    The bootstrap is paired and stratified by class. Each sample redraws the cell-days with
    events. Redrawing the far more numerous empty ones moves the difference by a mean of many
    small terms, so that part is drawn from its normal limit, with the variance of those terms.

    Both tests take cell-days as independent. Aftershocks cluster, so a difference that comes
    from one sequence is less certain than its interval says.
    """
    if not isinstance(samples, int | np.integer) or samples < 2:
        raise InputError(f"`samples` must be a whole number of at least 2, not {samples!r}.")
    grids = ForecastGrid(forecast_a), ForecastGrid(forecast_b)
    _check_alike(*grids)
    positives = grids[0].positives(catalog)
    if len(positives.events) < 2:
        raise InputError(
            "Only one cell-day has an event, so chance variation cannot be measured. "
            "Compare longer forecasts, or use `score` on each."
        )
    a, b = rank(grids[0], positives, catalog), rank(grids[1], positives, None)

    random = np.random.default_rng(seed)
    credits = a.credits - b.credits
    differences = _resampled_means(credits, samples, random)
    differences += random.normal(0, _spread_from_negatives(grids, a, b), samples)
    difference, spread = float(credits.mean()), float(differences.std(ddof=1))
    if spread > 1e-12:
        z = difference / spread
    else:
        z = 0.0 if abs(difference) < 1e-12 else math.copysign(math.inf, difference)
    low, high = np.quantile(differences, [0.025, 0.975])
    gain, margin = _information_gain(a, b, positives)
    return Comparison(
        auc_difference=difference,
        auc_interval=(float(low), float(high)),
        z=z,
        p_value=float(ndtr(-z)),
        gain_per_event=gain,
        gain_interval=(gain - margin, gain + margin),
    )


def _check_alike(a: ForecastGrid, b: ForecastGrid) -> None:
    def same(*names: str) -> bool:
        return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in names)

    thresholds = ("min_magnitude", "max_depth")
    alike = {
        "days": same("starts", "ends"),
        "cells": a.region == b.region and same("longitude", "latitude", "inside"),
        "thresholds": all(a.attributes.get(name) == b.attributes.get(name) for name in thresholds),
    }
    if not all(alike.values()):
        what = " and ".join(name for name, is_alike in alike.items() if not is_alike)
        raise InputError(
            f"The two forecasts differ in their {what}. Fit both models to the same selection, "
            "and forecast the same period with the same horizon and cell size."
        )


def _resampled_means(values: np.ndarray, samples: int, random: np.random.Generator) -> np.ndarray:
    step = max(1, _DRAWS_AT_ONCE // len(values))
    shapes = [(min(step, samples - done), len(values)) for done in range(0, samples, step)]
    return np.concatenate([random.choice(values, shape).mean(axis=1) for shape in shapes])


def _spread_from_negatives(
    grids: tuple[ForecastGrid, ForecastGrid], a: Ranking, b: Ranking
) -> float:
    """The standard deviation that resampling the negatives alone gives the AUC difference."""
    negatives = a.negatives.sum()
    on_a, on_b = (r.influence - r.influence @ r.negatives / negatives for r in (a, b))
    # The sweep takes in every cell-day, so the positives are taken out first.
    squares = -np.square(on_a[2 * a.level_of + 1] - on_b[2 * b.level_of + 1]).sum()
    for counts_a, counts_b in zip(grids[0].counts(), grids[1].counts(), strict=True):
        terms = on_a[rank_bins(counts_a.ravel(), a.levels)]
        terms -= on_b[rank_bins(counts_b.ravel(), b.levels)]
        squares += np.square(terms, out=terms).sum()
    return math.sqrt(max(squares, 0)) / negatives


def _information_gain(a: Ranking, b: Ranking, positives: Positives) -> tuple[float, float]:
    """The gain per event, and the half-width of its interval."""
    log_ratios = np.repeat(a.log_counts - b.log_counts, positives.events)
    events = len(log_ratios)
    gain = log_ratios.mean() - (a.expected_events - b.expected_events) / events
    margin = stdtrit(events - 1, 0.975) * log_ratios.std(ddof=1) / math.sqrt(events)
    return float(gain), float(margin)
