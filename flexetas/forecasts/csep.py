"""Forecasts in the two text formats of CSEP, which pyCSEP loads."""

import os
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.errors import FlexetasWarning, InputError
from flexetas.files import atomic_path
from flexetas.forecasts.continuations import Continuations
from flexetas.forecasts.grids import ForecastGrid
from flexetas.models.model import Model

MAGNITUDE_BIN = 0.1
# The format needs a depth; without a threshold, this one lies below every earthquake.
DEEPEST = 1000.0
MOST_LINES = 100_000_000
EVENTS_AT_ONCE = 200_000


def save_csep_grid(forecast: xr.Dataset, model: Model, path: str | os.PathLike[str]) -> None:
    """Write the expected counts, summed over the forecast's windows, as a CSEP gridded forecast.

    `model` shares each cell's count among magnitude bins of 0.1. To export one window, select
    it first: `forecast.isel(time=[0])`. Cells outside the region are left out, and one that its
    edge cuts has the count of its inner part. Longitudes run from −180 to 180.
    Name the file `*.dat` for `csep.load_gridded_forecast`.
    """
    grid = ForecastGrid(forecast)
    if not isinstance(model, Model) or model.min_magnitude != forecast.attrs.get("min_magnitude"):
        raise InputError("Pass the model that made the forecast: its magnitudes fill the bins.")
    size = float(forecast.attrs["cell_size"])
    west, south = (
        edges.ravel()[grid.inside] - size / 2
        for edges in np.meshgrid(grid.longitude, grid.latitude)
    )
    turns = np.floor((west + 180 + 1e-9) / 360)
    west = west - 360 * turns
    if west.max() + size > 180 + 1e-9 or (np.ptp(turns) and not _is_whole(360 / size)):
        raise InputError(
            f"The cells of {size:g}° do not line up with the date line, as CSEP needs. "
            "Use a cell size that divides 180, and a western edge that is a multiple of it."
        )
    shares = magnitude_shares(model)
    if len(west) * len(shares) > MOST_LINES:
        raise InputError(
            f"{len(west):,} cells of {len(shares)} magnitude bins are more than {MOST_LINES:,} "
            "lines. Use larger cells (--cell-size)."
        )
    if forecast.attrs.get("kind") == "start-of-day":
        warnings.warn(
            "A start-of-day forecast ranks cells but gives no counts, which CSEP's tests need. "
            "Use the kind 'expected'.",
            FlexetasWarning,
            stacklevel=2,
        )
    counts = np.sum([piece.sum(axis=0) for piece in grid.counts()], axis=0)
    depths = _numbers(0, DEEPEST if model.max_depth is None else model.max_depth)
    lowest = model.min_magnitude + MAGNITUDE_BIN * np.arange(len(shares))
    bins = [_numbers(low, low + MAGNITUDE_BIN) for low in lowest]
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:
        for cell in np.lexsort((south, west)):
            box = _numbers(west[cell], west[cell] + size, south[cell], south[cell] + size)
            file.writelines(
                f"{box} {depths} {magnitudes} {count:.9e} 1\n"
                for magnitudes, count in zip(bins, (counts[cell] * shares).tolist(), strict=True)
            )


def magnitude_shares(model: Model) -> np.ndarray:
    """The share of the model's events in each bin from its threshold to its maximum magnitude."""
    law = model.magnitudes
    excess = np.maximum(law.values - model.min_magnitude, 0) + STORAGE_ERROR
    return np.trim_zeros(np.bincount((excess / MAGNITUDE_BIN).astype(int), law.probabilities), "b")


def save_csep_catalogs(continuations: Continuations, path: str | os.PathLike[str]) -> None:
    """Write continuations as a CSEP catalog forecast, for `csep.load_catalog_forecast`.

    A run without events gets a line with its catalog_id alone, so that it still counts.
    Depths are not simulated, and are written as 0. Longitudes run from −180 to 180.
    """
    if not isinstance(continuations, Continuations):
        raise InputError(
            f"A {type(continuations).__name__} is no set of catalogs. Pass what continuations "
            "returns, or use save_csep_grid for a gridded forecast."
        )
    events = continuations.events
    empty = pd.DataFrame({"run": np.flatnonzero(continuations.counts() == 0)})
    rows = pd.concat([events, empty]).sort_values("run", kind="stable")
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        for first in range(0, len(rows), EVENTS_AT_ONCE):
            part = rows.iloc[first : first + EVENTS_AT_ONCE]
            times, real = part["time"].to_numpy("datetime64[us]"), part["time"].notna().to_numpy()
            columns = {
                "lon": part["longitude"].to_numpy(),
                "lat": part["latitude"].to_numpy(),
                "mag": part["magnitude"].round(6).to_numpy(),
                "time_string": np.where(real, np.datetime_as_string(times), ""),
                "depth": np.where(real, "0", ""),
                "catalog_id": part["run"].to_numpy(),
                "event_id": np.where(real, part.index.to_numpy().astype(str), ""),
            }
            pd.DataFrame(columns).to_csv(file, index=False, header=not first, lineterminator="\n")


def _numbers(*values: float) -> str:
    return " ".join(str(round(float(value), 8) + 0.0) for value in values)


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-6
