"""What every format's reader is given, and what it returns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import ROLES
from flexetas.errors import InputError

MAX_ROWS = 5_000_000
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "depth_unit": ("km", "m"),
    "repeated_hour": ("first", "second"),
}


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file leaves open; see `read_catalog`."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    date_order: str | None = None
    depth_unit: str | None = None
    time_zone: str | None = None
    sheet: str | int | None = None
    event_types: tuple[str, ...] = ()
    time_origin: Any = None
    encoding: str | None = None
    repeated_hour: str | None = None
    missing_magnitudes: tuple[str | float, ...] = ()
    # The table is no catalog, and may have as few as two columns.
    is_small: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                what = name.replace("_", " ")
                raise InputError(f"The {what} is {value!r}. Use {' or '.join(choices)}.")
        for role in set(self.columns) - set(ROLES):
            raise InputError(f"Unknown column role {role!r}. The roles are {', '.join(ROLES)}.")

    def answered(self, answers: dict[str, Any]) -> Options:
        """These options with more, whose keys are roles or the names of options."""
        columns = {key: value for key, value in answers.items() if key in ROLES}
        others = {key: value for key, value in answers.items() if key not in ROLES}
        return replace(self, columns={**self.columns, **columns}, **others)


@dataclass(frozen=True)
class Rows:
    """A source's cells under its own headers, with the number by which each row is named.

    `broken` holds the numbers of rows that could not even be split into cells, by reason.
    `decimal` is the decimal mark of a text table, whose cells are as typed; else it is empty.
    `caveat` is a warning to give if the rows are used, and `notes` the text round them.
    `roles` gives the positions of the columns, once they are settled under the user's `options`.
    """

    table: pd.DataFrame
    numbers: np.ndarray
    format: str
    unit: str = "line"
    broken: dict[str, list[int]] = field(default_factory=dict)
    decimal: str = ""
    caveat: str = ""
    notes: str = ""
    roles: dict[str, int] = field(default_factory=dict)
    options: Options = Options()

    @classmethod
    def numbered(cls, table: pd.DataFrame, format: str, unit: str = "event") -> Rows:
        """Rows of a source without lines, counted from 1."""
        check_size(len(table))
        return cls(table.reset_index(drop=True), np.arange(1, len(table) + 1), format, unit)

    def where(self, position: int) -> str:
        """The name of a row in messages, such as "line 12"."""
        return f"{self.unit} {self.numbers[position]}"

    @property
    def columns(self) -> dict[str, pd.Series]:
        """The columns that have roles, by role."""
        return {role: self.table.iloc[:, at] for role, at in self.roles.items()}

    @property
    def unused(self) -> dict[int, pd.Series]:
        """The columns that have none, by position."""
        places = set(range(self.table.shape[1])) - set(self.roles.values())
        return {at: self.table.iloc[:, at] for at in sorted(places)}

    def answer(self, column: int | str) -> str | int:
        """For --column, by position or role: a unique header that any shell takes, or a number."""
        at = self.roles[column] if isinstance(column, str) else column
        headers = [str(header).strip() for header in self.table.columns]
        is_simple = re.fullmatch(r"(?i)(?!none$)[a-z]\w*", headers[at], re.ASCII)
        return headers[at] if is_simple and headers.count(headers[at]) == 1 else at + 1


def check_size(rows: int) -> None:
    """Refuse a catalog past the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"The catalog has more than {MAX_ROWS:,} rows, which is the limit. "
            "Take a shorter period, a smaller region or a higher minimum magnitude."
        )
