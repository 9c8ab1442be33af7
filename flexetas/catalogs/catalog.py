"""Earthquakes in time order, with the selection that produced them."""

from __future__ import annotations

import hashlib
import os
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.account import Account, leaving_out
from flexetas.catalogs.events import COLUMNS, Events
from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import Selection
from flexetas.catalogs.spreadsheets import write_table
from flexetas.catalogs.times import show_time
from flexetas.summary import Summarised


class Catalog(Summarised):
    """An immutable list of earthquakes, in time order.

    `table` has the columns time, longitude, latitude, magnitude and perhaps depth, with no gaps
    but in depth; other columns are kept. The keywords are those of `select`. For files, and for
    tables that need cleaning, use `read_catalog`.
    """

    __slots__ = ("_account", "_events", "_goes_on", "_selection")

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        region: Region | None = None,
        start: Any = None,
        end: Any = None,
        min_magnitude: float | None = None,
        max_depth: float | None = None,
    ) -> None:
        self._events = Events.from_table(table)
        self._account = Account(len(table))
        self._selection, self._goes_on = Selection(), False
        chosen = self.select(
            region=region, start=start, end=end, min_magnitude=min_magnitude, max_depth=max_depth
        )
        self._events, self._account = chosen._events, chosen._account
        self._selection, self._goes_on = chosen._selection, chosen._goes_on

    @property
    def time(self) -> np.ndarray:
        """Origin times, as datetime64[us] in UTC."""
        return self._events.column("time")

    @property
    def longitude(self) -> np.ndarray:
        """Degrees east, from −180 to 180."""
        return self._events.column("longitude")

    @property
    def latitude(self) -> np.ndarray:
        """Degrees north."""
        return self._events.column("latitude")

    @property
    def depth(self) -> np.ndarray:
        """Kilometres below sea level; NaN if unknown."""
        return self._events.column("depth")

    @property
    def magnitude(self) -> np.ndarray:
        """Magnitudes, on whichever scales the source used."""
        return self._events.column("magnitude")

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the events, with the source's other columns."""
        extras = self._events.extras.take(self._events.rows).reset_index(drop=True)
        return pd.concat([pd.DataFrame(self._events.arrays), extras], axis=1)

    @property
    def account(self) -> Account:
        """Rows read, kept, and left out by reason."""
        return self._account

    @property
    def region(self) -> Region | None:
        """The selected region, if any."""
        return self._selection.region

    @property
    def start(self) -> np.datetime64 | None:
        """The start of the selected period, if any."""
        return self._selection.start

    @property
    def end(self) -> np.datetime64 | None:
        """The end of the selected period, if any. It is not part of the period."""
        return self._selection.end

    @property
    def min_magnitude(self) -> float | None:
        """The selected magnitude threshold, if any."""
        return self._selection.min_magnitude

    @property
    def max_depth(self) -> float | None:
        """The selected greatest depth in km, if any."""
        return self._selection.max_depth

    def select(
        self,
        *,
        region: Region | None = None,
        start: Any = None,
        end: Any = None,
        min_magnitude: float | None = None,
        max_depth: float | None = None,
    ) -> Catalog:
        """Events in the region and in [start, end), with both thresholds included.

        Events of unknown depth pass `max_depth`. A selection only narrows the earlier ones.
        """
        asked = Selection.checked(region, start, end, min_magnitude, max_depth)
        keep, account = np.ones(len(self), dtype=bool), self._account
        for reason, passed in asked.tests(self._events.arrays):
            account = leaving_out(account, reason, np.count_nonzero(keep & ~passed))
            keep &= passed
        chosen = self._subset(keep, account, self._selection.narrowed(asked))
        if asked.end is not None and len(self) and self.time[-1] >= asked.end:
            chosen._goes_on = True
        return chosen

    def between(self, start: Any, end: Any) -> Catalog:
        """Events from `start` up to, but not at, `end`."""
        return self.select(start=start, end=end)

    def __getitem__(self, which: Any) -> Catalog:
        """The events picked by a mask, slice or row numbers, still in time order."""
        keep = np.zeros(len(self), dtype=bool)
        keep[which] = True
        account = leaving_out(self._account, "not picked", np.count_nonzero(~keep))
        return self._subset(keep, account, self._selection)

    # Indexing gives catalogs, not events, so a loop over one would mislead.
    __iter__ = None

    def _subset(self, keep: np.ndarray, account: Account, selection: Selection) -> Catalog:
        events = self._events if keep.all() else self._events.take(np.flatnonzero(keep))
        subset = assembled(events, account, selection)
        subset._goes_on = self._goes_on
        return subset

    def __len__(self) -> int:
        return len(self._events.rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the events as CSV: time, longitude, latitude, depth, magnitude, then the rest."""
        write_table(self.table, path)

    def fingerprint(self) -> str:
        """SHA-256 of the times, places, depths and magnitudes, and of the selection."""
        digest = hashlib.sha256(self._selection.to_json().encode())
        digest.update(self.time.astype("<i8").tobytes())
        for name in COLUMNS[1:]:
            values = np.nan_to_num(self._events.arrays[name], nan=np.inf) + 0.0
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = {}
        if len(self):
            first, last = (show_time(time.astype("datetime64[s]")) for time in self.time[[0, -1]])
            rows["times"] = f"{first} to {last} UTC"
            rows["magnitudes"] = f"{self.magnitude.min():.3g} to {self.magnitude.max():.3g}"
        return f"Catalog of {len(self):,} events", rows | self._selection.summary()


def assembled(events: Events, account: Account, selection: Selection | None = None) -> Catalog:
    """A catalog of events that are already checked and in time order."""
    catalog = object.__new__(Catalog)
    catalog._events, catalog._account = events, account
    catalog._selection, catalog._goes_on = selection or Selection(), False
    return catalog


def goes_on(catalog: Catalog) -> bool:
    """Whether its source had events after its end, which shows that the end was reached."""
    return catalog._goes_on


def with_results(catalog: Catalog, results: pd.DataFrame) -> pd.DataFrame:
    """The five main columns, the results, and the catalog's own, renamed if results need a name."""
    table = catalog.table
    own, taken = table.iloc[:, len(COLUMNS) :], {*table.columns, *results.columns}
    for name in set(results.columns) & set(own.columns):
        free = name
        while free in taken:
            free = f"catalog_{free}"
        own = own.rename(columns={name: free})
    return pd.concat([table.iloc[:, : len(COLUMNS)], results, own], axis=1)


def extra_column(catalog: Catalog, name: str) -> pd.Series | None:
    """One of the source's other columns, without copying the rest; None if there is none."""
    events = catalog._events
    found = np.flatnonzero([isinstance(each, str) and each == name for each in events.extras])
    return events.extras.iloc[:, found[0]].take(events.rows) if len(found) else None
