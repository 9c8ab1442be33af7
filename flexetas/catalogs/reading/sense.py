"""Checking that what was read makes sense, and that no column which matters went unused."""

import re

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Unsettled, column_answer
from flexetas.catalogs.reading.clocks import CLOCK_PARTS, is_multiple
from flexetas.catalogs.reading.headers import (
    PATTERNS,
    WORDS,
    is_unrelated,
    plain,
    read_header,
    resembles,
)
from flexetas.catalogs.reading.instants import TIME_ROLES, has_offset
from flexetas.catalogs.reading.numbers import mostly
from flexetas.catalogs.reading.roles import describe_column, fits
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import warn

_YEAR = np.timedelta64(31_557_600, "s")
_NOT_UTC = r"(?i)(?!(utc|gmt|z|[+0:.]+)$).+"
_STEPS = {"hour": 3600, "minute": 60, "second": 1}


def check_clock(times: np.ndarray, rows: Rows, roles: dict[str, int], options: Options) -> None:
    """If every time lacks its hour, minute or second, look for the column that has it."""
    table, dated = rows.table, times[~np.isnat(times)]
    time = table.iloc[:, roles["time"]] if "time" in roles else None
    if not len(dated) or has_offset(time):
        return
    free = _unused(table, roles)
    if not options.time_zone:
        _warn_of_unused_zone(rows, roles)
    seconds = dated.view(np.int64) // 1_000_000
    lacking = (part for part in _STEPS if np.all(seconds % CLOCK_PARTS[part] < _STEPS[part]))
    part = next((part for part in lacking if part not in {*roles, *options.columns}), None)
    if part is None:
        return
    found = [(part, at) for at, column in free.items() if _looks_like(part, column)]
    needs_clock = part == "hour" and "minute" not in roles and "time" not in options.columns
    if needs_clock:
        found += [("time", at) for at, column in free.items() if _is_clock(column)]
    # Finer parts without this one cannot be right, and the parts of a time stand side by side.
    is_gap = not is_multiple(dated, _STEPS[part]).all() and bool({*CLOCK_PARTS} & {*roles})
    used = [roles[role] for role in TIME_ROLES if role in roles]
    for at, column in free.items():
        if is_gap and min(used) < at < max(used) and (needs_clock or fits(part, column)):
            found.append((part if fits(part, column) else "time", at))
    if found:
        _propose(rows, roles, *found[0], must=is_gap or part == "hour" or options.is_trial)


def _warn_of_unused_zone(rows: Rows, roles: dict[str, int]) -> None:
    """Times on a clock that is not marked as UTC may be qualified by a note or another column."""
    clocks = [rows.table.iloc[:, roles[role]] for role in ("time", "date", "hour") if role in roles]
    is_count = "time" in roles and mostly(clocks[0], r"[\d.]{9,}")
    if not clocks or is_count or any(read_header(clock.name).zone for clock in clocks):
        return
    for at, column in _unused(rows.table, roles).items():
        if plain(column.name) in WORDS["time_modifiers"] and mostly(column, _NOT_UTC):
            warn(f"The times are read as UTC, without {describe_column(rows.table, at)}.")
    if note := re.search(PATTERNS["local_note"], rows.notes):
        warn(
            f"The times are read as UTC, though the file speaks of {note[0]!r}. Give their zone "
            "with --time-zone (in Python, time_zone=)."
        )


def _unused(table: pd.DataFrame, roles: dict[str, int]) -> dict[int, pd.Series]:
    return {at: table.iloc[:, at] for at in range(table.shape[1]) if at not in roles.values()}


def _looks_like(role: str, column: pd.Series) -> bool:
    return resembles(column.name, role) and fits(role, column)


def _is_clock(column: pd.Series) -> bool:
    if resembles(column.name, "time"):
        return fits("time", column) or mostly(column, r"\d{3,6}(\.\d*)?")
    return mostly(column, r"\d\d?:\d\d(:[\d.,]+)?") and not is_unrelated(column.name)


def check_unused_depth(rows: Rows, roles: dict[str, int], options: Options) -> None:
    """If no column is taken as the depth, point to one that looks like it."""
    if {"depth", "elevation"} & {*roles, *options.columns}:
        return
    for role in ("depth", "elevation"):
        for at, column in _unused(rows.table, roles).items():
            if _looks_like(role, column):
                return _propose(rows, roles, role, at, must=options.is_trial)


def _propose(rows: Rows, roles: dict[str, int], role: str, at: int, *, must: bool) -> None:
    headers = list(rows.table.columns)
    cause = f"The column {describe_column(rows.table, at)} looks like the {role}"
    answers = {role: column_answer(headers, at)}
    if role == "time" and "time" in roles:
        answers["date"] = column_answer(headers, roles["time"])
    if must:
        raise Unsettled(f"{cause}; if it is not, say none.", **answers)
    option = f"--column {role}={answers[role]} (in Python, columns={answers})"
    warn(f"{cause}, and is not used. Take it with {option}, or say none to pass it over.")


def check_positions(values: dict[str, np.ndarray], rows: Rows, roles: dict[str, int]) -> None:
    """Ask whether the columns are swapped, if only then most positions are on Earth."""
    longitude, latitude = np.abs(values["longitude"]), np.abs(values["latitude"])
    beyond = np.count_nonzero((latitude > 90) & (latitude <= 360))
    if beyond > len(latitude) / 2 and not np.any(longitude > 90):
        headers = list(rows.table.columns)
        raise Unsettled(
            f"{beyond:,} rows have an impossible latitude, past 90°, and no longitude is. "
            "The two columns seem to be swapped.",
            longitude=column_answer(headers, roles["latitude"]),
            latitude=column_answer(headers, roles["longitude"]),
        )


def warn_of_nonsense(times: np.ndarray, magnitudes: np.ndarray, header: object) -> None:
    """Warn of times and magnitudes that no real catalog has. They are in the file's order."""
    if (size := len(times)) < 2:
        return
    advice = "Check which columns are read as the time (--column; in Python, columns=)."
    into_day = times.view(np.int64) % 86_400_000_000
    if 2 * (midnights := np.count_nonzero(into_day == 0)) > size:
        warn(
            f"{midnights:,} of {size:,} events have no time of day. They are put at midnight, so "
            f"those of one day cannot trigger each other. {advice}"
        )
    elif into_day.max() < 60_000_000 and np.ptp(times) > np.timedelta64(1, "h"):
        warn(f"Every event is in the first minute of its day. {advice}")
    steps = np.diff(times[:1000]) / _YEAR
    # A historical catalog has long steps too, but in order and in the past.
    is_history = abs(np.sign(steps).sum()) == len(steps) and times.max() < np.datetime64("2100")
    if np.quantile(np.abs(steps), 0.25) > 25 and not is_history:
        first, last = (time.astype("datetime64[Y]") for time in (times.min(), times.max()))
        warn(f"The years are far apart from row to row, between {first} and {last}. {advice}")
    if 2 * (zeros := np.count_nonzero(magnitudes == 0)) >= size:
        warn(
            f"{zeros:,} of {size:,} magnitudes in {header!r} are exactly 0, which often means not "
            "measured. Choose another column (--column), or a minimum magnitude above 0."
        )
