"""Forecast files: netCDF, written and read in pieces so that they need not fit in memory."""

import io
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
from flexetas.models.netcdf import open_checked
from flexetas.process.forecasting import FORMAT_VERSION

_VALUES_PER_WRITE = 1 << 22
_VALUES_PER_CHUNK = 1 << 16
_BYTES_LOADED_AT_ONCE = 1 << 28


def save_forecast(
    forecast: xr.Dataset | Iterable[xr.Dataset], path: str | os.PathLike[str]
) -> None:
    """Write a forecast as netCDF. An earlier file is replaced only once the new one is whole.

    `forecast` may also be consecutive parts of one forecast, such as a generator of
    `model.forecast` for one month after another. Only one part is in memory at a time.
    """
    pieces = iter([forecast] if isinstance(forecast, xr.Dataset) else forecast)
    first = next(pieces, None)
    if first is None:
        raise InputError("There is no forecast to save. Give at least one part.")
    check_forecast(first)
    with atomic_path(path) as scratch, _netcdf_writer(scratch) as on_file:
        on_file(_lay_out, first)
        for piece in chain([first], pieces):
            on_file(_check_continues, first, piece)
            step = max(1, _VALUES_PER_WRITE // piece["coverage"].size)
            for start in range(0, piece.sizes["time"], step):
                on_file(_append, piece.isel(time=slice(start, start + step)))


def load_forecast(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a forecast file. The rates of a large one stay on disk until they are used."""
    times: Any = xr.coders.CFDatetimeCoder(time_unit="us")  # nanoseconds only reach back to 1678
    forecast = open_checked(path, "forecast", FORMAT_VERSION, decode_times=times)
    try:
        check_forecast(forecast)
        if forecast.nbytes > _BYTES_LOADED_AT_ONCE:
            return forecast
        with forecast:
            return forecast.load()
    except (OSError, InputError) as error:
        forecast.close()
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
    file.dimensions = {"time": None, "latitude": rows, "longitude": columns}
    marks = {"flexetas_file": "forecast", "format_version": FORMAT_VERSION}
    file.attrs.update(forecast.attrs | marks)
    for name in ("latitude", "longitude", "coverage"):
        fixed = forecast[name].transpose(*DIMENSIONS, missing_dims="ignore")
        file.create_variable(name, fixed.dims, data=fixed.to_numpy()).attrs.update(fixed.attrs)
    time = file.create_variable("time", ("time",), np.int64, chunks=(512,))
    time.attrs.update(units="microseconds since 1970-01-01", calendar="proleptic_gregorian")
    days = file.create_variable("days", ("time",), forecast["days"].dtype, chunks=(512,))
    days.attrs.update(forecast["days"].attrs)
    windows = min(forecast.sizes["time"], max(1, _VALUES_PER_CHUNK // (rows * columns)))
    rate = file.create_variable(
        "rate", DIMENSIONS, np.float64, chunks=(windows, rows, columns), fletcher32=True
    )
    rate.attrs.update(forecast["rate"].attrs, coordinates="days coverage")


def _check_continues(file: h5netcdf.File, first: xr.Dataset, piece: xr.Dataset) -> None:
    check_forecast(piece)
    written = file.dimensions["time"].size
    follows = written == 0 or _microseconds(piece)[0] > file["time"][written - 1]
    if not (follows and piece.attrs == first.attrs and piece["coverage"].equals(first["coverage"])):
        raise InputError(
            "The parts are not of one forecast. They need the same model, kind and cells, and "
            "periods that follow one another."
        )


def _append(file: h5netcdf.File, piece: xr.Dataset) -> None:
    written = file.dimensions["time"].size
    file.resize_dimension("time", written + piece.sizes["time"])
    file["time"][written:] = _microseconds(piece)
    file["days"][written:] = piece["days"].to_numpy()
    file["rate"][written:] = piece["rate"].transpose(*DIMENSIONS).to_numpy()


def _microseconds(forecast: xr.Dataset) -> np.ndarray:
    return forecast["time"].to_numpy().astype("datetime64[us]").astype(np.int64)
