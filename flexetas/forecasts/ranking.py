"""Where the cell-days with events (positives) rank among those without (negatives)."""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.ranks import rank_bins
from flexetas.errors import warn
from flexetas.forecasts.grids import ForecastGrid, Positives

_MOST_FALSE_POSITIVES = 0.5  # the partial ROC curve runs over specificity 0.5 to 1


@dataclass(frozen=True)
class Ranking:
    """All that the scores need of a forecast. Bins are those of `rank_bins`."""

    levels: np.ndarray  # the distinct expected counts of the positives, rising
    level_of: np.ndarray  # each positive's position in `levels`
    negatives: np.ndarray  # how many negatives each bin holds
    expected: np.ndarray  # the events forecast in each window

    @property
    def false_positive_rates(self) -> tuple[np.ndarray, np.ndarray]:
        """For each level, the share of negatives above it, and the share at or above it."""
        from_top = np.cumsum(self.negatives[::-1])[::-1] / (self.negatives.sum() or np.nan)
        return from_top[2::2], from_top[1::2]

    @property
    def credits(self) -> np.ndarray:
        """Each positive's max(0.5 − FPR, 0), averaged over the interval of FPR where it ties."""
        low, high = self.false_positive_rates
        share = self._share_in_range()
        return (share * (_MOST_FALSE_POSITIVES - low - share * (high - low) / 2))[self.level_of]

    @property
    def influence(self) -> np.ndarray:
        """For each bin, the derivative of the partial AUC by its share of the negatives."""
        share = self._share_in_range()
        weight = np.bincount(self.level_of) / len(self.level_of)
        influence = np.zeros(len(self.negatives))
        # A negative above a level moves the level's whole interval; a tied one stretches it.
        influence[2::2] = -np.cumsum(weight * share)
        influence[1::2] = influence[:-1:2] - weight * share**2 / 2
        return influence

    @property
    def log_counts(self) -> np.ndarray:
        """The log of each positive's expected count, kept finite where that is 0."""
        return np.log(np.maximum(self.levels, np.finfo(np.float64).tiny))[self.level_of]

    def _share_in_range(self) -> np.ndarray:
        """For each level, how much of its interval of FPR lies below 0.5."""
        low, high = self.false_positive_rates
        room = _MOST_FALSE_POSITIVES - low
        share = np.divide(room, high - low, out=(room > 0).astype(np.float64), where=high > low)
        return np.clip(share, 0, 1)


def rank(grid: ForecastGrid, positives: Positives) -> Ranking:
    """Count the negatives between the positives' levels, in one sweep of the forecast."""
    counts = grid.counts_at(positives)
    levels, level_of = np.unique(counts, return_inverse=True)
    negatives = np.zeros(2 * len(levels) + 1, np.int64)
    totals = []
    for piece in grid.counts():
        if len(levels):
            negatives += np.bincount(rank_bins(piece.ravel(), levels), minlength=len(negatives))
        totals.append(piece.sum(axis=1))
    negatives[1::2] -= np.bincount(level_of)
    if 0 in levels:
        warn(
            f"The forecast has a rate of 0 where {positives.events[counts == 0].sum()} of the "
            "events fell, so its log-likelihood is minus infinity. Each of them is charged 708 "
            "instead, the log of the smallest number a float holds; the partial AUC is unaffected."
        )
    return Ranking(levels, level_of, negatives, np.concatenate(totals))
