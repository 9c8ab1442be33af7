"""How a catalog holds its columns, so that taking a subset copies five arrays and no text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.region import EARTH_RADIUS
from flexetas.catalogs.selection import snapped
from flexetas.errors import InputError

COLUMNS = ("time", "longitude", "latitude", "depth", "magnitude")
MAGNITUDES = (-8, 12)
_ADVICE = "read_catalog(table) recognises other names and leaves out incomplete rows."


@dataclass(frozen=True, eq=False)
class Events:
    """The five main columns, and which `rows` of the shared `extras` belong to them.

    `typed` is `extras` as the file spelt it, so that 1.10 is saved as 1.10.
    """

    arrays: dict[str, np.ndarray]
    extras: pd.DataFrame
    typed: pd.DataFrame
    rows: np.ndarray

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Events:
        """Checked copies of a clean table's columns, sorted by time; ties keep their order."""
        if not isinstance(table, pd.DataFrame):
            raise InputError("Catalog takes a pandas DataFrame. For a file, use read_catalog.")
        missing = [name for name in COLUMNS if name != "depth" and name not in table]
        if missing:
            raise InputError(f"The table has no column {', '.join(missing)}. {_ADVICE}")
        if len(table) and table["time"].dtype.kind in "biuf":
            raise InputError("The table's times are plain numbers. Convert them to datetimes.")
        try:
            time = table["time"]
            if time.dtype.kind != "M":
                time = pd.to_datetime(time, utc=True, format="ISO8601")
            arrays = {"time": time.to_numpy(dtype="datetime64[us]")}
            for name in COLUMNS[1:]:
                column = table[name] if name in table else pd.Series(np.full(len(table), np.nan))
                arrays[name] = column.to_numpy(dtype=float, na_value=np.nan)
        except (ValueError, TypeError) as error:
            reason = str(error).splitlines()[0]
            raise InputError(
                f"The table holds a value of a wrong kind ({reason}). {_ADVICE}"
            ) from None
        valid = {
            "time": np.isfinite(arrays["time"]),
            "longitude": np.isfinite(arrays["longitude"]),
            "latitude": np.abs(arrays["latitude"]) <= 90,
            "depth": ~(np.abs(arrays["depth"]) > EARTH_RADIUS),
            "magnitude": np.clip(arrays["magnitude"], *MAGNITUDES) == arrays["magnitude"],
        }
        for name, good in valid.items():
            if not good.all():
                row = np.argmin(good)
                raise InputError(
                    f"Row {row} of the table has no valid {name}: it is {arrays[name][row]}. "
                    f"{_ADVICE}"
                )
        arrays["longitude"] = wrapped(arrays["longitude"])
        arrays["magnitude"] = snapped(arrays["magnitude"])
        extras = table.drop(columns=[name for name in COLUMNS if name in table])
        unsorted = cls(arrays, extras, extras, np.arange(len(table)))
        return unsorted.take(np.argsort(arrays["time"].view(np.int64), kind="stable"))

    def in_time_order(self) -> Events:
        """Sorted by time. Ties keep their order, which runs backward if the newest come first."""
        ticks = self.arrays["time"].view(np.int64)
        if np.all(ticks[1:] >= ticks[:-1]):
            return self
        if np.all(ticks[1:] <= ticks[:-1]):
            return self.take(np.arange(len(ticks))[::-1])
        return self.take(np.argsort(ticks, kind="stable"))

    def column(self, name: str) -> np.ndarray:
        """A main column, read-only."""
        values = self.arrays[name]
        values.flags.writeable = False
        return values

    def take(self, rows: np.ndarray) -> Events:
        """The events at these row numbers."""
        arrays = {name: values[rows] for name, values in self.arrays.items()}
        return Events(arrays, self.extras, self.typed, self.rows[rows])

    def __reduce__(self) -> tuple[Any, ...]:
        # A subset sent to a worker should not carry the whole file's text with it.
        extras = self.extras.take(self.rows)
        return Events, (self.arrays, extras, extras, np.arange(len(self.rows)))


def bare_id(name: object) -> str:
    """An event's id without the address that QuakeML puts round it."""
    text = str(name).strip()
    if not text.startswith(("smi:", "quakeml:")):
        return text
    named = re.search(r"(?i)(?:eventid|evid)=([^&]+)", text)
    return named[1] if named else text.removesuffix("/event").rpartition("/")[2]


def wrapped(longitude: np.ndarray) -> np.ndarray:
    """Longitudes in (−180, 180], rounded where they moved so that 185.3 equals −174.7."""
    if np.all((longitude > -180) & (longitude <= 180)):
        return longitude
    turns = np.ceil((longitude - 180) / 360)
    return np.where(turns == 0, longitude, np.round(longitude - 360 * turns, 10))
