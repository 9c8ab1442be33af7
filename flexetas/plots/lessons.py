"""Pictures of a catalog small enough to number its events, for the first chapters."""

import numpy as np
from matplotlib.axes import Axes

from flexetas.plots.style import COLOURS, INK, axes_or_new


def probability_matrix(probabilities: np.ndarray, *, ax: Axes | None = None) -> Axes:
    """Shade and print the lower triangle of pᵢⱼ, counting events from 1."""
    ax = axes_or_new(ax)
    size = len(probabilities)
    ax.imshow(np.where(np.tri(size), probabilities, np.nan), cmap="Blues", vmin=-0.05, vmax=1)
    for i, j in np.argwhere(np.tri(size)).tolist():
        value = probabilities[i, j]
        ax.text(j, i, f"{value:.2f}", ha="center", va="center", c="white" if value > 0.6 else INK)
    ax.set_xticks(range(size), map(str, range(1, size + 1)))
    ax.set_yticks(range(size), map(str, range(1, size + 1)))
    ax.set(xlabel="Source j (diagonal: background)", ylabel="Event i")
    return ax


def numbered_events(
    x: np.ndarray, y: np.ndarray, magnitude: np.ndarray, *, ax: Axes | None = None
) -> Axes:
    """Map events in the unit square, as numbered circles that grow with magnitude."""
    ax = axes_or_new(ax)
    ax.scatter(x, y, 130 * 1.8 ** (magnitude - magnitude.min()), "white", ec=COLOURS[1], lw=1.3)
    for number, (east, north) in enumerate(zip(x, y, strict=True), 1):
        ax.text(east, north, str(number), ha="center", va="center_baseline")
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel="x (degrees)", ylabel="y (degrees)")
    return ax
