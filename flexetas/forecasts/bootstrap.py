"""The paper's bootstrap of two partial AUCs, which takes cell-days as independent."""

import math

import numpy as np

from flexetas.engine.ranks import rank_bins
from flexetas.forecasts.grids import ForecastGrid
from flexetas.forecasts.ranking import Ranking

_DRAWS_AT_ONCE = 1 << 20


def auc_differences(
    grids: tuple[ForecastGrid, ForecastGrid],
    a: Ranking,
    b: Ranking,
    samples: int,
    random: np.random.Generator,
) -> np.ndarray:
    """The partial AUC of a less that of b, in paired samples that are stratified by class.

    Each sample redraws the cell-days with events. Redrawing the far more numerous empty ones moves
    the difference by a mean of many small terms, so that part is drawn from its normal limit.
    """
    credits = a.credits - b.credits
    step = max(1, _DRAWS_AT_ONCE // len(credits))
    shapes = [(min(step, samples - done), len(credits)) for done in range(0, samples, step)]
    means = np.concatenate([random.choice(credits, shape).mean(axis=1) for shape in shapes])
    return means + random.normal(0, _spread_from_negatives(grids, a, b), samples)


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
