"""Dates and times written as text, in any common spelling."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.headers import PATTERNS, plain
from flexetas.catalogs.reading.numbers import NARROW
from flexetas.errors import warn

_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?) ?[:h时時] ?(\d\d?)(?: ?[:m分] ?(\d+(?:[.,:]\d*)?)[s秒]?)?"
    r" ?(?:([ap])\.? ?m\b\.?)? ?(z\b|\(?(?:utc|gmt|ut)\b\)?)?"
    r" ?(?:([+-])(\d\d?):?(\d\d)?\b(?![-/.]))?"
)
_COMPACT = re.compile(r"^(\d{8}|[\d/.-]{10}(?=[t _]))[t _-]?(\d\d)\.?(\d\d)(?:\.?(\d\d))?(?!\d)")
_JOINED = re.compile(r"^(\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4}|\d{8}):?(?=\d\d:)")
_WEEKDAY = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(at|of|de)\b"
)
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
SHORT_YEARS = (
    "Years have two digits, and are taken to lie in the last hundred years. "
    "Write them in full if any is earlier."
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def parse_times(
    text: pd.Series, order: str | None, where: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """Times (NaT if unreadable), and which of them carried an offset and so are now UTC."""
    cells = text.to_numpy(dtype=object, na_value="")
    times = np.full(len(cells), np.datetime64("NaT", "us"))
    # pandas also takes "2011.5" and "11-03" for ISO 8601, so it sees whole dates only.
    starts = cells.astype("U10").view(np.uint32).reshape(-1, 10)
    iso = (starts[:, 4] == ord("-")) & (starts[:, 7] == ord("-")) & (starts[:, 9] > 0)
    in_utc = np.array(["Z" in cell or "+" in cell or "-" in cell[10:] for cell in cells], bool)
    # pandas 2 gives a time with no offset that of the row before, so it sees each kind apart.
    for group in (iso & in_utc, iso & ~in_utc):
        parsed = pd.to_datetime(cells[group], format="ISO8601", utc=True, errors="coerce")
        times[group] = parsed.tz_localize(None).to_numpy(dtype="datetime64[us]")
    rest = np.flatnonzero(np.isnat(times))
    if len(rest):
        dates, clocks, offsets = zip(*map(_split, cells[rest].tolist()), strict=True)
        codes, spellings = pd.factorize(np.array(dates, dtype=object))

        def example(spelling: int) -> str:
            position = rest[np.argmax(codes == spelling)]
            return f"{cells[position][:60]!r} ({where(position)})"

        days = _days(spellings.tolist(), order, example, text.name)[codes]
        in_utc[rest] = ~np.isnan(offsets)
        times[rest] = from_days(days, np.array(clocks) - np.nan_to_num(offsets))
    return times, in_utc


def duration(seconds: np.ndarray | float) -> np.ndarray:
    """Seconds as timedelta64[us], with NaT for NaN and for more than any date could need."""
    micro = np.where(np.abs(seconds) < 2.6e11, seconds, np.nan) * 1e6
    return np.round(micro).astype("timedelta64[us]")


def from_days(days: np.ndarray | float, seconds: np.ndarray | float = 0.0) -> np.ndarray:
    """Times from whole days since 1970 and seconds, which may run over; NaT where either is NaN."""
    return np.datetime64(0, "us") + duration(days * 86_400) + duration(seconds)


def clock_seconds(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Seconds into the day. Hour 24, minute 60 and seconds past 60 carry over."""
    valid = (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
    valid &= (second > -100) & (second < 200)
    return np.where(valid, 3600 * hour + 60 * minute + second, np.nan)


def full_year(year: int) -> int:
    """The latest year, up to next year, that ends in these two digits."""
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def _split(text: str) -> tuple[str, float, float]:
    """The date as text, seconds into the day, and the offset from UTC in seconds or NaN."""
    text = " ".join(text.translate(NARROW).lower().lstrip("'").split())
    if ":" not in text and (compact := _COMPACT.match(text)):
        date, hour, minute, second = compact.groups()
        text = f"{date} {hour}:{minute}:{second or 0}{text[compact.end() :]}"
    text = _JOINED.sub(r"\1 ", text)
    found = _CLOCK.search(text)
    if not found:
        return text, 0.0, np.nan
    hour, minute, second, half, utc, sign, zone_hour, zone_minute = found.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    seconds = float((second or "0").replace(",", ".").replace(":", "."))
    clock = 3600 * hours + 60 * int(minute) + seconds
    offset = 0.0 if utc else np.nan
    if sign:
        offset = int(sign + "1") * (3600 * int(zone_hour) + 60 * int(zone_minute or 0))
    valid = hours <= 24 and int(minute) <= 60 and seconds < 200
    date = f"{text[: found.start()].removesuffix('t')} {text[found.end() :]}"
    return date, clock if valid else np.nan, offset


def _days(
    dates: list[str], order: str | None, example: Callable[[int], str], header: object
) -> np.ndarray:
    """Days since 1970, under the one order of day, month and year that fits the whole column."""
    readings = [_readings(date) for date in dates]
    orders = list(_ORDERS)
    days = np.array([[found.get(name, np.nan) for name in orders] for found, _ in readings])
    valid = ~np.isnan(days)
    if any(short for _, short in readings):
        warn(SHORT_YEARS)
    if order:
        return days[:, orders.index(order)]
    fits = valid.sum(axis=0)
    best = int(np.argmax(fits))
    rivals = valid & (days != days[:, [best]]) & ((fits == fits[best]) | ~valid[:, [best]])
    if rivals.any():
        spelling = int(np.argmax(rivals.any(axis=1)))
        choices = [name for at, name in enumerate(orders) if at == best or rivals[:, at].any()]
        cause = "could be read in more than one order"
        if not valid[spelling, best]:
            cause = "is in another order than other rows; correct the file if it mixes them"
        cause = f"The date {example(spelling)} {cause}."
        whole = {name: days[valid.any(axis=1), orders.index(name)] for name in choices}
        for name in choices:
            # A header such as "Date (dd/mm/yyyy)" says the order.
            is_stated = re.search("{2,4}".join([*name, ""]), plain(header))
            if is_stated and np.isfinite(whole[name]).all():
                return days[:, orders.index(name)]
        steps = {name: set(np.sign(np.diff(whole[name])).tolist()) - {0} for name in choices}
        in_turn = [name for name in choices if steps[name] in ({1}, {-1})]
        if len(in_turn) == 1 and len(whole[in_turn[0]]) > 5:
            cause += f" Only {in_turn[0]} puts the rows in time order."
            raise Unsettled(cause, date_order=in_turn[0])
        cause += f" ORDER is that of day, month and year: {' or '.join(choices)}."
        raise Unsettled(cause, date_order=Blank("ORDER", orders[best]))
    return days[:, best]


def _readings(date: str) -> tuple[dict[str, int], bool]:
    """The day that each order gives, if any, and whether the year has two digits."""
    date = _WEEKDAY.sub(" ", date).strip(" ,")
    for pattern in (r"(\d{4})(0\d|1[0-2])(\d\d)", r"(\d\d)(\d\d)(\d\d|(?:19|20)\d\d)"):
        if compact := re.fullmatch(pattern, date):
            date = "-".join(compact.groups())
    parts = re.findall(r"\d+|[^\W\d_年月日]+", date)
    if len(parts) != 3 or max(map(len, parts)) > 12:
        return {}, False
    found, short = {}, False
    for order, places in _ORDERS.items():
        year, month, day = (parts[place] for place in places)
        named = [n + 1 for n, names in enumerate(PATTERNS["months"]) if re.match(names, month)]
        # Nobody writes a short year before a month's name.
        if len(year) not in (2, 4) or len(day) > 2 or (named and order == "ymd" and len(year) == 2):
            continue
        try:
            whole_year = int(year) if len(year) == 4 else full_year(int(year))
            month_number = named[0] if named else int(month)
            days = datetime.date(whole_year, month_number, int(day)).toordinal()
        except (ValueError, OverflowError):
            continue
        found[order], short = days - _EPOCH, len(year) == 2
        # A full year in front, or a month by name, leaves no doubt whatever the column's order.
        if named or (order == "ymd" and not short):
            return dict.fromkeys(_ORDERS, found[order]), short
    return found, short
