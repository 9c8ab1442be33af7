"""Finding the earthquake that a user means, by its id or by its rough time."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column
from flexetas.catalogs.events import bare_id
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import DAY, show_time, to_time
from flexetas.errors import InputError, warn

MINUTE, HOUR = np.timedelta64(1, "m"), np.timedelta64(1, "h")


def stated_period(name: Any) -> tuple[np.datetime64, np.datetime64] | None:
    """The day that a date names, or the minute from a time; None for an id."""
    text = str(name).strip()
    if not re.match(r"\d{4}[-/]\d\d?[-/]\d", text):
        return None
    start = to_time(text)
    return start, start + (MINUTE if re.search(r"\d[T ]\d", text) else DAY)


def find_mainshock(
    catalog: Catalog, name: Any, at: np.datetime64 | None, region: Region | None = None
) -> Catalog:
    """The one event before `at` that has this id, or else that best fits this time and region."""
    ids = extra_column(catalog, "id")
    if ids is not None and len(rows := _rows_with_id(ids, name)):
        check_order(catalog.time[rows[0]], at)
        return catalog[rows[:1]]
    period = stated_period(name)
    if period is None:
        lack = "no column of ids" if ids is None else "no event with that id"
        raise InputError(
            f"The mainshock {str(name)!r} is no time, and the catalog has {lack}. Give its time "
            "in UTC, as in --mainshock 2011-03-11T05:46."
        )
    start, end = period
    check_order(start, at)
    near = catalog.between(start - DAY, end + DAY if at is None else min(end + DAY, at))
    near = near if region is None else near[region.contains(near.longitude, near.latitude)]
    if not len(near):
        raise InputError(
            f"The catalog has no event within a day of {name} and before --at"
            f"{'' if region is None else f', in {region}'}. Check the time, which is UTC unless "
            "it has an offset, and that the catalog reaches it."
        )
    off = np.maximum(np.maximum(start - near.time, near.time - end), np.timedelta64(0))
    # To be ten times as far from the stated time, an event must be a magnitude larger.
    best = int(np.argmax(near.magnitude - np.log10(1 + off / min(end - start, HOUR))))
    if off[best] > 10 * MINUTE:
        warn(
            f"The mainshock is taken to be {described(near[[best]])}, {span(off[best])} from the "
            "time given. If you meant another, give its id or its time in UTC.",
        )
    return near[[best]]


def _rows_with_id(ids: pd.Series, name: Any) -> np.ndarray:
    """papermill reads 0001037 and 20100404_0000041 as numbers, so a number matches as one."""
    texts = [bare_id(each).lower() for each in ids]
    if isinstance(name, str):
        return np.flatnonzero([text == bare_id(name).lower() for text in texts])
    rows = np.flatnonzero([_as_number(text) == name for text in texts])
    if len(alike := sorted({texts[row] for row in rows})) > 1:
        raise InputError(
            f"The ids {' and '.join(alike)} are both the number {name}. Give the id as text: with "
            "papermill, -r in place of -p."
        )
    return rows


def _as_number(text: str) -> float | None:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return None


def check_order(time: np.datetime64, at: np.datetime64 | None) -> None:
    if at is not None and at <= time:
        raise InputError(
            f"The forecast's time, {show_time(at)}, is not after the mainshock's, "
            f"{show_time(time)}. Give a later --at; times are UTC unless they have an offset."
        )


def size_of(shock: Catalog) -> float:
    """The one magnitude that a shock has in a forecast: the catalog's, to a tenth."""
    return max(round(float(shock.magnitude[0]), 1), shock.min_magnitude or -np.inf)


def described(event: Catalog) -> str:
    """As in "the M 9.1 earthquake of 2011-03-11 05:46 UTC"."""
    return f"the M {size_of(event):.1f} earthquake of {clock(event.time[0])}"


def clock(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, 'm').replace('T', ' ')} UTC"


def span(length: np.timedelta64) -> str:
    """A length of time, in the unit that a person would use."""
    units = {"year": 365.25 * 1440, "day": 1440, "hour": 60, "minute": 1}
    minutes = length / MINUTE
    unit = next((name for name, size in units.items() if minutes >= 1.95 * size), "minute")
    count = round(minutes / units[unit])
    return f"{count} {unit}{'s' * (count != 1)}" if count else "under a minute"
