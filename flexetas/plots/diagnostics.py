"""Figures of a model's diagnostics, and of the families into which it sorts events."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator
from scipy.stats import kstwo

from flexetas import arguments
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import days_between
from flexetas.checks.declustering import family_trees
from flexetas.checks.diagnostics import Diagnostics
from flexetas.models.model import Model
from flexetas.numerics import TINY
from flexetas.plots.fields import field_map
from flexetas.plots.maps import latitude_label, map_or_new, project
from flexetas.plots.style import COLOURS, GREY, INK, axes_or_new

# Brownian motion on [0, 1] stays within this distance of 0 with probability 0.95.
_BROWNIAN_LIMIT = 2.2414
_CHANCE: dict[str, Any] = {"color": GREY, "alpha": 0.18, "lw": 0, "label": "95% limits"}


def time_residuals(
    diagnostics: Diagnostics, *, view: str = "counts", ax: Axes | None = None
) -> Axes:
    """Plot the transformed times against what the model allows.

    "counts" is the observed number of events less the expected, which rises where the model
    expects too few. "gaps" is the KS test: the distribution of the gaps less the exponential.
    Under the model the whole curve stays inside the band 95 times in 100.
    """
    arguments.choice("counts", "gaps")("view", view)
    ax = axes_or_new(ax)
    times, count = diagnostics.transformed_times, diagnostics.events
    if view == "counts":
        end, unit = diagnostics.expected_events, 1
        limit = _BROWNIAN_LIMIT * np.sqrt(end)
        ax.set(xlabel="Transformed time (expected events)", ylabel="Observed − expected events")
    else:
        times = np.sort(-np.expm1(-np.diff(times, prepend=0)))
        end, unit, limit = 1, count, kstwo.ppf(0.95, count)
        ax.set(xlabel="Exponential quantile of the gap", ylabel="Observed − expected share")
    x = np.r_[0, np.repeat(times, 2), end]
    ax.fill_between([0, end], -limit, limit, **_CHANCE)
    ax.axhline(0, color=GREY, lw=0.7)
    ax.plot(x, np.repeat(np.arange(count + 1), 2) / unit - x, color=COLOURS[0], lw=1.1)
    ax.set_xlim(0, end)
    ax.margins(y=0.1)
    _legend_above(ax)
    return ax


def residual_map(diagnostics: Diagnostics, *, ax: Axes | None = None) -> Axes:
    """Map each cell's residual: red where more events happened than the model expected."""
    cells = diagnostics.cells
    return field_map(
        diagnostics.model.region,
        cells["residual"].to_numpy(),
        cell_size=cells.attrs["cell_size"],
        label="Residual (standard deviations)",
        scale="difference",
        limits=(-5, 5),
        ax=ax,
    )


def super_thinning_map(diagnostics: Diagnostics, *, ax: Axes | None = None) -> Axes:
    """Map the super-thinned points. Clumps mean that λ is too low there, and holes too high."""
    ax = map_or_new(diagnostics.model.region, ax)
    points = diagnostics.thinned
    size = np.clip(4000 / max(len(points), 1), 0.5, 12)
    for added, label, colour in ((True, "Added", COLOURS[0]), (False, "Kept", COLOURS[1])):
        chosen = points[points["added"] == added]
        x, y = project(ax, chosen["longitude"].to_numpy(), chosen["latitude"].to_numpy())
        ax.scatter(x, y, s=size, color=colour, lw=0, label=label, zorder=4, rasterized=True)
    style = {"handletextpad": 0, "borderpad": 0, "markerscale": np.sqrt(20 / size)}
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **style)
    return ax


def magnitude_distribution(diagnostics: Diagnostics, *, ax: Axes | None = None) -> Axes:
    """Plot the events at or above each magnitude, with the b-value's line and the model's law."""
    ax = axes_or_new(ax)
    magnitudes, law = np.sort(diagnostics.catalog.magnitude), diagnostics.model.magnitudes
    lowest, count = diagnostics.model.min_magnitude, len(magnitudes)
    steps = np.arange(lowest, max(magnitudes[-1], lowest + 0.2) + 0.05, 0.1)
    above = count - np.searchsorted(magnitudes, steps - STORAGE_ERROR)
    ax.plot(steps[above > 0], above[above > 0], "o", ms=3, color=INK, label="Observed", zorder=3)
    shares = (law.values >= steps[:, None] - STORAGE_ERROR) @ law.probabilities
    ax.plot(steps[shares > 0], count * shares[shares > 0], color=COLOURS[0], label="Model's law")
    if b := diagnostics.b_value:
        ends = np.array([b.threshold, steps[-1]])
        label = f"b = {b.value:.2f} ± {b.standard_error:.2f}"
        line = b.events * 10 ** (-b.value * (ends - b.threshold))
        ax.plot(ends, line, color=COLOURS[1], ls="--", lw=1.2, label=label)
    ax.set(yscale="log", xlabel="Magnitude", ylabel="Events at or above", ylim=(0.5, 2 * count))
    ax.grid(True)
    ax.legend(loc="upper right")
    return ax


def branching_curve(diagnostics: Diagnostics, *, ax: Axes | None = None) -> Axes:
    """Plot the branching ratio against the maximum magnitude that the model is allowed."""
    ax = axes_or_new(ax)
    model, ratio = diagnostics.model, diagnostics.branching_ratio
    law = model.magnitudes
    kappa = model.magnitude_productivity(law.values)
    means = np.cumsum(law.frequencies * kappa) / np.cumsum(law.frequencies)
    ratios = means * ratio / (law.probabilities @ kappa + TINY)
    shown = law.values <= law.maximum + 1
    ax.axhline(1, color=COLOURS[1], ls="--", lw=1.2, label="Critical")
    ax.plot(law.values[shown], ratios[shown], color=COLOURS[0])
    ax.plot(law.maximum, ratio, "o", color=COLOURS[0], label=f"Model: {ratio:.2f}")
    ax.set(xlabel="Maximum magnitude", ylabel="Branching ratio")
    ax.set_ylim(0, 1.15 * max(1, ratios[shown].max()))
    ax.grid(True)
    _legend_above(ax)
    return ax


def family_tree(model: Model, event: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the family of row `event` of `model.events`, by default of the largest event.

    Circles grow with magnitude, and a link is darker the likelier it is. Time runs from the
    family's largest event, and is logarithmic beyond a quarter of an hour either way.
    """
    events = family_trees(model)
    if event is None:
        event = int(events["magnitude"].argmax())
    event = arguments.number(0, len(events) - 1, whole=True, closed=True)("event", event)
    ax = axes_or_new(ax)
    family = events[events["family"] == events["family"].iloc[event]]
    largest = family["magnitude"].idxmax()
    days = days_between(model.catalog.time[largest], model.catalog.time)
    ax.set_xscale("symlog", linthresh=0.01, linscale=0.6)
    places = np.column_stack([days, events["latitude"]])
    children = family[family["generation"] > 0]
    links = np.stack([places[children["parent"]], places[children.index]], axis=1)
    shades = to_rgba_array([GREY] * len(children))
    shades[:, 3] = 0.08 + 0.6 * children["parent_probability"].clip(0, 1)
    ax.add_collection(LineCollection(list(links), colors=shades, lw=0.6, rasterized=True))
    excess = family["magnitude"] - model.min_magnitude
    smallest = np.clip(120 / np.sqrt(len(family)), 2, 18)
    areas = smallest * (200 / smallest) ** (excess / max(excess.max(), 3))
    ranks = family["generation"].clip(upper=3)
    for rank, label in enumerate(["First event", "Children", "Grandchildren", "Later"]):
        if (chosen := ranks == rank).any():
            x, y = places[family.index[chosen]].T
            ax.scatter(
                x, y, s=areas[chosen], color=COLOURS[(1, 0, 2, 4)[rank]],
                edgecolor="white", lw=0.2, label=label, zorder=3 + (rank == 0), rasterized=True,
            )  # fmt: skip
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(latitude_label)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    when = model.catalog.time[largest].astype("datetime64[D]")
    magnitude = model.catalog.magnitude[largest]
    ax.set(xlabel=f"Days from the M {magnitude:.1f} of {when}", ylabel="Latitude")
    for handle in _legend_above(ax).legend_handles:
        handle.set_sizes([20])
    return ax


def _legend_above(ax: Axes) -> Any:
    style = {"borderaxespad": 0, "handletextpad": 0.4, "columnspacing": 1}
    return ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, **style)
