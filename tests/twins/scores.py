"""Plain NumPy versions of the forecast scores."""

import numpy as np


def rank_bins(values, levels):
    return np.searchsorted(levels, values, "left") + np.searchsorted(levels, values, "right")


def partial_auc(positives, negatives):
    """The mean over positives of max(0.5 - FPR, 0), averaged over each tie's interval."""
    ordered = np.sort(negatives)
    low = 1 - np.searchsorted(ordered, positives, "right") / len(ordered)
    high = 1 - np.searchsorted(ordered, positives, "left") / len(ordered)
    credit_low, credit_high = np.maximum(0.5 - low, 0), np.maximum(0.5 - high, 0)
    with np.errstate(invalid="ignore"):
        tied = (credit_low**2 - credit_high**2) / 2 / (high - low)
    return np.where(high > low, tied, credit_low).mean()


def bootstrap_differences(a, b, is_positive, samples, seed):
    """Redraw both classes in full, with the same draws for the two forecasts."""
    random = np.random.default_rng(seed)
    classes = np.flatnonzero(is_positive), np.flatnonzero(~is_positive)
    differences = np.empty(samples)
    for sample in range(samples):
        hits, others = (random.choice(members, len(members)) for members in classes)
        differences[sample] = partial_auc(a[hits], a[others]) - partial_auc(b[hits], b[others])
    return differences
