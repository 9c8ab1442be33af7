"""What model and forecast files share: the CF conventions, and a clear error for other files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flexetas.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

CONVENTIONS = "CF-1.11"
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_SECOND = np.timedelta64(1, "s")


def time_attributes(epoch: np.datetime64, unit: str = "seconds") -> dict[str, str]:
    """CF's description of times counted from the day `epoch`. CDO knows no unit below seconds."""
    units = f"{unit} since {epoch} 00:00:00"
    return {"standard_name": "time", "units": units, "calendar": "proleptic_gregorian"}


def to_seconds(times: np.ndarray, epoch: np.datetime64) -> np.ndarray:
    """Seconds since `epoch`, which hold microseconds exactly for 270 years either side."""
    return (times.astype("datetime64[us]") - epoch) / _SECOND


def read_times(variable: xr.Variable | xr.DataArray) -> np.ndarray:
    """An undecoded CF time variable as datetime64[us]; nanoseconds only reach back to 1678."""
    import xarray as xr

    values = variable.to_numpy()
    unit, _, epoch = str(variable.attrs.get("units")).partition(" since ")
    if unit == "seconds" and values.dtype.kind == "f":
        # xarray would cut the fractions short, not round them.
        whole = np.floor(values)
        ticks = whole.astype(np.int64) * 10**6 + np.rint((values - whole) * 1e6).astype(np.int64)
        return np.datetime64(epoch, "us") + ticks.astype("timedelta64[us]")
    coded = xr.Variable("time", values, variable.attrs)
    times = xr.coders.CFDatetimeCoder(time_unit="us").decode(coded).to_numpy()
    if times.dtype.kind != "M":
        raise ValueError("its times have no units")
    return times.astype("datetime64[us]")


def _coded(dimensions: Any, times: np.ndarray) -> xr.Variable:
    """Times as CF seconds, or as microseconds where seconds would not hold them exactly."""
    import xarray as xr

    epoch = times[len(times) // 2].astype("datetime64[D]") if len(times) else np.datetime64(0, "D")
    coded = xr.Variable(dimensions, to_seconds(times, epoch), time_attributes(epoch))
    if np.array_equal(read_times(coded), times):
        return coded
    ticks = (times - epoch).astype(np.int64)
    return xr.Variable(dimensions, ticks, time_attributes(epoch, "microseconds"))


def describe_model(dataset: xr.Dataset) -> None:
    """Give a model file's events their CF times, units and names, in place."""
    for name in {"event_time", "earlier_time"} & set(dataset):
        times = dataset[name].to_numpy().astype("datetime64[us]")
        dataset[name] = _coded(dataset[name].dims, times)
    described: dict[str, Any] = {
        "event_longitude": LONGITUDE,
        "event_latitude": LATITUDE,
        "event_depth": {"standard_name": "depth", "units": "km", "positive": "down"},
        "event_magnitude": {"long_name": "magnitude", "units": "1"},
    }
    for name, attributes in described.items():
        dataset[name].attrs.update(attributes)
    dataset.attrs.update(Conventions=CONVENTIONS, title="flexetas model")


def open_checked(path: str | os.PathLike[str], kind: str, newest_version: int) -> xr.Dataset:
    """Open a "model" or "forecast" file lazily, with undecoded times. The caller closes it."""
    import xarray as xr  # Slow to load, and a fit has no need of it.

    command = {"model": "flexetas fit", "forecast": "flexetas forecast"}[kind]
    if not Path(path).is_file():
        raise InputError(
            f"There is no {kind} file {path}. Check the name, or make one with `{command}`."
        )
    try:
        dataset = xr.open_dataset(
            Path(path),
            engine="h5netcdf",
            decode_times=False,
            decode_timedelta=False,
            phony_dims="access",
        )
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a flexetas {kind} file, or it is cut short or damaged. "
            f"Copy it again, or make it anew with `{command}`."
        ) from error
    found = str(dataset.attrs.get("flexetas_file"))
    version = str(dataset.attrs.get("format_version"))
    if found == kind and version.isdecimal() and int(version) <= newest_version:
        return dataset
    dataset.close()
    if found == kind and version.isdecimal():
        raise InputError(
            f"{path} has format version {version}, and this flexetas reads {kind} files up to "
            f"version {newest_version}. Upgrade flexetas."
        )
    is_ours = found in {"model", "forecast"} - {kind}
    what = f"a {found} file" if is_ours else "a netCDF file from elsewhere"
    raise InputError(
        f"{path} is {what}, not a flexetas {kind} file. Give one written by `{command}`."
    )
