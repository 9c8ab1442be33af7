"""Scores and leads from forecasts' sums by blocks of time, which can be pooled over studies."""

import pandas as pd

from flexetas.forecasts.blocks import ratio_of_sums

# The columns of a lead in each score, and that score's sum and divisor in a tally.
GAIN, AUC = ("gain_per_event", "gain_low", "gain_high"), ("auc_difference", "auc_low", "auc_high")
_SCORES = {GAIN: ("log_likelihood", "events"), AUC: ("credits", "positives")}


def lead(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, float]:
    """The first tally's scores less the second's, with the intervals of `compare`."""
    found: dict[str, float] = {}
    for names, (total, divisor) in _SCORES.items():
        values = ratio_with_interval(first[total] - second[total], first[divisor])
        found |= zip(names, values, strict=True)
    return found


def ratio_with_interval(totals: pd.Series, counts: pd.Series) -> tuple[float, float, float]:
    """Σ totals / Σ counts over blocks, and its 95% interval."""
    ratio = ratio_of_sums(totals, counts)
    return ratio.value, *ratio.interval
