"""Checking that what was read makes sense, and that no column which matters went unused."""

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled, column_answer
from flexetas.catalogs.reading.clocks import CLOCK_PARTS, is_multiple
from flexetas.catalogs.reading.headers import is_unrelated, read_header, resembles
from flexetas.catalogs.reading.instants import TIME_ROLES
from flexetas.catalogs.reading.numbers import mostly, to_numbers
from flexetas.catalogs.reading.roles import WHEN, describe_column, fits
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import warn

_YEAR = np.timedelta64(31_557_600, "s")
_STEPS = {"hour": 3600, "minute": 60, "second": 1}


def check_clock(times: np.ndarray, rows: Rows, roles: dict[str, int], options: Options) -> None:
    """If every time lacks its hour, minute or second, look for the column that has it."""
    table, dated = rows.table, times[~np.isnat(times)]
    time = table.iloc[:, roles["time"]] if "time" in roles else None
    if not len(dated) or _has_offset(time):
        return
    free = _unused(table, roles)
    is_marked = time is not None and read_header(time.name).zone is not None
    if not (options.time_zone or is_marked or "utc_offset" in {*roles, *options.columns}):
        _ask_of_unused(rows, roles, "utc_offset")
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
        raise _proposal(rows, roles, *found[0])


def _has_offset(time: pd.Series | None) -> bool:
    return time is not None and mostly(time, r".*:\d\d.*(Z|[+-]\d\d:?\d\d)")


def _unused(table: pd.DataFrame, roles: dict[str, int]) -> dict[int, pd.Series]:
    return {at: table.iloc[:, at] for at in range(table.shape[1]) if at not in roles.values()}


def _looks_like(role: str, column: pd.Series) -> bool:
    return resembles(column.name, role) and fits(role, column)


def _is_clock(column: pd.Series) -> bool:
    if resembles(column.name, "time"):
        return fits("time", column) or mostly(column, r"\d{3,6}(\.\d*)?")
    return mostly(column, r"\d\d?:\d\d(:[\d.,]+)?") and not is_unrelated(column.name)


def check_unused_depth(rows: Rows, roles: dict[str, int], options: Options) -> None:
    """If no column is taken as the depth, ask about one that looks like it."""
    if not {"depth", "elevation"} & {*roles, *options.columns}:
        _ask_of_unused(rows, roles, "depth")
        _ask_of_unused(rows, roles, "elevation")


def _ask_of_unused(rows: Rows, roles: dict[str, int], role: str) -> None:
    for at, column in _unused(rows.table, roles).items():
        if _looks_like(role, column):
            raise _proposal(rows, roles, role, at)


def _proposal(rows: Rows, roles: dict[str, int], role: str, at: int) -> Unsettled:
    headers = list(rows.table.columns)
    answers = {role: column_answer(headers, at)}
    if role == "time" and "time" in roles:
        answers["date"] = column_answer(headers, roles["time"])
    cause = f"The column {describe_column(rows.table, at)} looks like the {role}"
    return Unsettled(f"{cause}; if it is not, say none.", **answers)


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


def check_times(times: np.ndarray, rows: Rows, roles: dict[str, int], options: Options) -> None:
    """Ask about times that no real catalog has. They are as written, in the file's order."""
    if (size := len(times)) < 2:
        return
    day, into_day = np.divmod(times.view(np.int64), 86_400_000_000)
    hours, doubt = set(np.flatnonzero(np.bincount(into_day // 3_600_000_000))), ""
    role = min(WHEN & set(roles), key=TIME_ROLES.index)
    if 2 * (midnights := np.count_nonzero(into_day == 0)) > size:
        warn(
            f"{midnights:,} of {size:,} events have no time of day, and are put at midnight. "
            "A fit spreads them over their days. If the file has the times, name their column "
            "(--column; in Python, columns=)."
        )
    # The last is the chance that so many days would all keep to those hours.
    elif hours in ({0}, set(range(1, 13))) and (len(hours) / 24) ** len(np.unique(day)) < 1e-5:
        lost = "the hours seem" if hours == {0} else "AM and PM seem"
        doubt = f"Every time is from {min(hours)}:00 to {max(hours)}:59, so {lost} lost."
    steps = np.diff(times[:1000]) / _YEAR
    # A historical catalog has long steps too, and may be in any order; but not in the future.
    if np.quantile(np.abs(steps), 0.25) > 25 and times.max() > np.datetime64("2100"):
        first, last = (time.astype("datetime64[Y]") for time in (times.min(), times.max()))
        doubt = f"The years are far apart from row to row, between {first} and {last}."
    if doubt and (role in options.columns or _has_offset(rows.table.iloc[:, roles[role]])):
        warn(doubt)
    elif doubt:
        answer = column_answer(list(rows.table.columns), roles[role])
        cause = f"{doubt} Export the file again, or if they are right, COLUMN is {answer}."
        raise Unsettled(cause, **{role: Blank("COLUMN", str(answer))})


def without_placeholders(magnitudes: pd.Series, options: Options) -> pd.Series:
    """The column without the numbers that stand for no magnitude; or a question about one."""
    given = options.missing_magnitudes
    values = to_numbers(magnitudes)
    is_placeholder = np.isin(values, to_numbers(pd.Series(given, dtype=object)))
    kinds, counts = np.unique(
        values[~is_placeholder & (np.abs(values - 2) <= 10)], return_counts=True
    )
    if len(kinds) and "none" not in given:
        commonest, most = kinds[np.argmax(counts)], counts.max()
        # No earthquake has reached 9.9. A low one matters once it would pass for the completeness.
        suspects = [*kinds[np.isin(kinds, (9.9, 9.99)) | ((kinds > 9.9) & (counts > 1))]]
        is_apart = np.count_nonzero(np.abs(kinds - commonest) < 1) == 1
        if commonest in range(-8, 1) and most > 1 and (is_apart or 2 * most >= counts.sum()):
            suspects.append(commonest)
        for suspect in suspects:
            raise Unsettled(
                f"{counts[kinds == suspect][0]:,} of {len(values):,} magnitudes in "
                f"{magnitudes.name!r} are exactly {suspect:g}, which seems to mean not measured. "
                "If they are real, give --missing-magnitude none.",
                missing_magnitudes=(*given, float(suspect)),
            )
    return magnitudes.mask(is_placeholder)
