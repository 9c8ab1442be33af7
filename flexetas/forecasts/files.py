"""Forecast files: CF netCDF, written and read in pieces so that they need not fit in memory."""

import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from flexetas.errors import InputError
from flexetas.files import atomic_path
from flexetas.forecasts.grids import DIMENSIONS, check_forecast
from flexetas.models.forecasting import FORMAT_VERSION
from flexetas.models.netcdf import (
    CONVENTIONS,
    LATITUDE,
    LONGITUDE,
    open_checked,
    read_times,
    time_attributes,
    to_seconds,
)

_VALUES_PER_WRITE = 1 << 22
_VALUES_PER_CHUNK = 1 << 16
_BYTES_LOADED_AT_ONCE = 1 << 28
_KEPT = ("rate", "days", "coverage", "detected", "magnitude", *DIMENSIONS)
# The attribute that lists the attributes that the file has, and the forecast in memory had not.
_ADDED = "flexetas_added"
# Parts of one forecast differ in these. The whole has its last part's knowledge of the catalog,
# and the maximum magnitude with which it began.
_KNOWLEDGE = ("last_event", "unknown_time", "covered_time")
_CHANGING = dict.fromkeys([*_KNOWLEDGE, "max_magnitude"])
_WGS_84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def save_forecast(
    forecast: xr.Dataset | Iterable[xr.Dataset], path: str | os.PathLike[str]
) -> None:
    """Write a forecast as CF netCDF. An earlier file is replaced only once the new one is whole.

    Parameters
    ----------
    forecast
        What `Model.forecast` returns; or consecutive parts of one forecast, such as a generator of
        them for one month after another. Only one part is in memory at a time.
    path
        The file, whose name usually ends in .nc.

    Examples
    --------
    >>> import flexetas as fx
    >>> model = fx.studies.planted_model()
    >>> events = model.simulate("2000-01-01", "2000-02-01", seed=0)
    >>> fx.save_forecast(model.forecast(events, "2000-02-01", "2000-02-03", cell_size=1), "f.nc")
    >>> fx.load_forecast("f.nc")["rate"].shape
    (2, 6, 6)
    """
    pieces = map(_as_computed, [forecast] if isinstance(forecast, xr.Dataset) else forecast)
    first = next(pieces, None)
    if first is None:
        raise InputError("There is no forecast to save. Give at least one part.")
    total = np.zeros((first.sizes["latitude"], first.sizes["longitude"]))
    with atomic_path(path) as scratch, _netcdf_writer(scratch) as on_file:
        on_file(_lay_out, first)
        for piece in chain([first], pieces):
            on_file(_check_continues, first, piece)
            step = max(1, _VALUES_PER_WRITE // piece["coverage"].size)
            for start in range(0, piece.sizes["time"], step):
                on_file(_append, first, piece.isel(time=slice(start, start + step)), total)
        on_file(_finish, total)


def load_forecast(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read the file at `path`, which `save_forecast` or `flexetas forecast` wrote.

    The rates of a large one stay on disk until they are used.
    """
    opened = open_checked(path, "forecast", FORMAT_VERSION)
    try:
        forecast = _as_computed(opened)
        own = {k: v for k, v in forecast["time"].attrs.items() if k not in ("units", "calendar")}
        forecast = forecast.assign_coords(time=("time", read_times(opened["time"]), own))
        forecast.set_close(opened.close)
        if forecast.nbytes > _BYTES_LOADED_AT_ONCE:
            return forecast
        with forecast:
            return forecast.load()
    except (OSError, ValueError, InputError) as error:
        opened.close()
        raise InputError(f"{path} is damaged ({error}). Compute the forecast again.") from error


class _PatientFile(io.FileIO):
    """A file that notes a failed write for later, and lets the writer carry on."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def _netcdf_writer(path: Path) -> Iterator[Callable[..., None]]:
    """Yield a function that runs `step(file, *arguments)` on a new netCDF file.

    HDF5 crashes the process once a write has failed under it. So it is never shown a full disk,
    and it works on a thread of its own, where Ctrl-C does not land.
    """
    with _PatientFile(path, "w+") as raw, ThreadPoolExecutor(1) as thread:
        opened = ExitStack()

        def run(step: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return thread.submit(step, *arguments).result()
            finally:
                if raw.failure:
                    raise raw.failure

        run(opened.close)  # starts the thread while there is still nothing to tidy up
        try:
            file = run(lambda: opened.enter_context(h5netcdf.File(raw, "w")))
            yield lambda step, *arguments: run(step, file, *arguments)
        finally:
            run(opened.close)


def _lay_out(file: h5netcdf.File, forecast: xr.Dataset) -> None:
    """Write all that does not depend on time, and leave the time axis open."""
    rows, columns = forecast.sizes["latitude"], forecast.sizes["longitude"]
    file.dimensions = {"time": None, "latitude": rows, "longitude": columns, "side": 2}
    # GMT shows the first variable of two dimensions, whatever else a file holds.
    file.create_variable("mean_rate", DIMENSIONS[1:], np.float64)
    windows = min(forecast.sizes["time"], max(1, _VALUES_PER_CHUNK // (rows * columns)))
    file.create_variable(
        "rate", DIMENSIONS, np.float64, chunks=(windows, rows, columns), fletcher32=True
    )
    for name in ("latitude", "longitude", "coverage"):
        fixed = forecast[name].transpose(*DIMENSIONS, missing_dims="ignore")
        file.create_variable(name, fixed.dims, data=fixed.to_numpy())
    half = float(forecast.attrs["cell_size"]) / 2
    for name, limit in (("latitude", 90), ("longitude", np.inf)):
        sides = np.round(forecast[name].to_numpy()[:, None] + [-half, half], 10)
        file.create_variable(f"{name}_bounds", (name, "side"), data=sides.clip(-limit, limit))
    file.create_variable("time", ("time",), np.float64, chunks=(512,))
    file.create_variable("time_bounds", ("time", "side"), np.float64, chunks=(512, 2))
    file.create_variable("days", ("time",), forecast["days"].dtype, chunks=(512,))
    file.create_variable("crs", (), np.int32)
    if "detected" in forecast.coords:
        magnitudes = forecast["magnitude"].to_numpy()
        file.dimensions["magnitude"] = len(magnitudes)
        file.create_variable("magnitude", ("magnitude",), data=magnitudes)
        by_window = {"dimensions": ("time", "magnitude"), "chunks": (16, len(magnitudes))}
        file.create_variable("detected", dtype=np.float64, **by_window)

    added = {}
    for name, conventional in _conventions(forecast).items():
        own = forecast.attrs if name == "/" else forecast[name].attrs if name in _KEPT else {}
        new = {key: value for key, value in conventional.items() if key not in own}
        added[name] = list(new)
        # Bytes become netCDF's classic text, which older programs need.
        text = {key: np.bytes_(value) for key, value in new.items() if isinstance(value, str)}
        (file if name == "/" else file[name]).attrs.update(new | text | own)
    marks = {"flexetas_file": "forecast", "format_version": FORMAT_VERSION}
    file.attrs.update(marks | {_ADDED: json.dumps(added)})


def _conventions(forecast: xr.Dataset) -> dict[str, dict[str, Any]]:
    """CF's attributes for each variable, and for the file, "/"."""
    over_time = "point" if forecast.attrs.get("kind") == "start-of-day" else "mean"
    of_detection: dict[str, dict[str, Any]] = {
        "magnitude": {"long_name": "magnitude"},
        "detected": {"long_name": "share of events that the rate counts", "units": "1"},
    }
    has_detection = "detected" in forecast.coords
    return (of_detection if has_detection else {}) | {
        "/": {"Conventions": CONVENTIONS, "title": "flexetas forecast"},
        "rate": {
            "units": "day-1",
            "grid_mapping": "crs",
            "long_name": "events per cell per day",
            "cell_methods": f"area: sum time: {over_time}",
            "coordinates": "days coverage mean_rate" + " detected" * has_detection,
        },
        "mean_rate": {"units": "day-1", "long_name": "rate, averaged over all windows"},
        "time": time_attributes(_epoch(forecast)) | {"axis": "T", "bounds": "time_bounds"},
        "latitude": LATITUDE | {"axis": "Y", "bounds": "latitude_bounds"},
        "longitude": LONGITUDE | {"axis": "X", "bounds": "longitude_bounds"},
        # With units, xarray would turn the lengths into timedeltas.
        "days": {"long_name": "length of the window in days"},
        "coverage": {"long_name": "share of the cell inside the region", "units": "1"},
        "crs": _WGS_84,
    }


def _check_continues(file: h5netcdf.File, first: xr.Dataset, piece: xr.Dataset) -> None:
    written = file.dimensions["time"].size
    follows = written == 0 or _starts(first, piece)[0] > file["time"][written - 1]
    is_alike = piece.attrs | _CHANGING == first.attrs | _CHANGING
    if not (follows and is_alike and piece["coverage"].equals(first["coverage"])):
        raise InputError(
            "The parts are not of one forecast. They need the same model, kind and cells, and "
            "periods that follow one another."
        )


def _append(file: h5netcdf.File, first: xr.Dataset, piece: xr.Dataset, total: np.ndarray) -> None:
    """Add the piece's windows to the file, and its expected counts to `total`."""
    written = file.dimensions["time"].size
    starts, days = _starts(first, piece), piece["days"].to_numpy()
    rate = piece["rate"].transpose(*DIMENSIONS).to_numpy()
    file.resize_dimension("time", written + len(days))
    file["time"][written:] = starts
    file["time_bounds"][written:] = np.column_stack([starts, np.round(starts + days * 86400, 6)])
    file["days"][written:] = days
    file["rate"][written:] = rate
    file.attrs.update({name: piece.attrs[name] for name in _KNOWLEDGE if name in piece.attrs})
    if "detected" in file:
        file["detected"][written:] = piece["detected"].transpose("time", ...).to_numpy()
    total += np.einsum("t,tyx->yx", days, rate)


def _finish(file: h5netcdf.File, total: np.ndarray) -> None:
    file["mean_rate"][:] = total / file["days"][:].sum()


def _epoch(first: xr.Dataset) -> np.datetime64:
    return first["time"].to_numpy()[0].astype("datetime64[D]")


def _starts(first: xr.Dataset, piece: xr.Dataset) -> np.ndarray:
    return to_seconds(piece["time"].to_numpy(), _epoch(first))


def _as_computed(forecast: xr.Dataset) -> xr.Dataset:
    """The forecast without what `_lay_out` adds to a file for other programs."""
    check_forecast(forecast)
    if _ADDED not in forecast.attrs:
        return forecast
    extras = ("mean_rate", "crs", *(f"{name}_bounds" for name in DIMENSIONS))
    plain = forecast.drop_vars(extras, errors="ignore").copy()
    for name, keys in json.loads(plain.attrs.pop(_ADDED)).items():
        if name == "/" or name in _KEPT:
            holder = plain if name == "/" else plain.variables[name]
            holder.attrs = {key: value for key, value in holder.attrs.items() if key not in keys}
    plain["rate"].encoding.pop("coordinates", None)
    return plain
