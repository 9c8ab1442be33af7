"""What every format's reader is given, and what it returns."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from flexetas.errors import InputError

MAX_ROWS = 5_000_000


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file leaves open; see `read_catalog`."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    date_order: str | None = None
    depth_unit: str | None = None
    time_zone: datetime.tzinfo | None = None
    sheet: str | int | None = None
    event_types: tuple[str, ...] = ()
    time_origin: np.datetime64 | None = None
    # Set once the file is refused anyway, so that mere doubts join the same message.
    is_trial: bool = False

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"The date order is {self.date_order!r}. Use dmy, mdy or ymd.")
        if self.depth_unit not in (None, "km", "m"):
            raise InputError(f"The depth unit is {self.depth_unit!r}. Use km or m.")


@dataclass(frozen=True)
class Rows:
    """A source's cells under its own headers, with the number by which each row is named.

    `broken` holds the numbers of rows that could not even be split into cells, by reason.
    `marked_text` says that cells may carry the apostrophe with which `write_table` guards text.
    `caveat` is a warning to give if the rows are used, and `notes` the text round them.
    """

    table: pd.DataFrame
    numbers: np.ndarray
    format: str
    unit: str = "line"
    broken: dict[str, list[int]] = field(default_factory=dict)
    marked_text: bool = False
    caveat: str = ""
    notes: str = ""

    @classmethod
    def numbered(cls, table: pd.DataFrame, format: str, unit: str = "event") -> Rows:
        """Rows of a source without lines, counted from 1."""
        check_size(len(table))
        return cls(table.reset_index(drop=True), np.arange(1, len(table) + 1), format, unit)

    def where(self, position: int) -> str:
        """The name of a row in messages, such as "line 12"."""
        return f"{self.unit} {self.numbers[position]}"


def check_size(rows: int) -> None:
    """Refuse a catalog past the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"The catalog has more than {MAX_ROWS:,} rows, which is the limit. "
            "Take a shorter period, a smaller region or a higher minimum magnitude."
        )


def to_zone(name: str | datetime.tzinfo | None) -> datetime.tzinfo | None:
    """A time zone from its name (Asia/Tokyo) or its offset from UTC (+09:00)."""
    if name is None or isinstance(name, datetime.tzinfo):
        return name
    try:
        if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?(\d\d))?", name, re.IGNORECASE):
            shift = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return datetime.timezone(shift if offset[1] == "+" else -shift)
        return datetime.UTC if name.upper() in ("UTC", "GMT", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            f"Unknown time zone {name!r}. Give a name such as Asia/Tokyo, or an offset such as "
            "+09:00."
        ) from None
