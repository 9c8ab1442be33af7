"""From times as written to UTC, by the zone that the file states or that the user gives."""

import datetime
import re
import zoneinfo
from contextlib import suppress
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.headers import PATTERNS, STATED_ZONE, read_header, zone_of
from flexetas.catalogs.reading.numbers import as_text, is_missing, mostly
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import InputError

_OFFSET = r"(?i)(?:UTC?|GMT)?([+-]?)(0?\d|1[0-4])(?::([0-5]\d)|(?<=\d\d)([0-5]\d)|(\.\d+))?"
_AFTER_CLOCK = r"(?<=[\dM]) ?\(?(?!UTC?|GMT|[AP]M)([A-Z]{3,4}|[A-Z]\w+/[\w/-]+)\)?\s*$"


def to_zone(name: str | datetime.tzinfo) -> datetime.tzinfo:
    """A time zone from its name (Asia/Tokyo) or its offset from UTC (+09:00)."""
    if isinstance(name, datetime.tzinfo):
        return name
    try:
        offset = re.fullmatch(_OFFSET, name.replace("−", "-").replace(" ", ""))
        # 5.5 is five and a half hours, but 5.30 might be meant as the same.
        if offset and not float(offset[5] or 0) % 0.25:
            hours, minutes = float(offset[2] + (offset[5] or "")), int(offset[3] or offset[4] or 0)
            shift = datetime.timedelta(hours=hours, minutes=minutes)
            return datetime.timezone(-shift if offset[1] == "-" else shift)
        return datetime.UTC if name.upper() in ("UTC", "GMT", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError, AttributeError):
        raise InputError(
            f"Unknown time zone {name!r}. Give a name such as Asia/Tokyo, or an offset such as "
            "+09:00."
        ) from None


def which_zone(cause: str, zone: str | None) -> Unsettled:
    """The question of the zone, with the likely answer if there is one."""
    if zone:
        return Unsettled(f"{cause} Its zone seems to be {zone}.", time_zone=zone)
    cause += " ZONE is a name such as Asia/Tokyo, an offset such as +09:00, or UTC."
    return Unsettled(cause, time_zone=Blank("ZONE", "UTC"))


def split_zones(columns: dict[str, pd.Series]) -> pd.Series | None:
    """The zones that follow the clocks, as in "05:46 JST". They are cut from their column."""
    marks = [("time", _AFTER_CLOCK), ("date", _AFTER_CLOCK)]
    # A date's offset holds for the clock beside it too.
    marks += [("date", r" ?([+-]\d\d:?\d\d)\s*$")] * ("time" in columns)
    for role, mark in marks:
        if role in columns and mostly(columns[role], r".*\d:\d\d.*" + mark):
            text = as_text(columns[role])
            columns[role] = text.str.replace(mark, "", regex=True)
            return text.str.extract(mark, expand=False)
    return None


def to_utc(
    times: np.ndarray, naive: np.ndarray, headers: list[Any], zones: pd.Series | None, rows: Rows
) -> np.ndarray:
    """The `naive` times in UTC, by their own `zones`, a column, their `headers` or a note."""
    zone = None if rows.options.time_zone is None else to_zone(rows.options.time_zone)
    if not naive.any():
        return times
    marks = {mark: name for name in headers if (mark := read_header(name).zone) is not None}
    mark, header = min(marks.items(), key=lambda item: item[0] == "UTC", default=("", ""))
    is_stated = mark == "UTC" or STATED_ZONE.search(normalize("NFKC", str(header)))
    wall, times = times[naive], times.copy()
    if zones is None and "UTC" not in marks:
        zones = rows.columns.get("utc_offset")
    if zones is not None and not is_missing(zones).all():
        codes, spellings = pd.factorize(zones.astype(object).fillna("").map(str).str.strip())
        for code, spelling in enumerate(spellings):
            if (own := naive & (codes == code)).any():
                cause = f"The column {zones.name!r} holds {spelling!r}, which is no sure zone."
                times[own] = _from_local(times[own], _stated(spelling, zone, cause), rows.options)
        if is_stated and np.any(times[naive] != _from_local(wall, to_zone(mark), rows.options)):
            raise InputError(
                f"The header {header!r} and the zones in {zones.name!r} give different times. "
                "Correct one of them, or give --column utc_offset=none to believe the header."
            )
        return times
    if len(marks) == 1 and is_stated:
        zone = to_zone(mark)
    elif marks and not zone:
        raise which_zone(f"The column {header!r} may be in local time.", mark)
    notes = "" if zone else re.sub(PATTERNS["no_offset"], "", rows.notes)
    if note := STATED_ZONE.search(notes) or re.search(PATTERNS["local_note"], notes):
        likely = read_header(f"time ({note[0]})").zone
        raise which_zone(f"It speaks of {note[0]!r}, so its times may be local.", likely)
    if zone and zone is not datetime.UTC:
        times[naive] = _from_local(wall, zone, rows.options)
    return times


def _stated(spelling: str, otherwise: datetime.tzinfo | None, cause: str) -> datetime.tzinfo:
    # Abbreviations are shared between countries, and are often kept through summer time.
    if not spelling.isalpha() or spelling.upper() in ("UTC", "GMT", "Z"):
        with suppress(InputError):
            return to_zone(spelling)
    if otherwise is None:
        raise which_zone(cause, zone_of(spelling))
    return otherwise


def _from_local(wall: np.ndarray, zone: datetime.tzinfo, options: Options) -> np.ndarray:
    """In an hour that the clocks repeat, the second round starts where the rows step back."""
    first, second = (
        pd.DatetimeIndex(wall)
        .tz_localize(zone, ambiguous=np.full(len(wall), is_first), nonexistent="NaT")
        .to_numpy(dtype="datetime64[us]", copy=True)
        for is_first in (True, False)
    )
    if options.repeated_hour == "second":
        first, second = second.copy(), second
    times, repeated = first.copy(), first < second
    steps = np.diff(wall[~repeated]).astype(np.int64)
    # Rows in no order of time tell nothing; the newest may come first.
    direction = 1 if steps.min(initial=0) >= 0 else -1 if steps.max() <= 0 else 0
    nights = first.astype("datetime64[M]")
    for night in np.unique(nights[repeated]):
        rows = np.flatnonzero(repeated & (nights == night))[:: direction or 1]
        back = np.flatnonzero(wall[rows[1:]] < wall[rows[:-1]])
        if direction and len(back) == 1:
            times[rows[back[0] + 1 :]] = second[rows[back[0] + 1 :]]
        elif not options.repeated_hour:
            raise Unsettled(
                f"The clocks of {zone} showed {wall[rows[0]].astype('datetime64[s]')} twice, and "
                "the order of the rows does not tell which is meant. ROUND is first or second.",
                repeated_hour=Blank("ROUND", "first"),
            )
    return times
