"""The time of day, from columns of hours, minutes and seconds, or from digits with no colons."""

import re

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.dates import clock_seconds, duration
from flexetas.catalogs.reading.numbers import is_missing, sample, to_numbers
from flexetas.catalogs.reading.roles import COUNTS, fits
from flexetas.catalogs.reading.rows import Rows

# Each part of a clock, with the seconds that a time must be a multiple of to lack it.
CLOCK_PARTS = {"hour": 86_400, "minute": 3600, "second": 60}
CLOCK_PARTS |= dict.fromkeys(("millisecond", "microsecond", "second_decimals"), 1)
Columns = dict[str, pd.Series]


def is_multiple(times: np.ndarray, seconds: int) -> np.ndarray:
    """Which times fall on a whole day, hour or other step."""
    return times.view(np.int64) % (seconds * 1_000_000) == 0


def with_finer_parts(times: np.ndarray, left: Columns, rows: Rows) -> np.ndarray:
    """Add the columns of hours, minutes or seconds that the times stop short of."""
    for role, step in CLOCK_PARTS.items():
        if role in left and (role in rows.options.columns or fits(role, left[role])):
            is_short = is_multiple(times, step)
            if 2 * np.count_nonzero(is_short) > np.count_nonzero(~np.isnat(times)):
                finer = [part for part in CLOCK_PARTS if CLOCK_PARTS[part] <= step and part in left]
                clock = clock_from_parts({part: left.pop(part) for part in finer}, len(times))
                return np.where(is_short, times + duration(clock), times)
    return times


def with_half_of_day(times: np.ndarray, meridiem: pd.Series) -> np.ndarray:
    """Times on a clock of twelve hours, with a column that says AM or PM."""
    half = meridiem.astype("str").str.strip().str[:1].str.lower()
    hour = times.view(np.int64) // 3_600_000_000 % 24
    later = np.select([(half == "p") & (hour < 12), (half == "a") & (hour == 12)], [12, -12])
    return times + later.astype("timedelta64[h]")


def clock_from_digits(left: Columns, days: np.ndarray, rows: Rows) -> np.ndarray:
    """Seconds into the day, from 0546, 054624.1, or a spreadsheet's fraction of a day."""
    column = left.pop("time")
    values = to_numbers(column)
    known = np.isfinite(values) & ~np.isnat(days)
    seen = values[known][np.lexsort((values[known], days[known]))]
    if not len(seen):
        return values
    # A time of day starts again each day; a count from some start does not.
    rises = np.all(np.diff(seen) >= 0) and (seen[0] == 0 or np.ptp(days[known]) > 0)
    if 0 < seen.max() < 1 and not (rises and seen[0] == 0):
        return np.round(values * 86_400, 3)
    width = max(len(re.split("[.,]", str(cell).strip())[0]) for cell in sample(column))
    is_short = width < 5 and seen.max() <= 2400
    digits = values * 100 if is_short else values
    minutes, seconds = digits // 100 % 100, digits % 100
    is_valid = (digits >= 0) & (digits <= 240_000) & (minutes <= 60) & (seconds < 61)
    is_hhmm = not np.any(seen % 1) and (width > 2 or "second" in left or not seen.any())
    # One bad cell among a few is a broken row.
    is_clock = np.count_nonzero(known & ~is_valid) <= max(len(seen) / 10, len(seen) > 2)
    if is_clock and (is_hhmm or not is_short):
        return clock_seconds(digits // 10_000, minutes, seconds)
    cause = f"The column {column.name!r} holds numbers such as {seen[-1]:.10g}, which are no clock."
    for role, most in (("hour", 24), ("second", 86_401)):
        if not rises and seen.min() >= 0 and seen.max() <= most:
            cause += f" They seem to be {role}s into the day."
            raise Unsettled(cause, **{role: rows.answer("time")})
    raise needs_origin(cause)


def needs_origin(cause: str) -> Unsettled:
    """The question of what a column of numbers counts from."""
    return Unsettled(
        f"{cause} If they are days since a mainshock or another origin, DATE is that time. If not, "
        f"give the column another role: hour, second, {', '.join(COUNTS)}.",
        time_origin=Blank("DATE", "2000-01-01"),
    )


def clock_from_parts(left: Columns, size: int) -> np.ndarray:
    """Seconds into the day, from the columns of a clock's parts, which are taken out of `left`."""
    is_whole_clock = not {"hour", "minute"} & set(left)
    parts = {role: np.zeros(size) for role in CLOCK_PARTS}
    for role in set(parts) & set(left):
        column = left.pop(role)
        parts[role] = values = to_numbers(column)
        # Historical catalogs leave out what is not known.
        gaps = np.flatnonzero(np.isnan(values))
        values[gaps[is_missing(column.iloc[gaps])]] = 0
    hour, minute, second, milli, micro, decimals = parts.values()
    places = np.floor(np.log10(np.nanmax(decimals, initial=1))) + 1
    second = second + milli / 1e3 + micro / 1e6 + decimals / 10**places
    if is_whole_clock:
        return np.where((second > -100) & (second <= 86_401), second, np.nan)
    return clock_seconds(hour, minute, second)
