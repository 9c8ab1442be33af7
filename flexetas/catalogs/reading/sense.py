"""Checking that what was read makes sense, and that no column which matters went unused."""

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.clocks import CLOCK_PARTS, is_multiple
from flexetas.catalogs.reading.headers import read_header
from flexetas.catalogs.reading.instants import TIME_ROLES
from flexetas.catalogs.reading.numbers import mostly, to_numbers
from flexetas.catalogs.reading.roles import WHEN, describe_column, fits
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import warn

_YEAR = np.timedelta64(31_557_600, "s")
_STEPS = {"hour": 3600, "minute": 60, "second": 1}


def check_unused(times: np.ndarray, rows: Rows) -> None:
    """Ask about an unused column that looks like something which the events lack."""
    named, dated = {*rows.roles, *rows.options.columns}, times[~np.isnat(times)]
    lacking = [] if named & {"depth", "elevation"} else ["depth", "elevation"]
    found = []
    if len(dated) and WHEN & set(rows.roles) and not _has_offset(rows):
        is_marked = "time" in rows.roles and read_header(rows.columns["time"].name).zone is not None
        lacking += [] if rows.options.time_zone or is_marked else ["utc_offset"]
        found = _lost_clocks(dated, rows, named)
    for role in [role for role in lacking if role not in named]:
        found += [(role, at) for at, column in rows.unused.items() if _looks_like(role, column)]
    for role, at in found:
        answers = {"date": rows.answer("time")} if role == "time" and role in rows.roles else {}
        cause = f"The column {describe_column(rows.table, at)} looks like the {role}"
        raise Unsettled(f"{cause}; if it is not, say none.", **{role: rows.answer(at)}, **answers)


def _lost_clocks(times: np.ndarray, rows: Rows, named: set[str]) -> list[tuple[str, int]]:
    """If every time lacks its hour, minute or second, the columns that may have it, with roles."""
    seconds, free = times.view(np.int64) // 1_000_000, rows.unused
    lacking = (part for part in _STEPS if np.all(seconds % CLOCK_PARTS[part] < _STEPS[part]))
    if (part := next((part for part in lacking if part not in named), None)) is None:
        return []
    found = [(part, at) for at, column in free.items() if _looks_like(part, column)]
    needs_clock = part == "hour" and "minute" not in named and "time" not in rows.options.columns
    found += [("time", at) for at, column in free.items() if needs_clock and _is_clock(column)]
    # Finer parts without this one cannot be right, and the parts of a time stand side by side.
    is_gap = not is_multiple(times, _STEPS[part]).all() and bool({*CLOCK_PARTS} & {*rows.roles})
    used = [at for role, at in rows.roles.items() if role in TIME_ROLES]
    for at, column in free.items():
        if is_gap and min(used) < at < max(used) and (needs_clock or fits(part, column)):
            found.append((part if fits(part, column) else "time", at))
    return found


def _has_offset(rows: Rows) -> bool:
    return "time" in rows.roles and mostly(rows.columns["time"], r".*:\d\d.*(Z|[+-]\d\d:?\d\d)")


def _looks_like(role: str, column: pd.Series) -> bool:
    # Zones are told by their header or by their values. Numbers need both.
    enough = any if role == "utc_offset" else all
    return enough([read_header(column.name).resembles(role), fits(role, column)])


def _is_clock(column: pd.Series) -> bool:
    if (header := read_header(column.name)).resembles("time"):
        return fits("time", column) or mostly(column, r"\d{3,6}(\.\d*)?")
    return mostly(column, r"\d\d?:\d\d(:[\d.,]+)?") and not header.is_unrelated


def check_positions(values: dict[str, np.ndarray], rows: Rows) -> None:
    """Ask whether the columns are swapped, if only then most positions are on Earth."""
    longitude, latitude = np.abs(values["longitude"]), np.abs(values["latitude"])
    beyond = np.count_nonzero((latitude > 90) & (latitude <= 360))
    if beyond > len(latitude) / 2 and not np.any(longitude > 90):
        raise Unsettled(
            f"{beyond:,} rows have an impossible latitude, past 90°, and no longitude is. "
            "The two columns seem to be swapped.",
            longitude=rows.answer("latitude"),
            latitude=rows.answer("longitude"),
        )


def check_times(times: np.ndarray, rows: Rows) -> None:
    """Ask about times that no real catalog has. They are as written, in the file's order."""
    if (size := len(times)) < 2:
        return
    day, into_day = np.divmod(times.view(np.int64), 86_400_000_000)
    hours, doubt = set(np.flatnonzero(np.bincount(into_day // 3_600_000_000))), ""
    role = min(WHEN & set(rows.roles), key=TIME_ROLES.index)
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
    if doubt and (role in rows.options.columns or _has_offset(rows)):
        warn(doubt)
    elif doubt:
        answer = rows.answer(role)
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
        suspects = [*kinds[np.isin(kinds, (9.9, 9.99, 10)) | ((kinds > 9.9) & (counts > 1))]]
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
