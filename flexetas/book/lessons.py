"""The small examples with which the first chapters teach, and their pictures."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from flexetas.catalogs import sources
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region
from flexetas.plots.style import COLOURS, GREY, INK, axes_or_new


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


def six_events() -> np.ndarray:
    """The catalog that the first chapters work by hand: ten days in a square of 1°.

    The four rows are the time in days, x and y in degrees, and the magnitude.
    """
    return np.array(
        [
            [1.0, 3.0, 3.2, 3.3, 5.0, 7.0],
            [0.25, 0.60, 0.69, 0.74, 0.10, 0.51],
            [0.75, 0.40, 0.47, 0.38, 0.12, 0.32],
            [4.5, 6.0, 5.2, 4.2, 4.0, 4.3],
        ]
    )


def south_america_catalog() -> Catalog:
    """The paper's opening example: South America from June 2015 to May 2016, M ≥ 5, all depths."""
    region, start, end = Region.box(-90, -30, -60, 15), "2015-06-01", "2016-06-01"
    path = sources.find_catalog("south_america_2015_m5.csv", region, start, end, 5.0)
    return read_catalog(path).select(region=region, start=start, end=end, min_magnitude=5.0)


def hawkes_intensity(times: ArrayLike, *, end: float = 10, background: float = 0.5) -> Axes:
    """Plot λ(t) = background + Σ exp(−(t − tⱼ)) over events tⱼ < t, on [0, end]."""
    ax = axes_or_new(None)
    events = np.asarray(times, dtype=float)
    t = np.sort(np.concatenate([np.linspace(0, end, 800), events, np.nextafter(events, np.inf)]))
    lags = t[:, None] - events
    intensity = background + np.exp(-np.abs(lags)).sum(axis=1, where=lags > 0)
    ax.plot(t, intensity, color=COLOURS[0])
    ax.fill_between(t, background, intensity, color=COLOURS[5], alpha=0.35, lw=0, label="Triggered")
    ax.fill_between(t, 0, background, color=GREY, alpha=0.18, lw=0, label="Background")
    ax.plot(events, 0 * events, "o", color=COLOURS[1], ms=5, clip_on=False, zorder=3, label="Event")
    ax.set(xlabel="Time (days)", ylabel="Intensity λ (events per day)", xlim=(0, end), ylim=0)
    ax.legend(loc="upper right")
    return ax
