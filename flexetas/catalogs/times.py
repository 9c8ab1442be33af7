"""Instants and periods. Every time is UTC, to the microsecond, and every period is [start, end)."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from flexetas.errors import InputError

DAY = np.timedelta64(86_400_000_000, "us")
# The least by which two times can differ.
TICK = np.timedelta64(1, "us")


def to_time(value: Any) -> np.datetime64:
    """The UTC instant of an ISO 8601 string, date, datetime or Timestamp. Naive means UTC."""
    problem = InputError(
        f"Cannot read {value!r} as a time. Write it year first, as in 2011-03-11 or "
        "2011-03-11T05:46:24 (UTC, unless you add an offset such as +09:00)."
    )
    if isinstance(value, str):
        # Year first only: pandas would otherwise guess at 03/04/2011.
        value = value.strip()
        if not re.match(r"\d{4}($|\D|\d{4})", value):
            raise problem
    elif not isinstance(value, np.datetime64 | datetime.date):
        raise problem
    try:
        stamp = pd.Timestamp(value)
    except (ValueError, OverflowError):
        raise problem from None
    if pd.isna(stamp):
        raise problem
    if stamp.tzinfo is not None:
        stamp = stamp.tz_convert("UTC").tz_localize(None)
    return stamp.to_datetime64().astype("datetime64[us]")


def to_period(start: Any, end: Any) -> tuple[np.datetime64, np.datetime64]:
    """Both ends of a period, which must not be empty."""
    first, last = to_time(start), to_time(end)
    if first >= last:
        raise InputError(
            f"The period from {show_time(first)} to {show_time(last)} is empty. "
            "Give an end after the start; the end itself is not part of the period."
        )
    return first, last


def days_between(origin: Any, times: Any) -> Any:
    """Days from `origin` to one time or an array of times, as float64."""
    if np.ndim(times) == 0:
        return (to_time(times) - to_time(origin)) / DAY
    return (np.asarray(times, dtype="datetime64[us]") - to_time(origin)) / DAY


def to_timedelta(days: Any) -> Any:
    """Lengths in days as timedelta64, to the nearest microsecond."""
    return np.rint(days * (DAY / TICK)).astype("timedelta64[us]")


def show_time(time: np.datetime64) -> str:
    """ISO 8601 without the parts that are zero."""
    text = str(np.datetime_as_string(time, unit="us"))
    return text.removesuffix(".000000").removesuffix("T00:00:00")
