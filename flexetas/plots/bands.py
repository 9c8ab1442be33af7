"""Figures of the uncertainty of a model's parts."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from flexetas import arguments
from flexetas.catalogs.region import Region
from flexetas.checks.bands import Bands
from flexetas.plots.fields import field_map
from flexetas.plots.maps import outline_path, project
from flexetas.plots.style import COLOURS, INK, axes_or_new

_CURVES = {
    "magnitude": ("magnitude_productivity", "Magnitude", "κ (direct offspring per event)"),
    "distance": ("distance", "Distance (km)", "Offspring density (per km²)"),
    "lag": ("lag", "Lag (days)", "Offspring density (per day)"),
}


def band_curve(bands: Bands, part: str, *, ax: Axes | None = None) -> Axes:
    """Plot κ by "magnitude", or g by "distance" or by "lag", with its band.

    The dashed line is the refits' median: its gap from the estimate is the estimator's bias.
    """
    name, xlabel, ylabel = _CURVES[arguments.choice(*_CURVES)("part", part)]
    ax, table = axes_or_new(ax), getattr(bands, name)
    x, estimate = table.index, table["estimate"]
    label = f"{100 * bands.level:g}% band"
    ax.fill_between(x, table["low"], table["high"], color=COLOURS[5], alpha=0.5, lw=0, label=label)
    ax.plot(x, estimate, color=COLOURS[0], lw=1.2, label="Estimate")
    ax.plot(x, estimate * table["bias"], color=COLOURS[1], lw=1, ls="--", label="Median refit")
    ax.set(xscale="linear" if part == "magnitude" else "log", xlabel=xlabel, ylabel=ylabel)
    ax.set_yscale("log")
    # A band may reach down to 0, which would squeeze the curve into a line.
    top = max(estimate.max(), 1e-9)
    ax.set_ylim(max(estimate.min(), top / 1e9) / 4, 4 * top)
    ax.grid(True)
    ax.legend(loc="lower right" if part == "magnitude" else "lower left")
    return ax


def background_band_map(bands: Bands, view: str = "width", *, ax: Axes | None = None) -> Axes:
    """Map the "low" or the "high" end of μ's band, its "width" relative to μ, or μ's "bias"."""
    arguments.choice("low", "high", "width", "bias")("view", view)
    maps = bands.background
    if view == "width":
        width = (maps["high"] - maps["low"]) / (2 * maps["estimate"])
        # Where μ is next to nothing the ratio is huge, and would leave the rest of the map blank.
        limits = (0, 1.5) if width.max() > 1.5 else None
        return _map(maps, width, ax, "Half the band's width ÷ μ", scale="linear", limits=limits)
    if view == "bias":
        return _map(maps, maps["bias"], ax, "Median refit ÷ μ", scale="ratio", limits=(1 / 3, 3))
    return _map(maps, maps[view], ax, "μ (events per km² per day)", scale="log")


def productivity_significance_map(bands: Bands, *, ax: Axes | None = None) -> Axes:
    """Map α, outlined and dotted where it differs from 1 by more than chance."""
    maps = bands.relative_productivity
    ax = _map(maps, maps["estimate"], ax, "Relative productivity α", scale="ratio")
    return _mark_differences(maps, ax)


def background_change_map(change: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Map what `Bands.background_change` returns, dotted where the change survives the bands."""
    ax = _map(change, change["ratio"], ax, "Later μ ÷ earlier μ", scale="ratio")
    return _mark_differences(change, ax)


def _map(maps: xr.Dataset, values: xr.DataArray, ax: Axes | None, label: str, **style: Any) -> Axes:
    region, size = Region.from_json(maps.attrs["region"]), maps.attrs["cell_size"]
    return field_map(region, values.to_numpy(), cell_size=size, label=label, ax=ax, **style)


def _mark_differences(maps: xr.Dataset, ax: Axes) -> Axes:
    differs = np.abs(np.nan_to_num(maps["differs"].to_numpy()))
    if differs.any():
        half = maps.attrs["cell_size"] / 2
        # The outermost cells are repeated at their far sides, so that marks reach the edge.
        longitude, latitude = (
            np.r_[middles[0] - half, middles, middles[-1] + half]
            for middles in (maps["longitude"].to_numpy(), maps["latitude"].to_numpy())
        )
        x, y = project(ax, *np.meshgrid(longitude, np.clip(latitude, -90, 90)))
        marked = np.pad(differs, 1, "edge")
        outline = outline_path(ax, Region.from_json(maps.attrs["region"]))
        # Dark marks on wider white ones, which show on any colour.
        for colour, halo in (("white", 0.9), (INK, 0)):
            # Axes.contourf, since the points are projected already.
            marks = Axes.contourf(ax, x, y, marked, [0.5, 2], colors="none", hatches=["..."])
            marks.set(edgecolor=colour, linewidth=0.6 + halo, hatch_linewidth=0.1 + halo)
            marks.set(zorder=2.8, gid="differs")
            marks.set_clip_path(outline, ax.transData)
    return ax
