"""A figure for each of the paper's three questions, from what `effects` finds."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from flexetas.checks.effects import Effects, ratio_text
from flexetas.plots.fields import field_map
from flexetas.plots.maps import project
from flexetas.plots.style import COLOURS, GREY, INK, axes_or_new

_DIRECTION_BINS, _LAG_GROUPS = 12, 10


def zone_map(effects: Effects, *, ax: Axes | None = None) -> Axes:
    """Map the numbered zones, coloured by their relative productivity α, with the events."""
    region, events, zones = effects.model.region, effects.model.catalog, effects.zones
    boxes = shapely.box(*(zones[side] for side in ("west", "south", "east", "north")))

    def alpha(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        inside = shapely.intersects_xy(np.asarray(boxes)[:, None], longitude, latitude)
        return zones["alpha"].to_numpy()[inside.argmax(axis=0)]

    label = "Relative productivity α"
    ax = field_map(region, alpha, label=label, scale="ratio", limits=(0.2, 5), ax=ax)
    places = project(ax, events.longitude, events.latitude)
    ax.plot(*places, ".", color=INK, ms=1.5, mew=0, alpha=0.5, zorder=3, rasterized=True)
    card = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 0.8}
    for number, part in zip(zones.index, shapely.intersection(boxes, region.shape), strict=True):
        for ring in shapely.get_rings(shapely.get_parts(shapely.segmentize(part, 0.25))):
            ax.plot(*project(ax, *shapely.get_coordinates(ring).T), color=INK, lw=0.5, zorder=3)
        x, y = project(ax, *shapely.get_coordinates(part.representative_point())[0])
        ax.text(float(x), float(y), number, ha="center", va="center", size=8, bbox=card, zorder=5)
    return ax


def zone_intervals(effects: Effects, *, ax: Axes | None = None) -> Axes:
    """Plot α with its 95% interval in each zone of `zone_map`."""
    ax, zones = axes_or_new(ax), effects.zones
    ax.vlines(zones.index, zones["low"], zones["high"], color=COLOURS[0], lw=1.2)
    ax.plot(zones["alpha"], "o", color=COLOURS[0], ms=4)
    ax.axhline(1, color=GREY, lw=1, ls="--")
    ax.set(xlabel="Zone", xticks=zones.index, ylabel="Relative productivity α", yscale="log")
    # A zone with one sequence has an interval without end, which must not squeeze the others.
    reach = np.clip(1.2 * max(zones["high"].max(), 1 / zones["low"].min()), 3, 30)
    ax.set_ylim(min(1 / reach, zones["alpha"].min() / 1.2), max(reach, 1.2 * zones["alpha"].max()))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    return ax


def direction_curve(effects: Effects, *, ax: Axes | None = None) -> Axes:
    """Plot how often offspring lie in each direction from their parents, and the fitted ellipse.

    Opposite directions are joined, and the scale gives circles 1 in every direction.
    """
    ax, pairs = axes_or_new(ax), effects.pairs
    eta, theta = effects.table.loc["axis_ratio", "estimate"], effects.table.loc["theta", "estimate"]
    edges = np.linspace(0, 180, _DIRECTION_BINS + 1)
    shares = np.histogram(pairs["direction"] % 180, edges, weights=pairs["probability"])[0]
    ax.stairs(shares / shares.mean(), edges, fill=True, color=COLOURS[5], label="Offspring")
    angles = np.linspace(0, 180, 181)
    turn = np.radians(angles - theta)
    fitted = 1 / (np.cos(turn) ** 2 / eta + eta * np.sin(turn) ** 2)
    ax.plot(angles, fitted, color=COLOURS[1], label=f"Ellipse: η = {eta:.2f}, θ = {theta:.0f}°")
    ax.axhline(1, color=GREY, lw=1, ls="--", label="Circle")
    ax.set_xticks(range(0, 181, 45), ["0\nE", "45\nNE", "90\nN", "135\nNW", "180\nW"])
    ax.set(xlabel="Direction from the parent (degrees)", ylabel="Share ÷ that of circles")
    ax.set(xlim=(0, 180), ylim=(0, 1.5 * ax.get_ylim()[1]))
    ax.legend(loc="upper right")
    return ax


def spreading_curve(effects: Effects, *, ax: Axes | None = None) -> Axes:
    """Plot the median and the quartiles of offspring's distance against their lag.

    Each point holds a tenth of the offspring. Distances are scaled to a parent at the threshold,
    so the line is level if space and time do not interact.
    """
    ax, pairs = axes_or_new(ax), effects.pairs.sort_values("lag")
    before = (pairs["probability"].cumsum() - pairs["probability"]) / pairs["probability"].sum()
    # The latest pairs may be so unlikely that all of the probability lies before them.
    tenth = (before * _LAG_GROUPS).astype(int).clip(0, _LAG_GROUPS - 1)
    groups = [group for _, group in pairs.groupby(tenth)]

    def quartiles(column: str) -> np.ndarray:
        ranked = [group.sort_values(column) for group in groups]
        shares = [group["probability"].cumsum() / group["probability"].sum() for group in ranked]
        found = zip(shares, ranked, strict=True)
        return np.array([np.interp([0.25, 0.5, 0.75], s, group[column]) for s, group in found]).T

    lags, (low, median, high) = quartiles("lag")[1], quartiles("distance")
    ax.fill_between(lags, low, high, color=COLOURS[5], alpha=0.4, lw=0, label="Quartiles")
    ax.plot(lags, median, "o-", color=COLOURS[0], ms=4, label="Median")
    label = "Late ÷ early: " + ratio_text(effects.table.to_dict("index")["spreading"])
    ax.axvline(effects.split, color=COLOURS[1], lw=1, ls="--", label=label)
    ax.set(xscale="log", xlabel="Lag (days)", ylabel="Distance (km)", ylim=(0, 1.5 * high.max()))
    ax.legend(loc="upper left", frameon=True, framealpha=1, edgecolor="white")
    return ax
