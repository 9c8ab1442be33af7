"""Which column holds what: by its header, and where that leaves doubt, by its values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.headers import PATTERNS, ROLES, WORDS, Header, plain, read_header
from flexetas.catalogs.reading.numbers import mostly, sample, to_numbers
from flexetas.catalogs.reading.opening import ENCODING_ADVICE
from flexetas.catalogs.reading.rows import Rows
from flexetas.errors import InputError

NEEDED = ("longitude", "latitude", "magnitude")
COUNTS = ("decimal_year", "unix_seconds", "unix_milliseconds", "excel_day")
WHEN = {"time", "date", "year", *COUNTS}
_PARTS = ("year", "month", "day", "hour", "minute", "second")
ANY_COLUMN = Blank("COLUMN", "none")
_LOOKS = {
    "time": r".*\d: ?\d\d?.*",
    "date": PATTERNS["date"],
    "utc_offset": PATTERNS["zone_cell"],
}
Chosen = Mapping[str, str | int]


def find_roles(
    headers: Sequence[object], chosen: Chosen, pick: Callable[[str, list[int]], int] | None = None
) -> dict[str, int]:
    """The position of the column for each role that is named. The user's choices come first.

    `pick` chooses among the columns that have one role, which it is given best first.
    """
    places = {role: _position(role, header, headers) for role, header in chosen.items()}
    roles = {role: at for role, at in places.items() if at is not None}
    free = {at: read_header(text) for at, text in enumerate(headers) if at not in roles.values()}
    _name_short_time_parts(free)
    given = WHEN & set(roles)
    skipped = {*chosen, *(COUNTS if given else ()), *(["year"] if given & {*COUNTS} else ())}
    skipped |= {"depth"} if "elevation" in roles else set()
    for role in ROLES:
        matches = [at for at, header in free.items() if header.sure and header.role == role]
        matches.sort(key=lambda at: _preference(free[at]))
        if matches and role not in skipped:
            roles[role] = pick(role, matches) if pick and matches[1:] else matches[0]
    if given and not given & {"time", "date"}:
        roles.pop("date", None)
        if "year" not in given or "hour" in roles:
            roles.pop("time", None)
    return roles


def with_roles(rows: Rows) -> Rows:
    """The rows with their roles, or a question about those that are missing or in doubt."""
    table, headers, chosen = rows.table, list(rows.table.columns), rows.options.columns
    roles = find_roles(headers, chosen, lambda role, matches: _pick(rows, role, matches))
    # "Hour" may head a whole time of day, "day" a whole date, and "type" the magnitude's scale.
    for part, whole in (("hour", "time"), ("day", "date")):
        is_open = part in roles and whole not in roles and not {part, whole} & set(chosen)
        if is_open and not fits(part, column := table.iloc[:, roles[part]]):
            is_digits = part == "hour" and "minute" not in roles and mostly(column, r"[\d.]+")
            if is_digits or fits(whole, column):
                roles[whole] = roles.pop(part)
    # "Hora" may head the hours alone.
    has_no_hour = {"time", "hour", "minute"} - set(roles) == {"hour"}
    if has_no_hour and fits("hour", table.iloc[:, roles["time"]]):
        roles["hour"] = roles.pop("time")
    if "event_type" in roles and "magnitude_type" not in roles:
        scales = [read_header(cell) for cell in table.iloc[:20, roles["event_type"]].dropna()]
        if scales and all(cell.is_scale for cell in scales):
            roles["magnitude_type"] = roles.pop("event_type")
    places = [roles[role] for role in ("longitude", "latitude") if role in roles]
    for at in places if places[1:] else range(len(headers)):
        if re.fullmatch(PATTERNS["planar"], plain(headers[at])):
            raise InputError(
                f"The column {headers[at]!r} holds kilometres or metres, and positions must be "
                "degrees. Convert them, or name the columns of degrees with --column."
            )
    for role in sorted({"longitude", "latitude", "depth"} & set(roles)):
        if {*read_header(header := headers[roles[role]]).notes} & {*WORDS["other_units"]}:
            raise InputError(f"Convert {header!r}: positions must be degrees, and depths km or m.")
    missing = [] if WHEN & {*roles, *chosen} else ["time"]
    missing += [role for role in NEEDED if role not in roles and role not in chosen]
    if missing:
        raise unrecognised(replace(rows, roles=roles), *missing)
    return replace(rows, roles=roles)


def unrecognised(rows: Rows, *missing: str) -> Unsettled:
    """The question of which columns have these roles, answered where only one can."""
    table, headers, hints = rows.table, list(rows.table.columns), ""
    answers: dict[str, str | int | Blank] = {}
    # With no dates anywhere, and whole numbers enough, the time is likely to be in parts.
    numbers = (to_numbers(sample(column)) for _, column in table.items())
    whole = sum(bool(len(each)) and not np.any(each % 1) for each in numbers)
    if missing[0] == "time" and whole >= 3 and not candidates(rows, "date"):
        missing = (*(part for part in _PARTS if part not in rows.roles), *missing[1:])
    for role in missing:
        found = candidates(rows, "date" if role == "time" else role)
        if role == "time" and len(found) == 1 and not fits("time", table.iloc[:, found[0]]):
            role = "date"
        answers[role] = ANY_COLUMN
        # Values alone tell a date from the rest, but not a latitude from a depth.
        is_telling = role in ("time", "date") or len(missing) == 1
        if len(found) == 1 and (is_telling or read_header(headers[found[0]]).resembles(role)):
            rows = replace(rows, roles=rows.roles | {role: found[0]})
            answers[role] = rows.answer(role)
            hints += f" The {role} seems to be {describe_column(table, found[0])}."
            hints += " It is read as UTC, unless a zone is given." * (role in WHEN)
    if answers.get("latitude") == ANY_COLUMN and not {"depth", "elevation"} & set(rows.roles):
        answers["depth"] = ANY_COLUMN
    if ANY_COLUMN in answers.values():
        shown = ", ".join(describe_column(table, at) for at in range(len(headers))[:30])
        hints += f" COLUMN is a header, a number from 1, or none. The columns are {shown}."
    if not "".join(map(str, headers)).isascii():
        hints += f" If the headers are garbled, {ENCODING_ADVICE}."
    return Unsettled(f"No column is recognised as the {' or '.join(missing)}.{hints}", **answers)


def describe_column(table: pd.DataFrame, at: int) -> str:
    """A column's header, number and first value."""
    first = "".join(f", as in {str(cell)[:30]!r}" for cell in sample(table.iloc[:, at])[:1])
    header, number = str(table.columns[at])[:30], f"column {at + 1}"
    return f"{header!r} ({number}{first})" if header != number else f"{number} ({first[2:]})"


def candidates(rows: Rows, role: str) -> list[int]:
    """Unused columns whose values fit a role: those whose header resembles it, if any does."""
    kin = ("time", "date") if role in ("time", "date") else (role,)
    free = {at: read_header(each.name) for at, each in rows.unused.items() if fits(role, each)}
    named = [at for at, header in free.items() if any(map(header.resembles, kin))]
    unnamed = [at for at, header in free.items() if not (header.role or header.is_unrelated)]
    # A column of whole numbers is no position or magnitude, unless its header says so.
    values = {at: to_numbers(sample(rows.table.iloc[:, at]), angle=True) for at in unnamed}
    return named or [at for at in unnamed if role not in NEEDED or np.nansum(values[at] % 1)]


def fits(role: str, column: pd.Series) -> bool:
    """Whether a column's values could have this role."""
    if role in _LOOKS:
        return mostly(column, _LOOKS[role])
    low, high = ROLES[role].get("range", (-np.inf, np.inf))
    values = to_numbers(sample(column), angle=role in ("longitude", "latitude"))
    return bool(np.count_nonzero((values >= low) & (values <= high)) > 0.6 * len(values))


def _pick(rows: Rows, role: str, matches: list[int]) -> int:
    """The best of the columns that are named for a role, unless others are as good."""
    table = rows.table
    if role == "time" and mostly(table.iloc[:, matches[0]], r"-?\d{1,5}[.,]\d+"):
        # Days from some start say less than a clock does.
        return next((at for at in matches if fits(role, table.iloc[:, at])), matches[0])
    if role not in (*NEEDED, "time", "date", "depth"):
        return matches[0]
    if role in NEEDED:
        matches = [at for at in matches if fits(role, table.iloc[:, at])] or matches[:1]
    headers = {at: read_header(table.columns[at]) for at in matches}
    best = _preference(headers[matches[0]])
    is_scale = headers[matches[0]].is_scale
    rivals = [at for at in matches if is_scale or _preference(headers[at]) == best]
    if role == "magnitude" and rivals[1:]:
        # Agencies write 0 for a scale that was not measured.
        given = {at: np.count_nonzero(np.abs(to_numbers(table.iloc[:, at])) > 0) for at in rivals}
        scale = {at: re.sub("^mag(nitude)?", "", h.name + h.unit) for at, h in headers.items()}
        rivals.sort(key=lambda at: (-given[at], not scale[at].startswith("mw")))
        # mb and Ms saturate, so they are no rivals to an Mw that every event has.
        if scale[rivals[0]].startswith("mw") and given[rivals[0]] == len(table):
            rivals = [at for at in rivals if scale[at] not in ("mb", "ms")]
    if not rivals[1:]:
        return rivals[0]
    shown = ", ".join(describe_column(table, at) for at in rivals)
    cause, answer = f"Several columns could be the {role}: {shown}.", rows.answer(rivals[0])
    if role != "magnitude":
        raise Unsettled(cause, **{role: Blank("COLUMN", str(answer))})
    raise Unsettled(f"{cause} The first is given for the most events.", magnitude=answer)


def _preference(header: Header) -> tuple[int | bool, ...]:
    """Beside a column marked UTC, an unmarked one is local time. A bare name beats a longer one."""
    has_words = header.unit != "".join(header.notes) and any(len(n) > 3 for n in header.notes)
    timed = header.role in (*WHEN, *_PARTS)
    zone = {"UTC": 0, None: 1}.get(header.zone, 2) if timed else 0
    is_centroid = "centroid" in header.notes
    return zone, header.is_scale, is_centroid, has_words, header.rank, bool(header.notes)


def _name_short_time_parts(free: dict[int, Header]) -> None:
    """Read MM, M, D, H and S by their place among the parts of a date."""
    for at in sorted(free):
        name, before, after = free[at].name, free.get(at - 1), free.get(at + 1)
        previous = before.role if before and before.sure else None
        if name == "y" and after and (after.role == "month" or after.name in ("m", "mm")):
            free[at] = Header(name, "year", sure=True)
        if (previous, name) == ("date", "h") and after and after.name in ("m", "mm", "min"):
            free[at] = Header(name, "hour", sure=True)
        for earlier, role in pairwise(_PARTS):
            is_short = name in ROLES[role]["after"].split() and free[at].unit != "km"
            if previous == earlier and is_short:
                free[at] = Header(name, role, sure=True)
        if name == "mm" and previous == "day":
            free[at] = Header(name, "month", sure=True)


def _position(role: str, header: str | int, headers: Sequence[object]) -> int | None:
    for spelling in (lambda text: str(text).strip(), plain):
        spelt = [spelling(text) for text in headers]
        if isinstance(header, str) and spelling(header) in spelt:
            return spelt.index(spelling(header))
    if str(header).isdigit() and 1 <= int(header) <= len(headers):
        return int(header) - 1
    if plain(header) == "none":
        return None
    shown = ", ".join(repr(str(text)[:30]) for text in headers[:30])
    raise InputError(f"There is no column {header!r} for the {role}. The columns are {shown}.")
