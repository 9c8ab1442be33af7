"""Writing tables so that a spreadsheet shows their text and never runs it as a formula."""

import os

import numpy as np
import pandas as pd

from flexetas.files import atomic_path

# Leading apostrophes count too, so that removing one always restores the original.
_FORMULA = r"'*(?:[\t\r]|\s*[=+\-@])"


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write CSV (gzipped if named so): times in ISO 8601 UTC, and `'` before formula-like text."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            stamps = column.to_numpy(dtype="datetime64[us]")
            column = pd.Series(np.datetime_as_string(stamps, timezone="UTC"), index=column.index)
            column = column.mask(np.isnat(stamps))
        elif column.dtype.kind not in "biuf":
            column = _protected(column.astype("str")).where(column.notna())
        columns[name] = column
    header = list(_protected(pd.Series([str(name) for name in columns], dtype="str")))
    with atomic_path(path) as scratch:
        # With CR LF as the terminator, a lone CR inside a cell is quoted too.
        pd.DataFrame(columns).to_csv(scratch, index=False, header=header, lineterminator="\r\n")


def _protected(text: pd.Series) -> pd.Series:
    return text.mask(text.str.match(_FORMULA, na=False), "'" + text)


def unprotected(text: pd.Series) -> pd.Series:
    """Text as it was before `write_table` marked it."""
    return text.str.replace(f"^'(?={_FORMULA})", "", regex=True)
