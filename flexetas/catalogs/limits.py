"""A magnitude of completeness that changes in steps, from a column or a table that a user gives."""

import io
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column
from flexetas.catalogs.reading.opening import as_utf8, file_content
from flexetas.catalogs.selection import snapped
from flexetas.catalogs.times import show_time, to_time
from flexetas.errors import InputError, warn

INSTANT = np.timedelta64(1, "us")
TIME_NAMES = ("time", "start", "date", "year", "from")
LIMIT_NAMES = ("completeness", "mc", "mc_current", "magnitude", "mag")
_TABLE = (
    "A completeness table has two columns: the time from which a limit holds, and that "
    "magnitude, as in {'1990-01-01': 3.7, '2005-01-01': 3.0}."
)


class Limits(NamedTuple):
    """From each of `times` on, the catalog holds every event of at least that magnitude.

    The first limit also holds before its time, and the last for ever.
    """

    times: np.ndarray
    magnitudes: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.magnitudes[np.searchsorted(self.times[1:], times, "right")]

    def merged(self, keys: np.ndarray | None = None) -> "Limits":
        """Without the steps that leave the limit, or its key, as it was."""
        changes = np.diff(self.magnitudes if keys is None else keys, prepend=np.inf) != 0
        return Limits(self.times[changes], self.magnitudes[changes])

    def rows(self) -> list[list[Any]]:
        """[time, limit] pairs, for JSON and for `given_limits`."""
        return [[show_time(time), float(limit)] for time, limit in zip(*self, strict=True)]


def given_limits(given: Any, catalog: Catalog, start: np.datetime64) -> Limits:
    """The limits in a column of the catalog, a file or a table, for a period from `start`."""
    if isinstance(given, str) and (column := extra_column(catalog, given)) is not None:
        return _from_column(column, catalog, start)
    if isinstance(given, str | os.PathLike):
        if not Path(given).is_file():
            others = ", ".join(map(str, catalog[:1].table.columns[5:])) or "none"
            raise InputError(
                f"The completeness {str(given)!r} is not 'auto', a file, or a column of the "
                f"catalog. Its other columns are: {others}."
            )
        given = _read(Path(given))
    limits = _from_table(given)
    if limits.times[0] > start:
        warn(
            f"The completeness table starts on {show_time(limits.times[0])}, so its first limit is "
            f"taken to hold from {show_time(start)}. Add a row, or start the period later."
        )
    return limits


def _from_column(column: pd.Series, catalog: Catalog, start: np.datetime64) -> Limits:
    """Each event's limit holds since the event before it, so that a dip begins at its shock."""
    values = _magnitudes(column, f"The column {column.name}")
    times, firsts = np.unique(catalog.time, return_index=True)
    values, largest = (np.maximum.reduceat(each, firsts) for each in (values, catalog.magnitude))
    unexplained = np.count_nonzero((np.diff(values) > 0.05) & (largest[:-1] < values[1:]))
    if unexplained > max(10, 0.02 * len(times)):
        warn(
            f"The column {column.name} rises {unexplained:,} times with no large shock before, so "
            "it seems to vary by place. Only changes in time are allowed for, and rates will be "
            "biased. Fit each zone apart, or give the highest limit of each time."
        )
    return Limits(np.r_[start, times[:-1] + INSTANT], values).merged()


def _read(path: Path) -> pd.DataFrame:
    try:
        text = as_utf8(file_content(path)).decode()
        lines = [line for line in text.splitlines() if not line.startswith("#")]
        separator = next((mark for mark in ";\t," if any(mark in line for line in lines)), r"\s+")
        cells = pd.read_csv(io.StringIO("\n".join(lines)), sep=separator, header=None, dtype=str)
    except ValueError as error:
        raise InputError(f"Cannot read {path} as a table. {_TABLE}") from error
    if pd.to_numeric(cells.iloc[0], errors="coerce").isna().all():
        return cells[1:].set_axis(cells.iloc[0], axis=1)
    return cells


def _from_table(given: Any) -> Limits:
    if isinstance(given, Mapping | pd.Series):
        given = list(given.items())
    if isinstance(given, list | tuple | np.ndarray) and all(np.size(row) == 2 for row in given):
        given = pd.DataFrame([tuple(row) for row in given])
    if not isinstance(given, pd.DataFrame) or given.empty or given.shape[1] < 2:
        raise InputError(
            f"completeness must be 'auto', a column's name, a file or a table. {_TABLE} "
            "For one limit throughout, select a minimum magnitude."
        )
    names = [str(name).strip().lower() for name in given]
    named = [
        next((names.index(name) for name in known if name in names), None)
        for known in (TIME_NAMES, LIMIT_NAMES)
    ]
    if None in named and len(names) > 2:
        raise InputError(f"{_TABLE} Name them time and completeness.")
    when, limit = (given.iloc[:, i] for i in ((0, 1) if None in named else named))
    times = np.array([to_time(_year_as_text(value)) for value in when], "datetime64[us]")
    if len(np.unique(times)) < len(times):
        raise InputError("The completeness table gives one time twice. Keep one of those rows.")
    order = np.argsort(times)
    return Limits(times[order], _magnitudes(limit, "The completeness table")[order]).merged()


def _year_as_text(value: Any) -> Any:
    """Hazard studies list years, which would otherwise be refused as numbers."""
    return f"{value:04.0f}" if isinstance(value, Real) and float(value).is_integer() else value


def _magnitudes(values: pd.Series, source: str) -> np.ndarray:
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~(np.abs(numbers) < 10)).any():
        raise InputError(
            f"{source} holds {str(values.iloc[np.argmax(bad)])!r} where a magnitude of "
            f"completeness should be ({bad.sum():,} such values). Correct them, or leave them out."
        )
    return snapped(numbers)
