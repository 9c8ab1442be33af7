"""Which column holds what, from the names that agencies and people give them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise

from flexetas.errors import InputError

# For each role, its names in order of preference, lower case and without punctuation.
_NAMES = {
    "time": "time datetime origintime timestring eventtime origindatetime eventdatetime timestamp "
    "dateandtime isotime datetimeiso ot otime origin timeofday hhmmss hhmmsss hhmmssss hhmm "
    "fechahora hora ora heure zeit uhrzeit saat utc t",
    "date": "date origindate eventdate yyyymmdd yyymmdd yyyymmddhhmmss fecha data datum tarih",
    "year": "year yr yyyy yy iyr ano anno annee jahr",
    "month": "month mo mon imo mes mese mois monat",
    "day": "day da dd dy iday dia giorno jour tag",
    "day_of_year": "dayofyear doy julday jday julianday",
    "hour": "hour hours ho hr hh ihr",
    "minute": "minute minutes mi min mn imin minuto",
    "second": "second seconds se sec secs ss sc segundo",
    "microsecond": "microsecond microseconds",
    "decimal_year": "decimalyear decyear yeardecimal",
    "unix_seconds": "unixseconds unixtime unix epoch epochtime",
    "unix_milliseconds": "unixmilliseconds",
    "excel_day": "excelday",
    "longitude": "longitude lon long lng longitud longitudine evlo eventlongitude "
    "originlongitude lonr boylam lange laenge",
    "latitude": "latitude lat latitud latitudine evla eventlatitude originlatitude latr "
    "enlem breite",
    "depth": "depth dep dept evdp focaldepth eventdepth origindepth depr profundidad prof "
    "profondita profondeur profundidade tiefe derinlik z",
    "magnitude": "magnitude mag magnitud magnitudo preferredmagnitude prefmag eventmagnitude "
    "magnitudevalue magvalue buyukluk m",
    "magnitude_type": "magnitudetype magtype mtype typemag",
    "event_type": "eventtype etype evtype type et",
    "id": "eventid id evid publicid eventpublicid",
    "place": "place eventlocationname",
    "updated": "updated modificationtime",
}
ROLES = {role: names.split() for role, names in _NAMES.items()}
LABELS = ("id", "magnitude_type", "event_type", "place", "updated")
_SCALES = re.compile(r"m(w[wcbrp]?|lv?|b|s|d|c|j|jma)|mag(nitude)?(mw|ml|mb|ms|md|\d)|\w+magnitude")
_UNITS = re.compile(
    r"(.+?)(?:in)?(utc|gmt|ut|local|jst|km|kilomet\w+|m|met(?:er|re)s?|deg|degrees?|dd|wgs84|[nsew])"
)
_WHEN = {"time", "date", "year", "decimal_year", "unix_seconds", "unix_milliseconds", "excel_day"}


def plain(header: object) -> str:
    """A header in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(header)).lower())


def name_and_note(header: object) -> tuple[str, str]:
    """A header's name, and the unit or remark that follows it: ("depth", "km")."""
    text = str(header).strip()
    bracketed = re.fullmatch(r"(.+?)\s*[(\[](.*?)[)\]]?", text)
    slashed = re.fullmatch(r"(.+?)[/,](.*)", text)
    options = [(plain(text), "")]
    options += [(plain(found[1]), plain(found[2])) for found in (bracketed, slashed) if found]
    if suffixed := _UNITS.fullmatch(plain(text)):
        # Short stems would turn rms or dmin into something else.
        options += [(suffixed[1], suffixed[2])] * (len(suffixed[1]) > 2)
    if prefixed := re.fullmatch(r"(utc|gmt|local)(.+)", plain(text)):
        options.append((prefixed[2], prefixed[1]))
    for name, note in options:
        known = any(name in names for names in ROLES.values()) or _SCALES.fullmatch(name)
        if known and not re.search("err|unc|sig|std", note):
            return name, note
    return options[0]


def recognised(headers: Sequence[object], chosen: Mapping[str, str | int]) -> int:
    """How many of these cells are known column names, or names that the user gave."""
    given = {plain(header) for header in chosen.values() if not str(header).isdigit()}
    known = {name for names in ROLES.values() for name in names if len(name) > 1}
    return sum(plain(cell) in given or name_and_note(cell)[0] in known for cell in headers)


def find_roles(headers: Sequence[object], chosen: Mapping[str, str | int]) -> dict[str, int]:
    """The position of the column for each role. The user's choices come first."""
    roles = {role: _position(role, header, headers) for role, header in chosen.items()}
    free = {at: name_and_note(text) for at, text in enumerate(headers) if at not in roles.values()}
    _name_short_time_parts(free)
    for role, names in ROLES.items():
        if role in roles or (role in _WHEN - {"time", "date"} and _WHEN & set(chosen)):
            continue
        matches = [at for at, (name, _) in free.items() if name in names]
        matches.sort(key=lambda at: _preference(*free[at], names))
        if role == "magnitude" and not matches:
            matches = [at for at, (name, _) in free.items() if _SCALES.fullmatch(name)]
            _check_single(role, matches, headers)
        elif role in ("longitude", "latitude", "magnitude") and matches:
            name, note = free[matches[0]]
            rivals = [at for at in matches if free[at][0] == name and (note or not free[at][1])]
            _check_single(role, rivals, headers)
        if matches:
            roles[role] = matches[0]
    if {"time", "date"} & set(chosen) == set() and _WHEN & set(chosen):
        roles.pop("date", None)
        if "year" not in chosen or "hour" in roles:
            roles.pop("time", None)
    missing = [role for role in ("longitude", "latitude", "magnitude") if role not in roles]
    missing += [] if _WHEN & set(roles) else ["time"]
    if missing:
        shown = ", ".join(repr(str(header)[:30]) for header in headers[:30])
        raise InputError(
            f"No column is recognised as {' or '.join(missing)}; the columns are {shown}. Name it "
            f"with --column {missing[0]}=HEADER (in Python, columns={{'{missing[0]}': 'HEADER'}})."
        )
    return roles


def _preference(name: str, note: str, names: list[str]) -> tuple[bool, bool, int, bool]:
    """Beside a column marked UTC, an unmarked one is local time."""
    return note not in ("utc", "gmt", "ut"), _is_local(note), names.index(name), note != ""


def names_a_scale(cell: object) -> bool:
    """Whether a cell is the name of a magnitude scale, such as ML."""
    return _SCALES.fullmatch(plain(cell)) is not None


def _is_local(note: str) -> bool:
    return bool(re.fullmatch(r"local\w*|(utc|gmt)0*[1-9]\d*|[a-z]{1,2}[sd]t|cet|eet|wib", note))


def in_local_time(header: object) -> bool:
    """Whether a header says that its times are not UTC."""
    return _is_local(name_and_note(header)[1])


def _name_short_time_parts(free: dict[int, tuple[str, str]]) -> None:
    """Read MM, M, D, H and S by their place among the parts of a date."""
    order = ["year", "month", "day", "hour", "minute", "second"]
    short = {"month": ("mm", "m", "mn"), "day": ("d",), "hour": ("h",), "minute": ("mm", "m")}
    short["second"] = ("s",)
    for at in sorted(free):
        name = free[at][0]
        if name == "y" and free.get(at + 1, ("",))[0] in ("m", "mm", *ROLES["month"]):
            free[at] = ("year", "")
        before = free.get(at - 1, ("",))[0]
        for previous, role in pairwise(order):
            if before in ROLES[previous] and name in short[role]:
                free[at] = (role, "")
        if name == "mm" and before in ROLES["day"]:
            free[at] = ("month", "")


def _check_single(role: str, matches: list[int], headers: Sequence[object]) -> None:
    if len(matches) > 1:
        shown = ", ".join(f"{str(headers[at])!r} (column {at + 1})" for at in matches)
        raise InputError(
            f"Several columns could be the {role}: {shown}. Choose one, by name or number, with "
            f"--column {role}={matches[0] + 1} (in Python, columns={{'{role}': {matches[0] + 1}}})."
        )


def _position(role: str, header: str | int, headers: Sequence[object]) -> int:
    if role not in ROLES:
        raise InputError(f"Unknown column role {role!r}. The roles are {', '.join(ROLES)}.")
    for spelling in (lambda text: str(text).strip(), plain):
        spelt = [spelling(text) for text in headers]
        if isinstance(header, str) and spelling(header) in spelt:
            return spelt.index(spelling(header))
    if str(header).isdigit() and 1 <= int(header) <= len(headers):
        return int(header) - 1
    shown = ", ".join(repr(str(text)[:30]) for text in headers[:30])
    raise InputError(f"There is no column {header!r} for the {role}. The columns are {shown}.")
