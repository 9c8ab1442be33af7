"""Each row's UTC time, from whichever columns hold it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from flexetas.catalogs.reading import clocks
from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.clocks import CLOCK_PARTS, Columns
from flexetas.catalogs.reading.dates import SHORT_YEARS, duration, from_days, full_year, parse_times
from flexetas.catalogs.reading.headers import read_header
from flexetas.catalogs.reading.numbers import as_text, is_missing, mostly, sample, to_numbers
from flexetas.catalogs.reading.roles import COUNTS, candidates, fits, unrecognised
from flexetas.catalogs.reading.rows import Rows
from flexetas.catalogs.reading.zones import split_zones, to_utc
from flexetas.catalogs.times import to_time
from flexetas.errors import InputError, warn

TIME_ROLES = ("time", "date", "year", *COUNTS, "month", "day", "day_of_year", *CLOCK_PARTS)
_EXCEL_1970 = 25_569
_DIGITS = r"-?\d{1,6}([.,]\d*)?"
_DECIMAL_YEAR = r"(19|20)\d\d[.,]\d{4,}"
_DOTTED = r"^\s*(\d\d?)[. ](\d\d)[. ]"
_CLOCK = r"(?i)\d\d?([:h] ?\d[\d:.,ms ]*|([. ]\d\d){2}([.,]\d*)?) ?[a-z. ]*([+-][\d:]+)?"


def read_times(rows: Rows) -> tuple[np.ndarray, np.ndarray, Rows]:
    """Times as written and in UTC (NaT if unreadable), and the rows with the roles that are used.

    Columns that look like part of a time, but add nothing to it, lose their roles.
    """
    left = {role: column for role, column in rows.columns.items() if role in TIME_ROLES}
    zones = split_zones(left)
    times, in_utc = _as_written(left, rows)
    naive = ~in_utc & ~np.isnat(times)
    if naive.any() or "time" not in rows.roles:
        spare = dict(left)
        times = clocks.with_finer_parts(times, left, rows)
        if "meridiem" in rows.roles:
            times = clocks.with_half_of_day(times, rows.columns["meridiem"])
        _check_agreement(np.where(naive, times, np.datetime64("NaT")), spare, rows)
    rows = replace(rows, roles={role: at for role, at in rows.roles.items() if role not in left})
    headers = [column.name for role, column in rows.columns.items() if role in TIME_ROLES]
    return times, to_utc(times, naive, headers, zones, rows), rows


def _check_agreement(times: np.ndarray, spare: Columns, rows: Rows) -> None:
    """Ask which to believe, if the columns that were not needed give other times."""
    role = max({"time", "date"} & set(rows.roles) - set(spare), default=None)
    if role is None or role in rows.options.columns:
        return
    header = rows.columns[role].name
    zones = {read_header(name).zone for name in (header, *(each.name for each in spare.values()))}
    has_day = "date" in spare or {"year", "month", "day"} <= set(spare)
    if len(zones) > 1 or not (has_day or {"hour", "minute"} <= set(spare)):
        return
    step = 86_400 if "hour" not in spare else 3600 if "minute" not in spare else 60
    left, others = {part: column for part, column in spare.items() if part != "time"}, times
    with suppress(InputError):  # What cannot be read contradicts nothing.
        days = _as_written(left, rows)[0] if has_day else times.astype("M8[D]").astype(times.dtype)
        others = clocks.with_finer_parts(days, left, rows)
    late = (times - others) / np.timedelta64(1, "s")
    for at in (differing := np.flatnonzero((late <= -60) | (late >= step)).tolist()):
        raise Unsettled(
            f"It contradicts itself in {len(differing):,} rows. In {rows.where(at)}, {header!r} "
            f"gives {times[at].astype('M8[s]')}, and the others {others[at].astype('M8[s]')}. "
            f"COLUMN is {rows.answer(role)} to believe the first, or none to believe the others.",
            **{role: Blank("COLUMN", str(rows.answer(role)))},
        )


def _as_written(left: Columns, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Times, and which of them are known to be UTC. The columns used are taken out of `left`."""
    nowhere = np.zeros(len(rows.table), dtype=bool)
    if rows.options.time_origin is not None:
        if not {"time", "date"} & set(left):
            raise unrecognised(rows, "time")
        days = to_numbers(left.pop("time" if "time" in left else "date"))
        return to_time(rows.options.time_origin) + duration(np.round(days * 86_400, 3)), ~nowhere
    has_day = "date" in left or {"year", "day"} <= set(left) or "day_of_year" in left
    kind = _kind_of_time(left, has_day)
    if kind in ("clock", "digits") and not has_day:
        if {"month", "day"} <= set(left) or candidates(rows, "date"):
            raise unrecognised(rows, "year" if "day" in left else "date")
        if kind == "clock":
            raise InputError(
                f"The column {left['time'].name!r} has times of day such as "
                f"{sample(left['time']).iloc[0]!r}, and no column has dates. If a spreadsheet cut "
                "the dates off, export the file again."
            )
    if kind == "whole" or (kind == "digits" and not has_day):
        return _from_column(left.pop("time"), rows)
    has_clock = kind or "hour" in left or ("date" in left and fits("time", left["date"]))
    for role in COUNTS:
        # Unix time says more than a bare date; the other counts may be rounded.
        if role in left and not (has_day and (has_clock or "unix" not in role)):
            return from_count(to_numbers(left.pop(role)), role), nowhere | role.startswith("unix")
    if "date" in left:
        days, in_utc = _from_column(left.pop("date"), rows, is_date=True)
    else:
        missing = [part for part in ("year", "month", "day") if part not in left]
        is_decimal = "year" in left and np.nansum(to_numbers(left["year"]) % 1)
        if missing and not ("year" in left and ("day_of_year" in left or is_decimal)):
            raise unrecognised(rows, *missing)
        seconds = 0 if kind else clocks.clock_from_parts(left, len(nowhere))
        days, in_utc = _from_parts(left, seconds), nowhere
    if kind is None:
        return days, in_utc
    days = days.astype("datetime64[D]")
    if kind == "digits":
        return days + duration(clocks.clock_from_digits(left, days, rows)), nowhere
    clock = as_text(left.pop("time")).str.replace(_DOTTED, r"\1:\2:", regex=True)
    text = np.datetime_as_string(days).astype(object) + " " + clock
    # A cell that has its own date needs no other.
    text = text.mask(clock.str.match(r"\d{4}-", na=False), clock)
    return _from_column(text.rename(clock.name), rows)


def _kind_of_time(left: Columns, has_day: bool) -> str | None:
    """Whether the time column is "whole", a "clock" or "digits"; None if others say all it does."""
    time, date = left.get("time"), left.get("date")
    if time is None or (has_day and is_missing(time.head(100)).all()):
        return None
    if not mostly(time, _DIGITS):
        is_clock = mostly(time, _CLOCK) and (has_day or not fits("date", time))
        return "clock" if is_clock else "whole"
    has_clock = date is not None and fits("time", date) and not mostly(date, ".*00:00.*")
    if has_clock or (has_day and {"hour", "minute"} <= set(left)):
        return None
    return "whole" if mostly(time, _DECIMAL_YEAR) else "digits"


def _from_column(
    column: pd.Series, rows: Rows, is_date: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    if column.dtype.kind == "M":
        in_utc = np.full(len(column), column.dt.tz is not None)
        return column.to_numpy(dtype="datetime64[us]"), in_utc
    compact = r"(1\d|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-6]\d(\d\d(\.\d*)?)?)?"
    compact += r"|\d{6}|\d{4}(19|20)\d\d" * is_date
    if mostly(column, r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?") and not mostly(column, compact):
        values = to_numbers(column)
        role = _kind_of_count(values, column)
        return from_count(values, role), np.full(len(column), role.startswith("unix"))
    return parse_times(as_text(column), rows.options.date_order, rows.where)


def _kind_of_count(values: np.ndarray, column: pd.Series) -> str:
    low, high = np.nanquantile(values, [0.01, 0.99], method="nearest")
    size = max(abs(low), abs(high))
    if 1e8 < size < 1e10:
        return "unix_seconds"
    if 1e11 < size < 1e13:
        return "unix_milliseconds"
    if low >= 1000 and high < 2200:
        return "decimal_year"
    # Modified Julian days pass today's spreadsheet day in the 1980s, and elapsed days start at 0.
    if low > 10_000 and high < _EXCEL_1970 + np.datetime64("today").astype(int) + 2:
        warn(
            f"The column {column.name!r} is read as a spreadsheet's days, so {low:.10g} is "
            f"{from_days(np.array(low // 1 - _EXCEL_1970)).astype('datetime64[D]')}. "
            "If it counts something else, convert it to dates."
        )
        return "excel_day"
    raise clocks.needs_origin(
        f"The column {column.name!r} holds numbers such as {high:.10g}, not dates."
    )


def from_count(values: np.ndarray, role: str) -> np.ndarray:
    whole = np.floor(values)
    if role == "decimal_year":
        start, end = (_month_start(year, np.ones(len(values))) for year in (whole, whole + 1))
        # Twelve decimals of a year resolve a millisecond, and no less.
        return from_days(start, np.round((values - whole) * (end - start) * 86_400, 3))
    if role == "excel_day":
        return from_days(whole - _EXCEL_1970, np.round((values - whole) * 86_400, 3))
    return from_days(0, values / (1 if role == "unix_seconds" else 1000))


def _from_parts(left: Columns, seconds: np.ndarray | float) -> np.ndarray:
    year = to_numbers(left.pop("year"))
    if np.all((year[~np.isnan(year)] >= 0) & (year[~np.isnan(year)] < 100)):
        warn(SHORT_YEARS)
        year = full_year(year)  # type: ignore[arg-type, assignment]
    decimal = from_count(year, "decimal_year")
    if {"month", "day"} <= set(left):
        month, day, months = to_numbers(left.pop("month")), to_numbers(left.pop("day")), 1
    elif "day_of_year" in left:
        month, day, months = np.ones(len(year)), to_numbers(left.pop("day_of_year")), 12
    else:
        return decimal
    # A rounded decimal year can pass New Year while the month is still December.
    if np.nansum(year % 1):
        year = np.round(year - (month - 0.5) / 12)
    first, following = _month_start(year, month), _month_start(year, month + months)
    valid = np.isin(month, range(1, 13)) & (day >= 1) & (day <= following - first) & (day % 1 == 0)
    times = from_days(np.where(valid, first + day - 1, np.nan), seconds)
    # ZMAP's decimal year can hold the fraction of a second that its last column lacks.
    gap = (decimal - times) / np.timedelta64(1, "s")
    precise = np.all((gap[valid] > -0.002) & (gap[valid] < 1)) and not np.nansum(seconds % 1)
    return np.where(valid, decimal, times) if precise and np.any(seconds) else times


def _month_start(year: np.ndarray, month: np.ndarray) -> np.ndarray:
    """Days from 1970 to the first of each month."""
    valid = (year >= 1) & (year <= 9999) & (np.abs(month) < 100)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where(valid, days, np.nan)
