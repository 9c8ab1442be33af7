"""What a catalog sees, by plain sums and maxima."""

import numpy as np


def seen_mass(times, until, bounds, factors):
    """Σ_k factor_k (G(end_k − t) − G(start_k − t)), for G = `until`, on the whole plane."""
    spent = until(np.maximum(np.subtract.outer(bounds, times), 0))
    return factors @ np.diff(spent, axis=0)


def coda_limit(times, magnitudes, coda, at):
    """max_j m_j − coda − 0.75 log10(t − t_j), over the events of the 100 days before each time."""
    lags = np.subtract.outer(at, times)
    heard = (lags > 0) & (lags < 100)
    saturated = np.where(magnitudes > 7, 7 + (magnitudes - 7) / 2, magnitudes)
    limits = saturated - coda - 0.75 * np.log10(np.where(heard, lags, 1))
    return np.where(heard, limits, -np.inf).max(axis=1)
