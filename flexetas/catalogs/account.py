"""What became of every row of a catalog's source."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, SupportsInt

SHOWN_LINES = 5


@dataclass(frozen=True, repr=False)
class Account:
    """Rows read, kept, and left out by reason.

    `left_out` counts rows by reason. `lines` gives the line numbers (row or event numbers in a
    source without lines) of those that the reader left out, by reason; of several files, as
    "2019.csv:14".
    """

    read: int
    left_out: dict[str, int] = field(default_factory=dict)
    lines: Mapping[str, tuple[int | str, ...]] = field(default_factory=dict)
    format: str = "table"
    _unit: str = "line"
    _lacks_depths: bool = False

    @property
    def kept(self) -> int:
        """Rows read less rows left out."""
        return self.read - sum(self.left_out.values())

    def to_dict(self) -> dict[str, Any]:
        """The account as plain values, ready for JSON."""
        return {
            "format": self.format,
            "read": self.read,
            "kept": self.kept,
            "left_out": dict(self.left_out),
            "lines": {reason: list(lines) for reason, lines in self.lines.items()},
        }

    def __repr__(self) -> str:
        head = f"{self.read:,} rows read ({self.format}), {self.kept:,} kept"
        return "\n  ".join([head, *(describe(self, reason) for reason in self.left_out)])


def describe(account: Account, reason: str) -> str:
    """One reason, with its count and its first lines."""
    text = f"{reason}: {account.left_out[reason]:,}"
    lines = account.lines.get(reason, ())
    if not lines:
        return text
    shown = ", ".join(map(str, lines[:SHOWN_LINES])) + (", …" if lines[SHOWN_LINES:] else "")
    return f"{text} ({account._unit}{'s' if lines[1:] else ''} {shown})"


def leaving_out(account: Account, reason: str, count: SupportsInt) -> Account:
    """The account after `count` more rows are left out."""
    if not int(count):
        return account
    total = account.left_out.get(reason, 0) + int(count)
    return replace(account, left_out={**account.left_out, reason: total})
