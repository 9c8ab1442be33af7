"""Scoring a gridded forecast against what happened: partial ROC and Poisson likelihood."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import gammaln

from flexetas.catalogs.catalog import Catalog
from flexetas.errors import warn
from flexetas.forecasts.blocks import block_of
from flexetas.forecasts.grids import ForecastGrid, Positives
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
        log_likelihood: That sum itself, which a period without events has too.
        days, unknown_days: The days that were scored, and those that the catalog does not cover.
        roc: The corners of the whole ROC curve, as columns specificity and sensitivity.

    Without events the scores per event are NaN. So is the AUC if no cell-day is empty.
    """

    events: int
    partial_auc: float
    log_likelihood_per_event: float
    expected_events: float
    log_likelihood: float
    days: float
    unknown_days: float
    roc: pd.DataFrame = field(repr=False, compare=False)


def score(forecast: xr.Dataset, catalog: Catalog) -> Score:
    """Score a forecast on the events of `catalog` in its own region, thresholds and period.

    A cell-day is positive if it holds an event. The partial AUC is the mean over positives of
    max(0.5 − FPR, 0), where FPR is the share of negatives with a higher expected count, averaged
    over the interval of FPR where counts tie. Cells with coverage 0 are left out, and so are
    windows that the catalog does not wholly cover.

    A forecast may be cut to some of its days or cells first. One from `load_forecast` is read
    in pieces, so it need not fit in memory. An event in a cell with rate 0 gets a warning and a
    very low, finite likelihood.

    Parameters
    ----------
    forecast
        What `Model.forecast` or `load_forecast` returns.
    catalog
        What happened. It may hold more than the forecast covers.

    Examples
    --------
    >>> import flexetas as fx
    >>> truth = fx.studies.planted_model()
    >>> events = truth.simulate("2000-01-01", "2000-04-01", seed=0)
    >>> forecast = truth.forecast(events, "2000-01-01", "2000-04-01", cell_size=0.5)
    >>> 0.125 < fx.score(forecast, events).partial_auc < 0.5
    True
    """
    whole = ForecastGrid(forecast)
    held = whole.covered_by(catalog)
    grid = whole.during(held)
    if grid.tests_training():
        warn("The model was trained on some of the forecast's days, so its score flatters it.")
    positives = grid.positives(catalog)
    ranking = rank(grid, positives)
    blocks = tally(grid, positives, ranking)
    return Score(
        **scores_of(blocks),
        log_likelihood=float(blocks["log_likelihood"].sum()),
        days=float(grid.days.sum()),
        unknown_days=float(whole.days[~held].sum()),
        roc=_roc_curve(ranking),
    )


def block_sums(forecast: xr.Dataset, catalog: Catalog) -> pd.DataFrame:
    """The `tally` of a forecast's covered days, which can be pooled with those of others."""
    whole = ForecastGrid(forecast)
    grid = whole.during(whole.covered_by(catalog))
    positives = grid.positives(catalog)
    return tally(grid, positives, rank(grid, positives))


def tally(grid: ForecastGrid, positives: Positives, ranking: Ranking) -> pd.DataFrame:
    """The sums behind both scores, with a row for each block of time."""
    blocks = block_of(np.cumsum(grid.days) - grid.days, grid.days.sum())
    expected, counts = np.bincount(blocks, ranking.expected), positives.events
    terms = {
        "events": counts,
        "log_likelihood": counts * ranking.log_counts - gammaln(counts + 1),
        "positives": np.ones(len(counts)),
        "credits": ranking.credits,
    }
    where = blocks[positives.window]
    sums = {name: np.bincount(where, values, len(expected)) for name, values in terms.items()}
    sums["log_likelihood"] = sums["log_likelihood"] - expected
    # Windows longer than a block leave some blocks without any.
    return pd.DataFrame(sums | {"expected_events": expected}).loc[np.unique(blocks)]


def scores_of(blocks: pd.DataFrame) -> dict[str, Any]:
    """The numbers of a `Score`, from one tally or from several that are joined."""
    sums = blocks.sum(skipna=False).to_dict()
    return {
        "partial_auc": sums["credits"] / (sums["positives"] or np.nan),
        "log_likelihood_per_event": sums["log_likelihood"] / (sums["events"] or np.nan),
        "expected_events": sums["expected_events"],
        "events": int(sums["events"]),
    }


def _roc_curve(ranking: Ranking) -> pd.DataFrame:
    """Lower the alarm level through each positive's level; ties make a sloping step."""
    if not (len(ranking.levels) and ranking.negatives.any()):
        return pd.DataFrame(columns=["specificity", "sensitivity"], dtype=float)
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
