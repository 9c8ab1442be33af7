"""Each parent's seen mass of g, as a plain sum over the steps of completeness."""

import numpy as np


def seen_mass(times, until, bounds, factors):
    """Σ_k factor_k (G(end_k − t) − G(start_k − t)), for G = `until`, on the whole plane."""
    spent = until(np.maximum(np.subtract.outer(bounds, times), 0))
    return factors @ np.diff(spent, axis=0)
