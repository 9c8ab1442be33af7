"""The figure of a catalog's simulated futures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flexetas.catalogs.catalog import Catalog
from flexetas.plots.style import COLOURS, axes_or_new

if TYPE_CHECKING:
    from flexetas.forecasts.continuations import Continuations

_STEPS = 120


def continuation_fan(
    continuations: Continuations, catalog: Catalog | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot quantiles of the simulated count as it grows, with what `catalog` says happened."""
    ax = axes_or_new(ax)
    model, start, end = continuations.model, continuations.start, continuations.end
    times = start + (end - start) * np.linspace(0, 1, _STEPS + 1)
    events = continuations.events.sort_values("time")
    pieces = np.split(events["run"].to_numpy(), np.searchsorted(events["time"], times[:-1]))
    counts, quantiles = np.zeros(continuations.runs), []
    for runs in pieces:
        counts += np.bincount(runs, minlength=continuations.runs)
        quantiles.append(np.quantile(counts, [0.05, 0.25, 0.5, 0.75, 0.95], method="inverted_cdf"))
    lowest, low, middle, high, highest = np.transpose(quantiles)
    ax.fill_between(times, lowest, highest, color=COLOURS[5], alpha=0.3, lw=0, label="90% of runs")
    ax.fill_between(times, low, high, color=COLOURS[5], alpha=0.6, lw=0, label="50% of runs")
    ax.plot(times, middle, color=COLOURS[0], label="Median")
    if catalog is not None:
        seen = catalog.between(start, end).select(
            region=model.region, min_magnitude=model.min_magnitude, max_depth=model.max_depth
        )
        steps = np.r_[start, seen.time, seen.end], np.r_[np.arange(len(seen) + 1), len(seen)]
        ax.step(*steps, where="post", color=COLOURS[1], label="Observed")
    ax.set(xlabel="Time (UTC)", ylabel=f"Events of M ≥ {model.min_magnitude:g} so far", ylim=0)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.margins(x=0)
    ax.legend(loc="upper left")
    return ax
