"""Figures of a catalog: where and when its events fall, and how complete it is."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.completeness import completeness_over_time
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import days_between
from flexetas.checks.residuals import counts_in
from flexetas.errors import InputError
from flexetas.plots.fields import field_map
from flexetas.plots.maps import latitude_label, map_or_new, project
from flexetas.plots.style import COLOURS, GREY, INK, axes_or_new


def catalog_map(catalog: Catalog, *, ax: Axes | None = None) -> Axes:
    """Map the epicentres, with each circle's area growing with its magnitude."""
    ax = map_or_new(_region_of(catalog), ax)
    _circles(ax, *project(ax, catalog.longitude, catalog.latitude), catalog)
    return ax


def mark_events(catalog: Catalog, *, ax: Axes | None = None) -> Axes:
    """Star a few events on a map, such as the great earthquakes, with magnitude and year."""
    ax = map_or_new(_region_of(catalog), ax) if ax is None else ax
    x, y = project(ax, catalog.longitude, catalog.latitude)
    ax.scatter(x, y, s=130, marker="*", facecolor="white", edgecolor=INK, linewidth=0.8, zorder=5)
    thirds = np.quantile(ax.get_xlim(), [0.3, 0.7])
    for east, north, magnitude, time in zip(x, y, catalog.magnitude, catalog.time, strict=True):
        ax.annotate(
            f"M {magnitude:.1f}, {time.astype('datetime64[Y]')}",
            (east, north),
            xytext=(0, 8),
            textcoords="offset points",
            ha=("left", "center", "right")[np.searchsorted(thirds, east)],
            fontsize=7.5,
            zorder=6,
            path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
        )
    return ax


def latitude_time(catalog: Catalog, *, ax: Axes | None = None) -> Axes:
    """Plot latitude against time, where aftershock sequences stand out as vertical stripes."""
    ax = axes_or_new(ax)
    _circles(ax, catalog.time, catalog.latitude, catalog)
    ax.yaxis.set_major_formatter(latitude_label)
    ax.set(xlabel="Time (UTC)", ylabel="Latitude")
    ax.margins(x=0.01)
    return ax


def event_rate_map(
    catalog: Catalog, *, bandwidth: float | None = None, ax: Axes | None = None
) -> Axes:
    """Map all events per km² per day, smoothed by an edge-corrected Gaussian kernel.

    `bandwidth` is its standard deviation in degrees: by default 1/40 of the region's longer side.
    """
    region = _region_of(catalog)
    west, east, south, north = region.bounds
    side = max(east - west, north - south)
    bandwidth = side / 40 if bandwidth is None else bandwidth
    if not bandwidth > 0:
        raise InputError(f"The bandwidth is {bandwidth}. Give a positive number of degrees.")
    if len(catalog) < 2:
        raise InputError("A rate needs two events at least. Widen the selection.")
    start = catalog.time[0] if catalog.start is None else catalog.start
    end = catalog.time[-1] if catalog.end is None else catalog.end
    cells = Cells(region, side / 160)
    counts = counts_in(cells, catalog.longitude, catalog.latitude)
    events, area = (
        gaussian_filter(grid, bandwidth / cells.size, mode="constant", truncate=6)
        for grid in (counts, cells.area * cells.coverage)
    )
    rate = events / np.where(area > 0, area, np.nan) / days_between(start, end)
    return field_map(region, rate, cell_size=cells.size, label="Events per km² per day", ax=ax)


def completeness_history(catalog: Catalog, *, ax: Axes | None = None) -> Axes:
    """Plot magnitudes against time, with the running magnitude of completeness."""
    ax = axes_or_new(ax)
    history = completeness_over_time(catalog)
    ax.plot(catalog.time, catalog.magnitude, ".", ms=2, color=GREY, alpha=0.35, rasterized=True)
    ax.plot(history["time"], history["completeness"], color=COLOURS[1], label="Completeness")
    if catalog.min_magnitude is not None:
        ax.axhline(catalog.min_magnitude, color=COLOURS[0], lw=1, ls="--", label="Threshold")
    ax.set(xlabel="Time (UTC)", ylabel="Magnitude")
    ax.margins(x=0.01)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return ax


def _circles(ax: Axes, x: np.ndarray, y: np.ndarray, catalog: Catalog) -> None:
    if not len(catalog):
        return
    low, high = catalog.magnitude.min(), catalog.magnitude.max()
    smallest = np.clip(150 / np.sqrt(len(catalog)), 0.8, 9)

    def area(magnitude: Any) -> Any:
        return smallest * (160 / smallest) ** ((magnitude - low) / max(high - low, 4))

    order = np.argsort(catalog.magnitude, kind="stable")
    ax.scatter(
        x[order], y[order], s=area(catalog.magnitude[order]), color=COLOURS[1], alpha=0.55,
        edgecolor="white", linewidth=0.2, zorder=4, rasterized=True,
    )  # fmt: skip
    steps = np.arange(np.ceil(low - 0.05), high + 0.05) if high - low >= 1 else [low]
    style: dict[str, Any] = {"marker": "o", "ls": "", "color": COLOURS[1], "alpha": 0.6, "mew": 0}
    keys = [Line2D([], [], ms=np.sqrt(area(m)), label=f"M {m:.2g}", **style) for m in steps]
    ax.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        handletextpad=0.2,
        labelspacing=0.9,
        borderpad=0,
    )


def _region_of(catalog: Catalog) -> Region:
    """The catalog's region, or else the smallest box around its events."""
    if catalog.region is not None:
        return catalog.region
    if not len(catalog):
        raise InputError("The catalog has no events and no region to map. Select a region.")
    around = np.sort(catalog.longitude % 360)
    gaps = np.diff(around, append=around[0] + 360)
    west = (around[(gaps.argmax() + 1) % len(around)] + 180) % 360 - 180
    south, north = max(catalog.latitude.min() - 0.05, -90), min(catalog.latitude.max() + 0.05, 90)
    return Region.box(west - 0.05, west + min(360.05 - gaps.max(), 359.9), south, north)
