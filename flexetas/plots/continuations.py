"""The figure of a catalog's simulated futures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import to_time
from flexetas.forecasts.continuations import Continuations
from flexetas.plots.style import COLOURS, GREY, axes_or_new

_STEPS = 120


def continuation_fan(
    continuations: Continuations,
    catalog: Catalog | None = None,
    *,
    since: Any = None,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot quantiles of the simulated count as it grows, with what `catalog` says happened.

    The wider band holds the share `level` of the runs. With `since`, such as a mainshock's time,
    the count starts with the catalog's events after that time.
    """
    ax = axes_or_new(ax)
    model, start, end = continuations.model, continuations.start, continuations.end
    tail = (1 - arguments.number(0.5, 1)("level", level)) / 2
    seen, so_far = None, 0
    if catalog is not None:
        first = start if since is None else min(to_time(since), start)
        seen = catalog.between(first, end).select(
            region=model.region, min_magnitude=model.min_magnitude, max_depth=model.max_depth
        )
        seen = seen if since is None else seen[seen.time > first]
        so_far = int(np.count_nonzero(seen.time < start))
    times = start + (end - start) * np.linspace(0, 1, _STEPS + 1)
    events, runs = continuations.events, continuations.runs
    steps = np.searchsorted(times[:-1], events["time"].to_numpy(), "right")
    order = np.argsort(steps.astype(np.int16), kind="stable")
    pieces = np.split(
        events["run"].to_numpy()[order], np.bincount(steps, minlength=_STEPS + 1).cumsum()[:-1]
    )
    counts, quantiles = np.full(runs, so_far), []
    levels = np.round([tail, 0.25, 0.5, 0.75, 1 - tail], 12)
    for piece in pieces:
        counts += np.bincount(piece, minlength=runs)
        quantiles.append(np.quantile(counts, levels, method="inverted_cdf"))
    lowest, low, middle, high, highest = np.transpose(quantiles)
    wide = f"{100 * level:g}% of runs"
    ax.fill_between(times, lowest, highest, color=COLOURS[5], alpha=0.3, lw=0, label=wide)
    ax.fill_between(times, low, high, color=COLOURS[5], alpha=0.6, lw=0, label="50% of runs")
    ax.plot(times, middle, color=COLOURS[0], label="Median")
    if seen is not None:
        line = np.r_[first, seen.time, seen.end], np.r_[np.arange(len(seen) + 1), len(seen)]
        ax.step(*line, where="post", color=COLOURS[1], label="Observed")
        if first < start:
            ax.axvline(start, color=GREY, lw=0.8, ls=":")  # type: ignore[arg-type]
    ax.set(xlabel="Time (UTC)", ylabel=f"Events of M ≥ {model.min_magnitude:g} so far", ylim=0)
    dates = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.margins(x=0)
    ax.legend(loc="upper left")
    return ax
