"""Systematic sampling, in which each row's count is within 1 of its mean."""

import numpy as np

from flexetas.engine.threads import Array


def evenly_chosen(expected: Array) -> Array:
    """Rows, each about as often as expected and with no chance in it."""
    ladder = np.cumsum(expected)
    return np.searchsorted(ladder, np.arange(0.5, ladder.max(initial=0)))


def even_counts(means: Array, random: np.random.Generator) -> Array:
    """Random whole numbers with these means."""
    return np.diff(np.floor(np.cumsum(means) + random.random()), prepend=0).astype(int)
