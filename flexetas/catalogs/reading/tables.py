"""Small tables beside a catalog, such as limits of completeness and outlines, and their times."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Unsettled
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.instants import TIME_ROLES, from_count, read_times
from flexetas.catalogs.reading.numbers import to_numbers
from flexetas.catalogs.reading.opening import ZIP, as_utf8, file_content, unpacked
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.catalogs.reading.workbooks import read_workbook
from flexetas.errors import InputError

_TIME_ROLES = (*TIME_ROLES, "utc_offset")
# Brackets, comments and GMT's marks of segments come with lists that are copied from programs.
_NO_CELLS = rb"(?m)(?<=\d)([])]+,?)?( +#.*| *)$|[][()]|^> *$"


def read_table(path: Path, encoding: str | None) -> Rows:
    """A table of two or more columns, as text or xlsx. Unlike a catalog, it can spare no row."""
    content, options = unpacked(file_content(path)), Options(is_small=True)
    if content.startswith(ZIP):
        rows = read_workbook(content, options)
    else:
        rows = read_delimited(re.sub(_NO_CELLS, b"", as_utf8(content, encoding)), options)
    for reason, numbers in rows.broken.items():
        raise InputError(f"Its {rows.unit} {numbers[0]} is broken: {reason}.")
    lines = [" ".join(map(str, row.dropna())) for _, row in rows.table.iterrows()]
    is_row = np.array([bool(re.match(r"(?!#).*\d", line)) for line in lines], dtype=bool)
    table = rows.table[is_row].dropna(axis=1, how="all").reset_index(drop=True)
    return replace(rows, table=table, numbers=rows.numbers[is_row])


def table_times(rows: Rows, roles: dict[str, int]) -> np.ndarray:
    """UTC times as in a catalog. A lone column may also hold years, decimal years or months."""
    table, roles = rows.table.copy(), {role: roles[role] for role in _TIME_ROLES if role in roles}
    if len(roles) == 1 and (column := table.iloc[:, (at := min(roles.values()))]).dtype.kind != "M":
        years = to_numbers(column)
        starts = np.datetime_as_string(from_count(years, "decimal_year"))
        text = column.map(str).str.strip().str.replace(r"^(\d{4}[-/]\d\d?)$", r"\1-1", regex=True)
        table.isetitem(at, text.mask((years >= 100) & (years < 3000), pd.Series(starts)))
        roles = {"time": at}
    elif set(roles) == {"year", "month"}:
        roles, table["first day"] = roles | {"day": table.shape[1]}, 1
    try:
        times = read_times(replace(rows, table=table, roles=roles))[1]
    except Unsettled as question:
        cause = str(question).partition(". ")[0].rstrip(".")
        raise InputError(f"{cause}. Write its times in UTC and year first.") from None
    for row in np.flatnonzero(np.isnat(times)).tolist():
        cells = " ".join(str(table.iloc[row, at]) for at in roles.values())
        raise InputError(f"In {rows.where(row)}, {cells!r} is no time.")
    return times
