"""Reading a table of completeness, whose cells and times are read as a catalog's are."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.numbers import to_numbers
from flexetas.catalogs.reading.roles import WHEN, find_roles
from flexetas.catalogs.reading.rows import Rows
from flexetas.catalogs.reading.tables import read_table, table_times
from flexetas.errors import InputError

# Headers, in lower case and with spaces for punctuation; for the limit, the best first.
_LIMIT = (r"(completeness|mc|mc current)$", r".*complet|mc\b", r".*\bmag|m[wl]?\b")
_START, _END = r"start|from|since|begin", r"\b(end|until|to|before|stop)"
_TABLE = (
    "A completeness table has two columns: the time from which a limit holds, and that "
    "magnitude, as in {'1990-01-01': 3.7, '2005-01-01': 3.0}."
)


def read_limits(given: Any, encoding: str | None = None) -> pd.Series:
    """The limits in a file or a table, by the times from which they hold, in order."""
    if not (is_file := isinstance(given, str | os.PathLike)):
        rows = Rows.numbered(_as_table(given), "table", "row")
    try:
        rows = read_table(Path(given), encoding) if is_file else rows
        names = [re.sub(r"[\W_]+", " ", str(name)).strip().lower() for name in rows.table]
        limit = _limit_column(rows.table, names)
        times = pd.Index(table_times(rows, _start_columns(names, limit)))
        cells = rows.table.iloc[:, limit]
        for row in np.flatnonzero(~(np.abs(to_numbers(cells)) < 10)).tolist():
            raise InputError(f"Its {rows.where(row)} holds {str(cells[row])!r} for a magnitude.")
        if times.has_duplicates:
            raise InputError("It gives one time twice. Keep one of those rows.")
    except InputError as error:
        raise InputError(
            f"Cannot read {given if is_file else 'the table'}. {error} {_TABLE}"
        ) from None
    return pd.Series(to_numbers(cells), times).sort_index()


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, Mapping | pd.Series):
        given = list(given.items())
    if isinstance(given, list | tuple | np.ndarray) and all(np.size(row) == 2 for row in given):
        given = pd.DataFrame([tuple(row) for row in given])
    if not isinstance(given, pd.DataFrame) or given.empty or given.shape[1] < 2:
        raise InputError(
            f"completeness must be 'auto', a column's name, a file or a table. {_TABLE} "
            "For one limit throughout, select a minimum magnitude."
        )
    return given


def _limit_column(table: pd.DataFrame, names: list[str]) -> int:
    """Of two columns, the one with magnitudes in it; of more, the one that is named for them."""
    if len(names) == 2:
        return 0 if np.all(np.abs(to_numbers(table.iloc[:, 0])) < 10) else 1
    for pattern in _LIMIT:
        if len(found := [at for at, name in enumerate(names) if re.match(pattern, name)]) == 1:
            return found[0]
    raise InputError("No one column gives the limits. Name them time and completeness.")


def _start_columns(names: list[str], limit: int) -> dict[str, int]:
    """Their roles. Where periods have both ends, the next start says all that an end does."""
    free = [at for at, name in enumerate(names) if at != limit and not re.search(_END, name)]
    if len(free) == 1:
        return {"time": free[0]}
    bare = [
        "time" if re.fullmatch(_START, names[at]) else re.sub(_START, "", names[at]) for at in free
    ]
    roles = {role: free[at] for role, at in find_roles(bare, {}).items()}
    if not WHEN & set(roles):
        raise InputError("No column gives the starts. Name them time and completeness.")
    return roles
