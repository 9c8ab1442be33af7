"""From times as written to UTC, by the zone that the file states or that the user gives."""

import datetime
import re
import zoneinfo
from contextlib import suppress

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.headers import PATTERNS, read_header, zone_of
from flexetas.catalogs.reading.numbers import is_missing
from flexetas.catalogs.reading.rows import Options
from flexetas.errors import InputError

_OFFSET = r"(?i)(?:UTC|GMT)? ?([+-]?)(0?\d|1[0-4])(?::([0-5]\d)|(?<=\d\d)([0-5]\d)|(\.\d+))?"


def to_zone(name: str | datetime.tzinfo) -> datetime.tzinfo:
    """A time zone from its name (Asia/Tokyo) or its offset from UTC (+09:00)."""
    if isinstance(name, datetime.tzinfo):
        return name
    try:
        offset = re.fullmatch(_OFFSET, name.replace("−", "-"))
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


def to_utc(
    times: np.ndarray,
    naive: np.ndarray,
    columns: dict[str, pd.Series],
    notes: str,
    options: Options,
) -> np.ndarray:
    """The times in UTC. Those that are not `naive` carried an offset, and so are UTC already."""
    if not naive.any():
        return times
    clocks = [columns[role].name for role in ("time", "date", "hour") if role in columns]
    marks = {mark: name for name in clocks if (mark := read_header(name).zone) is not None}
    zone, times, stated = options.time_zone, times.copy(), columns.get("utc_offset")
    if "UTC" not in marks and stated is not None and not is_missing(stated).all():
        codes, spellings = pd.factorize(stated.astype(object).fillna("").map(str).str.strip())
        for code, spelling in enumerate(spellings):
            if (rows := naive & (codes == code)).any():
                cause = f"The column {stated.name!r} holds {spelling!r}, which is no sure zone."
                times[rows] = _from_local(times[rows], _stated(spelling, zone, cause), options)
        return times
    if local := [mark for mark in marks if mark != "UTC"]:
        cause = f"The column {marks[local[0]]!r} is in local time."
        if not (zone or local[0].startswith(("+", "-"))):
            raise which_zone(cause, local[0])
        zone = zone or to_zone(local[0])
    elif not (zone or marks) and (note := re.search(PATTERNS["local_note"], notes)):
        likely = read_header(f"time ({note[0]})").zone
        raise which_zone(f"It speaks of {note[0]!r}, so its times may be local.", likely)
    if zone:
        times[naive] = _from_local(times[naive], zone, options)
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
