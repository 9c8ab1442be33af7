"""One forecast's lead over another, with an interval that allows for clustering.

`compare` takes events as independent. Here the unit is a block of days, so a lead that one
sequence supplies gets a wide interval. Sequences that outlast a block still narrow it a little.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln, stdtrit

from flexetas.catalogs.catalog import Catalog
from flexetas.forecasts.grids import ForecastGrid
from flexetas.forecasts.ranking import rank

BLOCK_DAYS = 14
# The columns of a lead in each score, and that score's sum and divisor in a tally.
GAIN, AUC = ("gain_per_event", "gain_low", "gain_high"), ("auc_difference", "auc_low", "auc_high")
_SCORES = {GAIN: ("log_likelihood", "events"), AUC: ("credits", "positives")}


def block_of(day: np.ndarray, days: float) -> np.ndarray:
    """The block of each day, counted from 0. The days left over join the last block."""
    return np.minimum(day // BLOCK_DAYS, max(days // BLOCK_DAYS - 1, 0)).astype(int)


def tally(forecast: xr.Dataset, catalog: Catalog) -> pd.DataFrame:
    """The sums behind both scores of a daily forecast, with a row for each block."""
    grid = ForecastGrid(forecast)
    positives = grid.positives(catalog)
    ranking, counts = rank(grid, positives, catalog), positives.events
    blocks = block_of(np.arange(len(grid.days)), len(grid.days))
    expected = np.bincount(blocks, np.concatenate([piece.sum(axis=1) for piece in grid.counts()]))
    terms = {
        "events": counts,
        "log_likelihood": counts * ranking.log_counts - gammaln(counts + 1),
        "positives": np.ones(len(counts)),
        "credits": ranking.credits,
    }
    sums = {n: np.bincount(blocks[positives.window], v, len(expected)) for n, v in terms.items()}
    sums["log_likelihood"] -= expected
    return pd.DataFrame(sums | {"expected_events": expected})


def scores(blocks: pd.DataFrame) -> dict[str, float]:
    """What `score` gives, from a tally."""
    sums = blocks.sum()
    return {
        "partial_auc": sums["credits"] / sums["positives"],
        "log_likelihood_per_event": sums["log_likelihood"] / sums["events"],
        "expected_events": sums["expected_events"],
        "events": int(sums["events"]),
    }


def lead(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, float]:
    """The first tally's scores less the second's, with 95% intervals."""
    found: dict[str, float] = {}
    for names, (total, divisor) in _SCORES.items():
        values = ratio_with_interval(first[total] - second[total], first[divisor])
        found |= zip(names, values, strict=True)
    return found


def ratio_with_interval(totals: pd.Series, divisors: pd.Series) -> tuple[float, float, float]:
    """Σ totals / Σ divisors, and its 95% interval by leaving out one block at a time."""
    ratio, count = totals.sum() / divisors.sum(), len(totals)
    without_each = (totals.sum() - totals) / (divisors.sum() - divisors)
    margin = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without_each.var(ddof=0))
    return ratio, ratio - margin, ratio + margin
