"""Forecasts in the two text formats of CSEP, and observed catalogs, as pyCSEP takes them."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from flexetas.catalogs.catalog import Catalog, check_is_catalog, extra_column
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.errors import InputError, warn
from flexetas.files import atomic_path, check_output
from flexetas.forecasts.continuations import Continuations
from flexetas.forecasts.csep_grids import CsepGrid, Gatherer, csep_grid, magnitude_bins, pycsep
from flexetas.forecasts.grids import ForecastGrid
from flexetas.models.model import Model
from flexetas.numerics import TINY

MAGNITUDE_BIN = 0.1
# The format needs a depth; without a threshold, this one lies below every earthquake.
DEEPEST = 1000.0
MOST_LINES = 100_000_000
EVENTS_AT_ONCE = 200_000


def save_csep_grid(
    forecast: xr.Dataset,
    model: Model,
    path: str | os.PathLike[str],
    *,
    grid: Any = None,
    magnitudes: ArrayLike | None = None,
) -> None:
    """Write the expected counts, summed over the forecast's windows, as a CSEP gridded forecast.

    To export one window, select it first: `forecast.isel(time=[0])`.

    Parameters
    ----------
    forecast, model
        An "expected" forecast, and its model, which shares each count among the magnitude bins.
    path
        Name it `*.dat` for `csep.load_gridded_forecast`. A quadtree's file is for
        `csep.utils.readers.quadtree_ascii_loader`.
    grid
        A name such as "california", a pyCSEP region or forecast, or a template file. The file then
        has its cells, in its order. Those outside the model's region get the rate 0 and the flag
        0, with a warning. Without a grid the cells are the forecast's own, inside its region.
    magnitudes
        The evenly spaced lower edges of bins, the last of which is open. They default to the
        grid's, or else to bins of 0.1 from the model's threshold to its maximum magnitude.

    Examples
    --------
    >>> import flexetas as fx
    >>> model = fx.studies.planted_model()
    >>> events = model.simulate("2000-01-01", "2000-02-01", seed=0)
    >>> week = model.forecast(events, "2000-02-01", "2000-02-08", cell_size=1, horizon=7)
    >>> fx.save_csep_grid(week, model, "week.dat", magnitudes=[4, 5, 6])
    >>> np.loadtxt("week.dat").shape  # 36 cells of 3 bins
    (108, 10)
    """
    check_output(path, kind="CSEP forecast")
    source = ForecastGrid(forecast)
    if not isinstance(model, Model) or model.min_magnitude != forecast.attrs.get("min_magnitude"):
        raise InputError("Pass the model that made the forecast: its magnitudes fill the bins.")
    if forecast.attrs.get("kind") == "start-of-day":
        raise InputError(
            "A start-of-day forecast ranks cells but gives no counts, which CSEP's tests need. "
            "Forecast with the kind 'expected'."
        )
    size = float(forecast.attrs["cell_size"])
    target = _own_grid(source, size) if grid is None else csep_grid(grid, size)
    bins = bins_for(as_forecast(model, forecast), target, magnitudes)
    if target.size is None and target.quadkeys is None:
        raise InputError(
            "The grid's cells are neither squares of one size nor a quadtree's, so pyCSEP would "
            "put events in the wrong ones. Use another grid."
        )
    if len(target.boxes) * len(bins) > MOST_LINES:
        raise InputError(
            f"{len(target.boxes):,} cells of {len(bins)} magnitude bins are more than "
            f"{MOST_LINES:,} lines. Use larger cells (--cell-size)."
        )
    counts = np.zeros(forecast["coverage"].size)
    by_window, counts[source.inside] = source.sums()
    coverage = forecast["coverage"].transpose("latitude", "longitude").to_numpy()
    gather = Gatherer(target.boxes, source.longitude, source.latitude, size)
    counts, flags = gather(counts.reshape(coverage.shape)), target.flags
    if grid is not None:
        covered = gather(coverage) * size**2 / target.areas
        _check_reach(model, target, covered)
        flags = flags & (covered > 0)[:, None]
        if gather.cuts_cells:
            fix = (
                f" For exact counts, forecast with cell_size={target.size}, corner={target.corner}."
            )
            warn(
                "The grid's lines cut the forecast's cells, whose counts are shared out by area."
                + (fix if target.size else "")
            )
    shares = _magnitude_shares(model, forecast, by_window, bins[:, 0])
    depths = _numbers(
        *target.depths or (0, DEEPEST if model.max_depth is None else model.max_depth)
    )
    labels = [_numbers(*edges) for edges in bins]
    flags = np.broadcast_to(flags, (len(counts), len(bins))).astype(np.int8)
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii") as file:
        for row, box in enumerate(target.boxes):
            cell = f"{_numbers(*box)} {depths}"
            # A quadtree's lines start with the cell's key, and have no flag.
            line = f"{cell} {{}} {{:.9e}} {{}}\n"
            if target.quadkeys is not None:
                line = f"{target.quadkeys[row]} {cell} {{}} {{:.9e}}\n"
            rates = (counts[row] * shares).tolist()
            file.writelines(map(line.format, labels, rates, flags[row].tolist()))


def _own_grid(source: ForecastGrid, size: float) -> CsepGrid:
    """The forecast's cells inside its region, with longitudes from −180 to 180."""
    west, south = (
        edges.ravel()[source.inside] - size / 2
        for edges in np.meshgrid(source.longitude, source.latitude)
    )
    turns = np.floor((west + 180 + 1e-9) / 360)
    west = west - 360 * turns
    if west.max() + size > 180 + 1e-9 or (
        np.ptp(turns) and abs(round(360 / size) * size - 360) > 1e-7
    ):
        raise InputError(
            f"The cells of {size:g}° do not line up with the date line, as CSEP needs. "
            "Use a cell size that divides 180, and a western edge that is a multiple of it."
        )
    return CsepGrid.of_squares(np.column_stack([west, south])[np.lexsort((south, west))], size)


def as_forecast(model: Model, forecast: xr.Dataset) -> Model:
    """The model with the maximum magnitude that it had as the forecast began."""
    return replace(model, magnitudes=model.magnitudes.up_to(forecast.attrs.get("max_magnitude")))


def bins_for(model: Model, grid: CsepGrid | None, magnitudes: ArrayLike | None) -> np.ndarray:
    """Lower and upper edges of the bins to write. Refuses bins or depths that would mislead."""
    law = model.magnitudes
    if grid is not None and grid.depths is not None:
        _check_depths(model, *grid.depths)
    if magnitudes is not None:
        if grid is not None and grid.flags.shape[1] > 1:
            raise InputError("The template's flags are for its own bins. Leave out --magnitudes.")
        bins = magnitude_bins(magnitudes)
    elif grid is not None and grid.bins is not None:
        bins = grid.bins
    else:
        span = law.values[law.probabilities > 0].max() - model.min_magnitude + STORAGE_ERROR
        return magnitude_bins(
            model.min_magnitude + MAGNITUDE_BIN * np.arange(span // MAGNITUDE_BIN + 1)
        )
    if not np.allclose(np.diff(bins[:, 0], 2), 0, atol=STORAGE_ERROR):
        raise InputError(
            "The magnitude bins are uneven, and pyCSEP would put events in the wrong ones, since "
            "it takes all to be as wide as the first. Give evenly spaced edges (--magnitudes)."
        )
    # A threshold of 5.0 on magnitudes in tenths is one of 4.95.
    step = law.values[-1] - law.values[-2]
    left_out = law.values[-1] - step * np.ceil((law.values[-1] - model.min_magnitude) / step + 1e-3)
    if bins[0, 0] < min(left_out + STORAGE_ERROR, model.min_magnitude - STORAGE_ERROR):
        raise InputError(
            f"The magnitude bins start at {bins[0, 0]:g}, but the model counts no events below "
            f"M {model.min_magnitude:g}. Fit it with --min-magnitude {bins[0, 0]:g} or less, or "
            f"give bins that start at {model.min_magnitude:g} or above (--magnitudes)."
        )
    return bins


def _check_depths(model: Model, top: float, bottom: float) -> None:
    layer = f"The grid is for depths of {top:g} to {bottom:g} km, but the model counts"
    if top > 0 and np.any(model.catalog.depth < top):
        raise InputError(f"{layer} shallower events too. Fit it to that layer's events alone.")
    shallower = model.max_depth is not None and model.max_depth < bottom
    if shallower or np.any(model.catalog.depth > bottom):
        raise InputError(
            f"{layer} {'only shallower events' if shallower else 'deeper events too'}. "
            f"Fit it with --max-depth {bottom:g}."
        )


def _magnitude_shares(
    model: Model, forecast: xr.Dataset, by_window: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The share of the forecast's events in each bin, given each window's count of them."""
    law = as_forecast(model, forecast).magnitudes
    # A fitted model's own maximum is no claim that a larger event cannot come, as a rate of 0 is.
    if model.end is not None and model.magnitudes.maximum <= law.maximum < edges[-1]:
        law = law.up_to(min(edges[-1] + MAGNITUDE_BIN, 10))
    seen = law.probabilities
    if "detected" in forecast.coords:
        known, detected = forecast["magnitude"], forecast["detected"].transpose("time", ...)
        windows = seen * [np.interp(law.values, known, each) for each in detected.to_numpy()]
        seen = np.average(windows / windows.sum(axis=1)[:, None], 0, by_window + TINY)
    which = np.searchsorted(edges, np.maximum(law.values, model.min_magnitude) + STORAGE_ERROR)
    shares = np.bincount(which, seen, len(edges) + 1)[1:]
    if not shares.all():
        empty = edges[shares == 0]
        warn(
            f"The model has no magnitudes in {len(empty)} of the bins, the first from "
            f"{empty[0]:g}, so their rates are 0. Use wider bins, or a max_magnitude above "
            f"{law.maximum:g}."
        )
    return shares


def _check_reach(model: Model, grid: CsepGrid, covered: np.ndarray) -> None:
    """Say where the grid is not the model's. `covered` is each cell's share inside its region."""
    covered = covered[grid.tested]
    outside, cut = np.sum(covered == 0), np.sum((covered > 0) & (covered < 1 - 1e-6))
    sides = ",".join(f"{side:g}" for side in grid.bounds)
    if outside == len(covered):
        raise InputError(
            f"No cell of the grid, which lies within {sides}, is in the model's {model.region}. "
            "Use another grid, and check that its longitudes come before its latitudes."
        )
    if outside or cut:
        warn(
            f"Of the grid's {len(covered):,} cells, {outside:,} lie outside the model's region and "
            f"get no events, and {cut:,} lie partly outside and get too few. For the whole grid, "
            f"fit with --region={sides}."
        )


def save_csep_catalogs(
    continuations: Continuations,
    path: str | os.PathLike[str],
    *,
    grid: Any = None,
    magnitudes: ArrayLike | None = None,
) -> None:
    """Write continuations as a CSEP catalog forecast, for `csep.load_catalog_forecast`.

    A run without events gets a line with its catalog_id alone, so that it still counts. Depths
    are not simulated, and are written as 0. Longitudes run from −180 to 180.

    Parameters
    ----------
    continuations, path
        What `continuations` returns, and the CSV file to write.
    grid, magnitudes
        As in `save_csep_grid`. Only the events in those cells and bins are written.

    Examples
    --------
    >>> import flexetas as fx
    >>> model = fx.studies.planted_model()
    >>> events = model.simulate("2000-01-01", "2000-02-01", seed=0)
    >>> week = fx.continuations(model, events, "2000-02-01", "2000-02-08", runs=10, seed=0)
    >>> fx.save_csep_catalogs(week, "week.csv")
    >>> pd.read_csv("week.csv")["catalog_id"].nunique()
    10
    """
    if not isinstance(continuations, Continuations):
        raise InputError(
            f"A {type(continuations).__name__} is no set of catalogs. Pass what continuations "
            "returns, or use save_csep_grid for a gridded forecast."
        )
    check_output(path, kind="CSEP forecast")
    events, model = continuations.events, continuations.model
    target = None if grid is None else csep_grid(grid, 1.0)
    edges = bins_for(model, target, magnitudes)[:, 0]
    events = events[events["magnitude"] >= edges[0] - STORAGE_ERROR]
    if edges[-1] > continuations.max_magnitude + STORAGE_ERROR:
        warn(
            f"The bins go on past M {continuations.max_magnitude:g}, the largest that was "
            "simulated, so the last ones stay empty. A larger max_magnitude reaches them."
        )
    if target is not None:
        _check_reach(model, target, target.share_inside(model.region))
        events = events[target.holds(events)]
    empty = pd.DataFrame({"run": np.setdiff1d(np.arange(continuations.runs), events["run"])})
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


def to_pycsep(catalog: Catalog, forecast: Any = None) -> Any:
    """The catalog as pyCSEP's `CSEPCatalog`, to test a forecast against.

    Parameters
    ----------
    catalog
        What happened. pyCSEP knows no depth limit, so `select` the depths first.
    forecast
        With a pyCSEP forecast, the result holds the events in its cells, bins and period, and is
        bound to its region. A pyCSEP region does the same without a period.
    """
    check_is_catalog(catalog)
    kind, region = pycsep().core.catalogs.CSEPCatalog, getattr(forecast, "region", forecast)
    if region is not None:
        if not hasattr(region, "polygons"):
            raise InputError(
                f"A {type(forecast).__name__} is no pyCSEP forecast or region. Pass what "
                "csep.load_gridded_forecast returns."
            )
        grid = csep_grid(region, 1.0)
        catalog = catalog.select(
            start=getattr(forecast, "start_time", None),
            end=getattr(forecast, "end_time", None),
            min_magnitude=None if grid.bins is None else grid.bins[0, 0],
        )
        catalog = catalog[grid.holds(catalog.table)]
    rows = np.zeros(len(catalog), kind.dtype)
    ids = extra_column(catalog, "id")
    names = range(len(catalog)) if ids is None else ids.astype(object).fillna("")
    rows["id"] = [str(name).encode() for name in names]
    rows["origin_time"] = catalog.time.astype("datetime64[ms]").astype(np.int64)
    for name in ("longitude", "latitude", "depth", "magnitude"):
        rows[name] = getattr(catalog, name)
    return kind(data=rows, region=region, name="observed")


def _numbers(*values: float) -> str:
    return " ".join(str(round(float(value), 10) + 0.0) for value in values)
