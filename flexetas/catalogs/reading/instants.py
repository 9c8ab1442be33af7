"""Each row's UTC time, from whichever columns hold it."""

import re
import warnings

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.dates import (
    clock_seconds,
    from_days,
    full_year,
    parse_times,
    warn_of_short_years,
)
from flexetas.catalogs.reading.headers import in_local_time
from flexetas.catalogs.reading.numbers import is_missing, to_numbers
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import FlexetasWarning, InputError

TIME_ROLES = (
    *("time", "date", "year", "decimal_year", "unix_seconds", "unix_milliseconds", "excel_day"),
    *("month", "day", "day_of_year", "hour", "minute", "second", "microsecond"),
)
_EXCEL_1970 = 25_569
_ZONE_ADVICE = "Name the zone with --time-zone, as in Asia/Tokyo or +09:00 (in Python, time_zone=)."
Columns = dict[str, pd.Series]


def read_times(columns: Columns, rows: Rows, options: Options) -> np.ndarray:
    """UTC times as datetime64[us], with NaT where a row has none that can be read."""
    times, in_utc = _as_written(columns, rows, options)
    if options.time_zone is None:
        for role in ("time", "date", "hour"):
            if role in columns and in_local_time(columns[role].name) and not _has_offset(columns):
                raise InputError(f"The column {columns[role].name!r} is not in UTC. {_ZONE_ADVICE}")
        return times
    # An hour that the clocks repeat is taken the first time round.
    local = pd.DatetimeIndex(times).tz_localize(
        options.time_zone, ambiguous=np.ones(len(times), dtype=bool), nonexistent="NaT"
    )
    return np.where(in_utc, times, local.tz_convert(None).to_numpy(dtype="datetime64[us]"))


def _has_offset(columns: Columns) -> bool:
    return "time" in columns and _mostly(columns["time"], r".*:\d\d.*(Z|[+-]\d\d:?\d\d)")


def _mostly(column: pd.Series, pattern: str) -> bool:
    sample = column.iloc[:: len(column) // 100 + 1]
    sample = sample[~is_missing(sample)]
    return 2 * sum(bool(re.fullmatch(pattern, str(cell).strip())) for cell in sample) > len(sample)


def _as_written(columns: Columns, rows: Rows, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """Times, and which of them are known to be UTC."""
    nowhere = np.zeros(len(rows.table), dtype=bool)
    time, date = columns.get("time"), columns.get("date")
    if time is not None and _mostly(time, r"\d{1,6}([.,]\d*)?"):
        if "minute" in columns:
            columns, time = {"hour": time} | columns, None
        elif date is not None and _mostly(date, r".*\d:\d\d.*") and not _mostly(date, r".*00:00.*"):
            # The date has its own clock, so this column counts days from some start.
            time = None
    is_clock = time is not None and _mostly(
        time, r"(?i)\d\d?[:h]\d[\d:.,ms]* ?[a-z. ]*([+-][\d:]+)?"
    )
    has_day = date is not None or {"year", "day"} <= set(columns) or "day_of_year" in columns
    if time is not None and has_day and not is_clock and _mostly(time, r"\d{1,6}([.,]\d*)?"):
        time, is_clock = _clock_from_digits(time), True
    if time is not None and is_clock and not has_day:
        raise InputError(
            f"The column {time.name!r} has times of day such as {time.dropna().iloc[0]!r}, and no "
            "date. Name the date's column with --column date=HEADER; if a spreadsheet cut the "
            "dates off, export the file again."
        )
    if time is not None and not is_clock and not (has_day and is_missing(time.head(100)).all()):
        return _from_column(time, rows, options)
    if date is not None and not is_clock:
        times, in_utc = _from_column(date, rows, options)
        at_midnight = times == times.astype("datetime64[D]")
        shift = from_days(np.zeros(len(times)), _clock(columns, len(times))) - np.datetime64(
            0, "us"
        )
        return np.where(at_midnight, times + shift, times), in_utc
    for role in ("decimal_year", "unix_seconds", "unix_milliseconds", "excel_day"):
        if role in columns and date is None and not (has_day and "year" in columns):
            return _from_count(to_numbers(columns[role]), role), nowhere | role.startswith("unix")
    if time is None or not is_clock:
        return _from_parts(columns, _clock(columns, len(nowhere))), nowhere
    days = _from_parts(columns, 0.0) if date is None else _from_column(date, rows, options)[0]
    text = np.datetime_as_string(days, unit="D").astype(object) + " " + time.astype("str")
    return _from_column(text.rename(time.name), rows, options)


def _clock_from_digits(column: pd.Series) -> pd.Series:
    """Times of day written 054624.1, or as a spreadsheet's fraction of a day."""
    values = to_numbers(column)
    if np.nanmax(values) < 1:
        seconds = np.round(values * 86_400, 3)
    else:
        values = values * 100 if np.nanmax(values) <= 2400 and not np.nansum(values % 1) else values
        seconds = clock_seconds(values // 10_000, values // 100 % 100, values % 100)
    text = [f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:09.6f}" for s in seconds.tolist()]
    return pd.Series(text, name=column.name)


def _from_column(column: pd.Series, rows: Rows, options: Options) -> tuple[np.ndarray, np.ndarray]:
    if column.dtype.kind == "M":
        in_utc = np.full(len(column), column.dt.tz is not None)
        return column.to_numpy(dtype="datetime64[us]"), in_utc
    compact = r"(1\d|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-6]\d(\d\d(\.\d*)?)?)?"
    if _mostly(column, r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?") and not _mostly(column, compact):
        values = to_numbers(column)
        role = _kind_of_count(values, column)
        return _from_count(values, role), np.full(len(column), role.startswith("unix"))
    text = column.astype("str")
    if _mostly(column, r".*\d:\d\d\S* \(?(?!UTC?|GMT|[AP]M)[A-Z]{3,4}\)?"):
        if options.time_zone is None:
            example = text.dropna().iloc[0]
            raise InputError(f"The time {example!r} has an ambiguous zone. {_ZONE_ADVICE}")
        text = text.str.replace(r" \(?(?!UTC?|GMT)[A-Z]{3,4}\)?\s*$", "", regex=True)
    return parse_times(text, options.date_order, options.time_zone is not None, rows.where)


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
        warnings.warn(
            f"The column {column.name!r} is read as a spreadsheet's days, so {low:.10g} is "
            f"{from_days(np.array(low // 1 - _EXCEL_1970)).astype('datetime64[D]')}. "
            "If it counts something else, convert it to dates.",
            FlexetasWarning,
            stacklevel=2,
        )
        return "excel_day"
    raise InputError(
        f"The column {column.name!r} holds numbers such as {low:.10g}, not dates. Convert "
        f"them, or say what they count with --column excel_day={column.name} (a spreadsheet's "
        "days), or decimal_year, unix_seconds or unix_milliseconds (in Python, columns=)."
    )


def _from_count(values: np.ndarray, role: str) -> np.ndarray:
    whole = np.floor(values)
    if role == "decimal_year":
        start, end = (_month_start(year, np.ones(len(values))) for year in (whole, whole + 1))
        # Twelve decimals of a year resolve a millisecond, and no less.
        return from_days(start, np.round((values - whole) * (end - start) * 86_400, 3))
    if role == "excel_day":
        return from_days(whole - _EXCEL_1970, np.round((values - whole) * 86_400, 3))
    return from_days(np.zeros(len(values)), values / (1 if role == "unix_seconds" else 1000))


def _clock(columns: Columns, size: int) -> np.ndarray:
    parts = []
    for role in ("hour", "minute", "second", "microsecond"):
        values = to_numbers(columns[role]) if role in columns else np.zeros(size)
        # Historical catalogs leave out what is not known.
        gaps = np.flatnonzero(np.isnan(values))
        if len(gaps):
            values[gaps[is_missing(columns[role].iloc[gaps])]] = 0
        parts.append(values)
    return clock_seconds(parts[0], parts[1], parts[2] + parts[3] / 1e6)


def _from_parts(columns: Columns, seconds: np.ndarray | float) -> np.ndarray:
    if "year" not in columns:
        raise InputError("No column is recognised as the year. Name it with --column year=HEADER.")
    year = to_numbers(columns["year"])
    if np.all((year[~np.isnan(year)] >= 0) & (year[~np.isnan(year)] < 100)):
        warn_of_short_years()
        year = full_year(year)  # type: ignore[arg-type, assignment]
    decimal = _from_count(year, "decimal_year")
    if "day_of_year" in columns and "month" not in columns:
        month, day, months = np.ones(len(year)), to_numbers(columns["day_of_year"]), 12
    elif {"month", "day"} <= set(columns):
        month, day, months = to_numbers(columns["month"]), to_numbers(columns["day"]), 1
    elif np.nansum(year % 1):
        return decimal
    else:
        raise InputError("The year has no month and day. Name them with --column month=HEADER.")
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


def warn_if_dates_only(times: np.ndarray) -> None:
    """Warn when no event has a time of day."""
    if len(times) > 1 and not np.any(times.view(np.int64) % 86_400_000_000):
        warnings.warn(
            "Every event is at midnight, so events of one day cannot trigger each other. If a "
            "column holds the time of day, name it with --column time=HEADER.",
            FlexetasWarning,
            stacklevel=4,
        )
