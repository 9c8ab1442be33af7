"""Scoring a gridded forecast against what happened: partial ROC and Poisson likelihood."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import gammaln

from flexetas.catalogs.catalog import Catalog
from flexetas.forecasts.grids import ForecastGrid
from flexetas.forecasts.ranking import Ranking, rank


@dataclass(frozen=True)
class Score:
    """How well a forecast did. Higher is better for both scores.

    Attributes:
        events: The events in the forecast's region, thresholds and period.
        partial_auc: The area under the ROC curve of cell-days over specificity 0.5 to 1, not
            rescaled: 0.125 by chance, 0.5 at best.
        log_likelihood_per_event: Σ (n ln Λ − Λ − ln n!) over cell-days, divided by `events`,
            where a cell-day has n events and the expected count Λ = rate × days.
        expected_events: Σ Λ, to set beside `events`.
        roc: The corners of the whole ROC curve, as columns specificity and sensitivity.
    """

    events: int
    partial_auc: float
    log_likelihood_per_event: float
    expected_events: float
    roc: pd.DataFrame = field(repr=False, compare=False)


def score(forecast: xr.Dataset, catalog: Catalog) -> Score:
    """Score a forecast on the events of `catalog` in its own region, thresholds and period.

    A cell-day is positive if it holds an event. The partial AUC is the mean over positives of
    max(0.5 − FPR, 0), where FPR is the share of negatives with a higher expected count, averaged
    over the interval of FPR where counts tie. Cells with coverage 0 are left out.

    A forecast may be cut to some of its days or cells first. One from `load_forecast` is read
    in pieces, so it need not fit in memory. With no event there is no score, and InputError
    says so; an event in a cell with rate 0 gets a warning and a very low, finite likelihood.
    """
    grid = ForecastGrid(forecast)
    positives = grid.positives(catalog)
    ranking = rank(grid, positives, catalog)
    counts = positives.events
    terms = counts * ranking.log_counts - gammaln(counts + 1)
    return Score(
        events=int(counts.sum()),
        partial_auc=float(ranking.credits.mean()),
        log_likelihood_per_event=float((terms.sum() - ranking.expected_events) / counts.sum()),
        expected_events=ranking.expected_events,
        roc=_roc_curve(ranking),
    )


def _roc_curve(ranking: Ranking) -> pd.DataFrame:
    """Lower the alarm level through each positive's level; ties make a sloping step."""
    false_alarms = np.column_stack(ranking.false_positive_rates)[::-1].ravel()
    hits = np.cumsum([0, *np.bincount(ranking.level_of)[::-1]]) / len(ranking.level_of)
    curve = {"specificity": 1 - np.r_[0, false_alarms, 1], "sensitivity": np.repeat(hits, 2)}
    return pd.DataFrame(curve).drop_duplicates(ignore_index=True)


def sensitivity_at(result: Score, specificity: ArrayLike) -> np.ndarray:
    """The share of active cell-days caught by the alarm that spares this share of the quiet."""
    curve = result.roc
    return np.interp(1 - np.asarray(specificity), 1 - curve["specificity"], curve["sensitivity"])


def specificity_at(result: Score, sensitivity: ArrayLike) -> np.ndarray:
    """The share of quiet cell-days spared by the first alarm to catch this share of the active."""
    curve = result.roc
    first = np.searchsorted(curve["sensitivity"], np.asarray(sensitivity, dtype=float))
    return curve["specificity"].to_numpy()[first]
