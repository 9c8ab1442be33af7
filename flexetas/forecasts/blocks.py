"""Intervals that allow for clustering, by leaving out one block of time after another.

The events of a sequence stand or fall together, so the unit of evidence is a block, not an event.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from flexetas.errors import InputError

# A fortnight holds most of a sequence's events, but its tail lasts for months, so a longer period
# gets longer blocks. On simulated years with large sequences, 95% intervals of a gain missed 7% of
# the time with 6 blocks, 9% with 12, and 15% with 26.
BLOCK_DAYS, MOST_BLOCKS = 14, 6
LEVEL = 0.05


def block_count(days: float, most: int = MOST_BLOCKS) -> int:
    """How many equal blocks a period of this length is cut into."""
    return int(np.clip(days // BLOCK_DAYS, 1, most))


def block_of(day: np.ndarray, days: float, most: int = MOST_BLOCKS) -> np.ndarray:
    """The block, counted from 0, of each time in a period of `days`."""
    count = block_count(days, most)
    return np.minimum(day * count // max(days, BLOCK_DAYS), count - 1).astype(int)


def check_blocks(events: np.ndarray) -> None:
    """Refuse a period unless two of its blocks, which hold so many events each, hold any."""
    if np.count_nonzero(events) < 2:
        raise InputError(
            f"Events cluster, so an interval needs events in two blocks of time, each of "
            f"{BLOCK_DAYS} days or more, and these all lie in one. Choose a longer period: "
            f"{2 * BLOCK_DAYS} days at least, and a year for a sharp answer. Days after a file's "
            "last event count only if you declare them with --covered."
        )


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error, and the degrees of freedom of that error."""

    value: float
    error: float
    freedom: float

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% interval."""
        margin = float(stdtrit(self.freedom, 1 - LEVEL / 2)) * self.error
        return self.value - margin, self.value + margin

    @property
    def z(self) -> float:
        """The value in standard errors. The floor keeps a difference of rounding from counting."""
        return self.value / max(self.error, 1e-12)

    @property
    def p_value(self) -> float:
        """One-sided: the chance of so high a value if the truth is 0."""
        return float(stdtr(self.freedom, -self.z))


def jackknife(value: float, without_each: np.ndarray, weights: np.ndarray) -> Estimate:
    """The error of a value, from its B values without each block and the blocks' weights in it.

    The error is √((B − 1) · their variance). Unequal blocks count as (Σ w)² / Σ w² equal ones, so
    a period that one sequence dominates has few degrees of freedom, and a wide interval.
    """
    error = np.sqrt((len(without_each) - 1) * without_each.var())
    blocks = weights.sum() ** 2 / (weights @ weights)
    return Estimate(float(value), float(error), max(float(blocks) - 1, 1))


def ratio_of_sums(totals: ArrayLike, counts: ArrayLike) -> Estimate:
    """Σ totals / Σ counts, from each block's total and its count of events."""
    totals, counts = np.asarray(totals, float), np.asarray(counts, float)
    check_blocks(counts)
    without_each = (totals.sum() - totals) / (counts.sum() - counts)
    return jackknife(totals.sum() / counts.sum(), without_each, counts)
