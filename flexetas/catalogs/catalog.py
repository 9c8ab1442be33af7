"""Earthquakes in time order, with the selection that produced them."""

from __future__ import annotations

import hashlib
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.account import Account, leaving_out
from flexetas.catalogs.events import COLUMNS, Events
from flexetas.catalogs.region import Region, warn_if_swapped
from flexetas.catalogs.selection import OUTSIDE_THE_REGION, Selection
from flexetas.catalogs.spans import NO_SPANS, difference, show_spans, to_spans
from flexetas.catalogs.spreadsheets import write_table
from flexetas.catalogs.times import show_time
from flexetas.errors import InputError
from flexetas.summary import Summarised

Arrays = dict[str, np.ndarray]
_NO_EVENTS: Arrays = {name: np.empty(0) for name in COLUMNS} | {"time": np.empty(0, "M8[us]")}


class Catalog(Summarised):
    """An immutable list of earthquakes, in time order.

    `table` has the columns time, longitude, latitude, magnitude and perhaps depth, with no gaps
    but in depth; other columns are kept. The keywords are those of `select`. For files, and for
    tables that need cleaning, use `read_catalog`.

    A catalog remembers the events that a selection's `start` cut off, and `auto` and `etas` take
    them as parents. Later selections narrow them too, and a mask or a slice forgets them.
    """

    __slots__ = ("_account", "_declared", "_earlier", "_events", "_goes_on", "_selection")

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
        self._selection, self._goes_on, self._earlier = Selection(), False, _NO_EVENTS
        self._declared = NO_SPANS, NO_SPANS
        chosen = self.select(
            region=region, start=start, end=end, min_magnitude=min_magnitude, max_depth=max_depth
        )
        for part in Catalog.__slots__:
            setattr(self, part, getattr(chosen, part))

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
        return self._table_with(self._events.extras)

    def _table_with(self, extras: pd.DataFrame) -> pd.DataFrame:
        extras = extras.take(self._events.rows).reset_index(drop=True)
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

        Events of unknown depth pass `max_depth`, but a file with no depths at all is refused.
        A selection only narrows the earlier ones.

        Parameters
        ----------
        region
            A `Region`; its edges belong to it.
        start, end
            UTC times, as ISO 8601 text, datetimes or Timestamps.
        min_magnitude
            The lowest magnitude to keep.
        max_depth
            The greatest depth to keep, in km.

        Examples
        --------
        >>> events = {"time": ["2010-02-27", "2015-09-16"], "magnitude": [8.8, 8.3]}
        >>> catalog = Catalog(pd.DataFrame(events).assign(longitude=-72, latitude=-34))
        >>> catalog.select(start="2011-01-01").magnitude
        array([8.3])
        """
        asked = Selection.checked(region, start, end, min_magnitude, max_depth)
        keep, account = np.ones(len(self), dtype=bool), self._account
        if asked.max_depth is not None and account._lacks_depths:
            others = ", ".join(map(str, self._events.extras)) or "none"
            raise InputError(
                f"Events down to {asked.max_depth:g} km are wanted, but a file of the catalog has "
                "no depths. Name their column with --column depth=HEADER (in Python, columns=); "
                f"the others are: {others}. If every event is that shallow, say depth=none."
            )
        for reason, passed in asked.tests(self._events.arrays):
            if reason == OUTSIDE_THE_REGION and asked.region and not passed.any():
                warn_if_swapped(asked.region, self.longitude, self.latitude)
            account = leaving_out(account, reason, np.count_nonzero(keep & ~passed))
            keep &= passed
        chosen = self._subset(keep, account, self._selection.narrowed(asked))
        if asked.end is not None and len(self) and self.time[-1] >= asked.end:
            chosen._goes_on = True
        if chosen.start is not None:
            cut = slice(np.searchsorted(self.time, chosen.start))
            earlier = _joined(self._earlier, _rows(self._events.arrays, cut))
            passed = replace(asked, start=None).passed(earlier) & (earlier["time"] < chosen.start)
            chosen._earlier = _rows(earlier, passed)
        return chosen

    def between(self, start: Any, end: Any) -> Catalog:
        """Events from `start` up to, but not at, `end`."""
        return self.select(start=start, end=end)

    def with_coverage(self, *, covered: Any = None, gaps: Any = None) -> Catalog:
        """The same events, with more declared of the time that they cover.

        Each argument is a period or a list of them. A period is (start, end) or "START/END", and
        a side that is None or empty is open. `gaps` and a selection's ends overrule `covered`.

        Parameters
        ----------
        covered
            Time in which no event is missing, however quiet it was.
        gaps
            Time in which events may be missing. It is unknown, and never taken for calm.

        Examples
        --------
        >>> events = {"time": ["2010-02-27", "2015-09-16"], "magnitude": [8.8, 8.3]}
        >>> catalog = Catalog(pd.DataFrame(events).assign(longitude=-72, latitude=-34))
        >>> "2012-01-01/2013-01-01" in repr(catalog.with_coverage(gaps=("2012", "2013")))
        True
        """
        covered = np.vstack([self._declared[0], to_spans("covered", covered)])
        gaps = np.vstack([self._declared[1], to_spans("gaps", gaps)])
        copy = self[:]
        copy._earlier = self._earlier
        copy._declared = difference(covered, gaps), difference(gaps, NO_SPANS)
        return copy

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
        subset._goes_on, subset._declared = self._goes_on, self._declared
        return subset

    def __len__(self) -> int:
        return len(self._events.rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the events as CSV: time, longitude, latitude, depth, magnitude, then the rest."""
        write_table(self._table_with(self._events.typed), path)

    def fingerprint(self) -> str:
        """SHA-256 of the five main columns, the earlier events' too, and of the selection."""
        digest = hashlib.sha256(self._selection.to_json().encode())
        arrays = _joined(self._earlier, self._events.arrays)
        digest.update(arrays["time"].astype("<i8").tobytes())
        for name in COLUMNS[1:]:
            values = np.nan_to_num(arrays[name], nan=np.inf) + 0.0
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = {}
        if len(self):
            first, last = (show_time(time.astype("datetime64[s]")) for time in self.time[[0, -1]])
            rows["times"] = f"{first} to {last} UTC"
            rows["magnitudes"] = f"{self.magnitude.min():.3g} to {self.magnitude.max():.3g}"
        for name, spans in zip(("covered", "gaps"), self._declared, strict=True):
            if len(spans):
                rows[name] = ", ".join(show_spans(spans))
        return f"Catalog of {len(self):,} events", rows | self._selection.summary()


def assembled(events: Events, account: Account, selection: Selection | None = None) -> Catalog:
    """A catalog of events that are already checked and in time order."""
    catalog = object.__new__(Catalog)
    catalog._events, catalog._account = events, account
    catalog._selection, catalog._goes_on = selection or Selection(), False
    catalog._earlier, catalog._declared = _NO_EVENTS, (NO_SPANS, NO_SPANS)
    return catalog


def earlier_events(catalog: Catalog) -> Catalog:
    """The events that its start cut off, in the five main columns."""
    selection = replace(catalog._selection, start=None, end=catalog.start)
    return _of_arrays(catalog._earlier, selection)


def with_earlier_events(catalog: Catalog) -> Catalog:
    """The catalog as it was before its start cut any events off, in the five main columns."""
    if not len(catalog._earlier["time"]):
        return catalog
    arrays = _joined(catalog._earlier, catalog._events.arrays)
    whole = _of_arrays(arrays, replace(catalog._selection, start=None))
    whole._goes_on, whole._declared = catalog._goes_on, catalog._declared
    return whole


def remembering(catalog: Catalog, earlier: Catalog) -> Catalog:
    """The catalog with these as the events that its start cut off."""
    copy = catalog[:]
    copy._earlier = earlier._events.arrays
    return copy


def without(catalog: Catalog, rows: np.ndarray, reason: str) -> Catalog:
    """The catalog less these rows, which its account gives to the reason. It forgets nothing."""
    keep = np.ones(len(catalog), dtype=bool)
    keep[rows] = False
    if keep.all():
        return catalog
    account = leaving_out(catalog._account, reason, np.count_nonzero(~keep))
    rest = catalog._subset(keep, account, catalog._selection)
    rest._earlier = catalog._earlier
    return rest


def _of_arrays(arrays: Arrays, selection: Selection) -> Catalog:
    rows = np.arange(len(arrays["time"]))
    extras = pd.DataFrame(index=pd.RangeIndex(len(rows)))
    return assembled(Events(arrays, extras, extras, rows), Account(len(rows)), selection)


def _rows(arrays: Arrays, which: Any) -> Arrays:
    return {name: arrays[name][which] for name in COLUMNS}


def _joined(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in COLUMNS}


def events_of(catalog: Catalog) -> Events:
    """Its columns as they are held, for `assembled`."""
    return catalog._events


def declared(catalog: Catalog) -> tuple[np.ndarray, np.ndarray]:
    """The spans that the user declared covered, and those declared gaps."""
    return catalog._declared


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


def check_is_catalog(given: object) -> None:
    """Refuse anything but a Catalog, such as a DataFrame or a path."""
    if not isinstance(given, Catalog):
        raise InputError(f"Expected a Catalog, not {type(given).__name__}. Use read_catalog.")
