"""A magnitude of completeness that changes in steps, from a column or a table that a user gives."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column
from flexetas.catalogs.selection import snapped
from flexetas.catalogs.times import TICK, show_time
from flexetas.errors import InputError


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
    if isinstance(given, str | os.PathLike) and not Path(given).is_file():
        others = ", ".join(map(str, catalog[:1].table.columns[5:])) or "none"
        raise InputError(
            f"The completeness {str(given)!r} is not 'auto', a file, or a column of the "
            f"catalog. Its other columns are: {others}."
        )
    from flexetas.catalogs.limit_tables import read_limits

    table = read_limits(given)
    limits = Limits(table.index.to_numpy("datetime64[us]"), snapped(table.to_numpy())).merged()
    if limits.times[0] > start:
        raise InputError(
            f"The completeness table starts on {show_time(limits.times[0])}, so it gives no limit "
            f"for the time from {show_time(start)}. Add a row, or start the period later."
        )
    return limits


def _from_column(column: pd.Series, catalog: Catalog, start: np.datetime64) -> Limits:
    """Each event's limit holds since the event before it, so that a dip begins at its shock."""
    values = _magnitudes(column, f"The column {column.name}")
    times, firsts = np.unique(catalog.time, return_index=True)
    values, largest = (np.maximum.reduceat(each, firsts) for each in (values, catalog.magnitude))
    unexplained = np.count_nonzero((np.diff(values) > 0.05) & (largest[:-1] < values[1:]))
    if unexplained > max(10, 0.02 * len(times)):
        raise InputError(
            f"The column {column.name} rises {unexplained:,} times with no large shock before, so "
            "it seems to vary by place. Only changes in time are allowed for. Fit each zone "
            "apart, or give the highest limit of each time."
        )
    return Limits(np.r_[start, times[:-1] + TICK], values).merged()


def _magnitudes(values: pd.Series, source: str) -> np.ndarray:
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := ~(np.abs(numbers) < 10)).any():
        raise InputError(
            f"{source} holds {str(values.iloc[np.argmax(bad)])!r} where a magnitude of "
            f"completeness should be ({bad.sum():,} such values). Correct them, or leave them out."
        )
    return snapped(numbers)
