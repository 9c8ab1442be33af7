"""The steps to which a catalog's magnitudes and coordinates were rounded."""

from typing import NamedTuple

import numpy as np

from flexetas.catalogs.selection import STORAGE_ERROR

MAGNITUDE_STEPS = (0.5, 0.4, 0.3, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)
# Each step in degrees, with how far a printed value may lie from it. 1/60 is a minute of arc.
COORDINATE_STEPS = (
    *((step, 2e-5) for step in (1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.02)),
    (1 / 60, 5.1e-4),
    *((step, 2e-5) for step in (0.01, 0.005, 0.001)),
)
# Rounding matters once this share of the events, and this many, repeat another's epicentre.
REPEATED_SHARE, FEWEST_REPEATED = 0.01, 4


class Rounding(NamedTuple):
    """The values origin + k · size. A size of 0 stands for values that are not rounded."""

    size: float
    origin: float = 0.0

    def up(self, values: np.ndarray | float) -> np.ndarray:
        """The first step at or above each value."""
        if not self.size:
            return np.asarray(values, float)
        # A step that is itself printed rounded, such as a third, may lie a little to either side.
        slack = STORAGE_ERROR if self.size in MAGNITUDE_STEPS else 0.005
        count = np.ceil((np.asarray(values) - self.origin - slack) / self.size)
        return np.round(self.origin + count * self.size, 6)


def magnitude_steps(magnitudes: np.ndarray) -> Rounding:
    """The coarsest even steps, at any offset, on which nine in ten of the magnitudes lie."""
    values, counts = np.unique(magnitudes, return_counts=True)
    if len(values) < 2:
        return Rounding(0.0)
    origin = float(values[np.argmax(counts)])
    found = Rounding(0.0)
    # A few magnitudes can lie on coarse steps by chance.
    for size in MAGNITUDE_STEPS[0 if len(magnitudes) > 5 else MAGNITUDE_STEPS.index(0.1) :]:
        if np.average(_off(values - origin, size) < STORAGE_ERROR, weights=counts) > 0.9:
            found = Rounding(size, origin)
            break
    if found.size < 0.1 and len(magnitudes) >= 30 and len(values) <= min(300, len(magnitudes) / 2):
        # A converted scale has steps of any size, blurred by printing: look for their period.
        sizes = 1 / np.arange(1.9, 19, 0.005)
        waves = np.exp(2j * np.pi * np.outer(1 / sizes, values - origin)) @ counts / counts.sum()
        strong = np.flatnonzero(np.abs(waves) > 0.93)
        if len(strong):
            best = max(strong[strong < strong[0] + 100], key=lambda each: abs(waves[each]))
            shift = np.angle(waves[best]) / (2 * np.pi) * sizes[best]
            return Rounding(float(sizes[best]), origin + float(shift))
    return found


def share_in_tenths(magnitudes: np.ndarray, steps: Rounding) -> float:
    """The share that was rounded to 0.1 in a catalog of finer steps, if clearly more than none."""
    if steps.size >= 0.1 or not len(magnitudes):
        return 0.0
    chance = steps.size / 0.1
    share = (np.mean(_off(magnitudes, 0.1) < STORAGE_ERROR) - chance) / (1 - chance)
    return float(share) if share > 0.05 + 2 / np.sqrt(len(magnitudes)) else 0.0


def coordinate_steps(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """The step in degrees of each epicentre, or 0 where it is too fine to matter.

    Events may differ, as when the early years are coarser. A grid counts if it holds far more
    places than chance would put on it, and if events pile up on them.
    """
    places, rows, counts = np.unique(
        longitude + 1j * latitude, return_inverse=True, return_counts=True
    )
    steps = np.zeros(len(places))
    fewest = max(FEWEST_REPEATED, REPEATED_SHARE * len(rows))
    if len(rows) - len(places) < fewest:
        return steps[rows]
    for step, slack in COORDINATE_STEPS:
        left = np.flatnonzero(steps == 0)
        # A place's position within a cell, in units of the slack. A true grid has just one.
        turns = max(round(step / (2 * slack)), 1)
        x, y = (
            np.rint(values / step * turns).astype(np.int64) % turns
            for values in (places[left].real, places[left].imag)
        )
        _, phases, sizes = np.unique(x * turns + y, return_inverse=True, return_counts=True)
        second, first = np.sort(np.r_[0, 0, sizes])[-2:]
        if first > 3 * second + 4:
            on_grid = left[phases == np.argmax(sizes)]
            # A cluster tighter than the slack has one position too, but all in one cell.
            if len(np.unique(np.round((places[on_grid] - places[on_grid[0]]) / step))) > first / 2:
                matters = (counts[on_grid] - 1).sum() >= fewest
                steps[on_grid] = step if matters else -1
    return np.maximum(steps, 0)[rows]


def spread_over_their_days(days: np.ndarray, end: float) -> np.ndarray:
    """Sorted times in days, with those that are only dates moved to random times of their day.

    Far more events than any other share the time of day that stands for none. The order is kept,
    no event passes 0 or the `end`, and the draws are the same every time.
    """
    milliseconds = np.rint(days * 86_400_000) % 86_400_000
    _, which, counts = np.unique(milliseconds, return_inverse=True, return_counts=True)
    second, first = np.sort(np.r_[0, 0, counts])[-2:]
    if first <= 3 * second + 4:
        return days
    dated = which == np.argmax(counts)
    bounds = np.sort(np.r_[days[~dated], 0, end])
    room = np.minimum(bounds[np.searchsorted(bounds, days[dated], "right")] - days[dated], 1)
    spread = days.copy()
    spread[dated] = np.sort(days[dated] + room * np.random.default_rng(0).random(first))
    return spread


def _off(values: np.ndarray, size: float) -> np.ndarray:
    return np.abs(values - size * np.round(values / size))
