"""A catalog's own columns as JSON and back, with their names, types and missing values."""

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd

from flexetas.errors import warn

# Values that JSON lacks are written as {tag: text}. A subclass comes before its parent.
_TAGGED: dict[str, tuple[Any, Any]] = {
    "time": ((datetime.datetime, np.datetime64), pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "clock": (datetime.time, datetime.time.fromisoformat),
    "duration": ((datetime.timedelta, np.timedelta64), pd.Timedelta),
}
_MISSING = {"NA": pd.NA, "NaT": pd.NaT}


def columns_to_json(table: pd.DataFrame) -> str:
    """A list with each column's name, dtype and values. Unknown objects become text."""
    columns = []
    for name, column in table.items():
        foreign: set[str] = set()
        columns.append({"name": _plain(name, foreign)} | _encoded(column, foreign))
        if foreign:
            warn(f"The column {name!r} holds {' and '.join(sorted(foreign))}, saved as text.")
    return json.dumps(columns, separators=(",", ":"))


def columns_from_json(text: str | bytes) -> pd.DataFrame:
    """The table that `columns_to_json` wrote."""
    columns = json.loads(text)
    table = pd.DataFrame(dict(enumerate(map(_decoded, columns))))
    names = [_restored(column["name"]) for column in columns]
    return table.set_axis(pd.Index(names, tupleize_cols=False), axis=1)


def _encoded(column: pd.Series, foreign: set[str]) -> dict[str, Any]:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        categories = _encoded(pd.Series(kind.categories), foreign)
        codes = column.cat.codes.tolist()
        return {"categories": categories, "ordered": bool(kind.ordered), "values": codes}
    values = column.tolist()
    if not (isinstance(kind, np.dtype) and kind.kind in "biuf"):
        values = [value if type(value) is str else _plain(value, foreign) for value in values]
    # A period's type says how to read its text again.
    if isinstance(kind, pd.PeriodDtype):
        foreign.discard("Period")
    return {"dtype": str(kind), "values": values}


def _decoded(column: dict[str, Any]) -> pd.Series:
    if "categories" in column:
        categories = pd.Index(_decoded(column["categories"]))
        return pd.Series(pd.Categorical.from_codes(column["values"], categories, column["ordered"]))
    values = pd.Series([_restored(value) for value in column["values"]], dtype=object)
    try:
        typed = values.astype(column["dtype"])
    except (TypeError, ValueError, ImportError):
        return values  # a type that this installation lacks
    # Before pandas 3, "str" turns a missing value into the text "nan".
    return typed if typed.isna().sum() == values.isna().sum() else values


def _plain(value: Any, foreign: set[str]) -> Any:
    if value is pd.NA or value is pd.NaT:
        return {"missing": "NA" if value is pd.NA else "NaT"}
    for tag, (kinds, _) in _TAGGED.items():
        if isinstance(value, kinds):
            return {tag: str(value)}
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, pd.Interval):
        return {"interval": _plain((value.left, value.right, value.closed), foreign)}
    if isinstance(value, list | tuple):
        items = [_plain(item, foreign) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    foreign.add(type(value).__name__)
    return str(value)


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(item) for item in value]
    if not isinstance(value, dict):
        return value
    [(tag, content)] = value.items()
    if tag == "missing":
        return _MISSING[content]
    if tag == "interval":
        return pd.Interval(*_restored(content))
    return tuple(_restored(content)) if tag == "tuple" else _TAGGED[tag][1](content)
