"""Figures of forecasts and of their scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import to_time, to_timedelta
from flexetas.errors import InputError
from flexetas.forecasts.scoring import Score
from flexetas.plots.fields import field_map
from flexetas.plots.maps import project
from flexetas.plots.style import GREY, INK, axes_or_new, literal

RATE_LABEL = "Events per cell per day"
EVENT_COLOUR = "#7df9ff"


def forecast_map(
    forecast: xr.Dataset, day: Any, catalog: Catalog | None = None, *, ax: Axes | None = None
) -> Axes:
    """Map the forecast for the window that holds `day`, and circle the events that then came."""
    starts, ends = windows(forecast)
    found = np.flatnonzero((starts <= to_time(day)) & (to_time(day) < ends))
    if not found.size:
        first, last = np.datetime_as_string([starts[0], ends[-1]], "D")
        raise InputError(f"The forecast does not cover {day}. Choose from {first} up to {last}.")
    cells = Cells.of_forecast(forecast.attrs)
    ax = field_map(
        cells.region,
        forecast["rate"].isel(time=found[0]).to_numpy(),
        cell_size=cells.size,
        corner=cells.corner,
        label=RATE_LABEL,
        ax=ax,
    )
    if catalog is not None:
        events = targets(forecast, catalog, starts[found[0]], ends[found[0]])
        ax.scatter(
            *project(ax, events.longitude, events.latitude),
            s=event_size(forecast, events) ** 2,
            facecolor=EVENT_COLOUR,
            edgecolor=INK,
            linewidth=0.6,
            alpha=0.8,
            zorder=5,
            gid="events",
        )
    window = _window_name(starts[found[0]], ends[found[0]])
    ax.set_title(f"{window}, M ≥ {forecast.attrs['min_magnitude']:g}", loc="left")
    return ax


def _window_name(start: np.datetime64, end: np.datetime64) -> str:
    """A whole day by its date, and any other window by its length and start."""
    days = (end - start) / np.timedelta64(1, "D")
    first = np.datetime_as_string(start, "m").removesuffix("T00:00").replace("T", " ")
    if days == 1 and " " not in first:
        return first
    return f"{days:.4g} day{'s' * int(days != 1)} from\n{first}"


def roc_curves(scores: Mapping[str, Score], *, ax: Axes | None = None) -> Axes:
    """Plot each named score's ROC curve over the specificities that the partial AUC covers."""
    ax = axes_or_new(ax)
    for number, (name, score) in enumerate(scores.items()):
        ax.plot(
            score.roc["specificity"],
            score.roc["sensitivity"],
            lw=1.3,
            ls=("-", "--", "-.", ":")[number % 4],
            label=f"{literal(name)}  ({score.partial_auc:.4f})",
        )
    ax.plot([1, 0.5], [0, 0.5], color=GREY, lw=0.8, label="Chance  (0.1250)")
    ax.set(xlim=(1.005, 0.5), ylim=(0, 1.01))
    ax.set_xlabel("Specificity (share of quiet cells with no alarm)")
    ax.set_ylabel("Sensitivity (share of active cells caught)")
    ax.grid(True)
    ax.legend(title="Partial AUC", loc="upper left", bbox_to_anchor=(1, 1), alignment="left")
    return ax


def windows(forecast: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The start and the end of each window of a forecast."""
    starts = np.atleast_1d(forecast["time"].to_numpy()).astype("datetime64[us]")
    if "time" not in forecast.dims or not starts.size:
        raise InputError("The forecast has no time axis. Select a range: sel(time=slice(a, b)).")
    return starts, starts + to_timedelta(forecast["days"].to_numpy())


def targets(
    forecast: xr.Dataset, catalog: Catalog, start: np.datetime64, end: np.datetime64
) -> Catalog:
    """The events in [start, end) that meet the forecast's region and thresholds."""
    return catalog[(catalog.time >= start) & (catalog.time < end)].select(
        region=Region.from_json(forecast.attrs["region"]),
        min_magnitude=forecast.attrs["min_magnitude"],
        max_depth=forecast.attrs.get("max_depth"),
    )


def event_size(forecast: xr.Dataset, events: Catalog) -> np.ndarray:
    """The diameter in points of each event's circle."""
    return 3 * 1.5 ** np.minimum(events.magnitude - forecast.attrs["min_magnitude"], 4.5)
