"""The figure of what changed through a training period, besides triggering."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from flexetas.catalogs.times import DAY
from flexetas.models.model import Model
from flexetas.plots.style import COLOURS, GREY, axes_or_new

# A dip is too brief for even steps of time, so it is also sampled after so many largest shocks.
SHOCKS = 10


def rate_history(model: Model, *, ax: Axes | None = None) -> Axes:
    """Plot `Model.over_time` under the observed rate: the background, and below it the detection.

    Where the catalog saw less than it does at the end, a dashed line is the part of the background
    that it saw.
    """
    even = model.over_time().index.to_numpy("datetime64[us]")
    events = model.catalog
    largest = events.time[np.argsort(events.magnitude)[-SHOCKS:]]
    after = np.add.outer(largest, DAY * np.r_[0, np.geomspace(1e-3, 30, 20)])
    course = model.over_time(np.union1d(even, after[after < even[-1]]))
    background, detected = course["background"], course["detected"]

    ax = axes_or_new(ax)
    bins = int(np.clip(len(events) // 15, 10, 80))
    edges = even[0] + (even[-1] - even[0]) * np.linspace(0, 1, bins + 1)
    rates = np.diff(np.searchsorted(events.time, edges)) / (np.diff(edges) / DAY)
    heights = np.r_[rates, rates[-1]]
    ax.fill_between(edges, heights, step="post", color=GREY, alpha=0.3, lw=0, label="Observed")
    ax.plot(background, color=COLOURS[0], label="Background")
    if model.detection and len(model.detection.lasting.changes):
        seen = model.over_time().prod(axis=1)
        ax.plot(seen, color=COLOURS[1], ls="--", lw=1, label="Background that was detected")
    # A great sequence would flatten all else.
    if rates.max() > 20 * background.max():
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.set(ylabel="Events a day", xlim=(even[0], even[-1]))
    ax.tick_params(labelbottom=False)
    ax.legend(loc="upper left")

    below = ax.inset_axes((0, -0.42, 1, 0.34), sharex=ax)
    below.plot(detected, color=COLOURS[1], lw=1)
    below.set(xlabel="Time (UTC)", ylabel="Detected", ylim=(0, 1.1 * max(detected.max(), 1)))
    below.yaxis.set_major_formatter(PercentFormatter(1))
    return ax
