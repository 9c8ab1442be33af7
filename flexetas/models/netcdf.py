"""Opening the netCDF files that flexetas writes, with a clear error for any other file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from flexetas.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def open_checked(
    path: str | os.PathLike[str], kind: str, newest_version: int, decode_times: bool = True
) -> xr.Dataset:
    """Open a "model" or "forecast" file lazily. The caller closes it."""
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
            decode_times=decode_times,
            decode_timedelta=False,
            phony_dims="access",
        )
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a flexetas {kind} file, or it is cut short or damaged. "
            f"Copy it again, or make it anew with `{command}`."
        ) from error
    found, version = (
        str(dataset.attrs.get("flexetas_file")),
        str(dataset.attrs.get("format_version")),
    )
    if found == kind and version.isdecimal() and int(version) <= newest_version:
        return dataset
    dataset.close()
    if found == kind and version.isdecimal():
        raise InputError(
            f"{path} has format version {version}, and this flexetas reads {kind} files up to "
            f"version {newest_version}. Upgrade flexetas."
        )
    what = (
        f"a {found} file"
        if found in {"model", "forecast"} - {kind}
        else "a netCDF file from elsewhere"
    )
    raise InputError(
        f"{path} is {what}, not a flexetas {kind} file. Give one written by `{command}`."
    )
