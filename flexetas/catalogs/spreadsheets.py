"""Writing tables so that a spreadsheet shows their text and never runs it as a formula."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from flexetas.errors import InputError
from flexetas.files import atomic_path

# Leading apostrophes count too, so that removing one always restores the original.
_FORMULA = r"'*(?:[\t\r]|\s*[=+\-@])"
_NUMBER = r"[+-]\d+([.,]\d*)?([eE][+-]?\d+)?"
_OTHER_FORMATS = (
    r"(?i)\.(zst|zstd|lz4|lzma|7z|rar|tar|tgz|xls[xmb]?|ods|parquet|feather|pkl|pickle|np[yz]|mat"
    r"|nc|h5|hdf5|(geo)?json|xml|qml|quakeml|kml|shp|gpkg|ndk|zmap|html|pdf)(\.(gz|bz2|xz|zip))?$"
)


def check_table_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name that promises another format than `write_table` gives."""
    if found := re.search(_OTHER_FORMATS, os.fspath(path)):
        raise InputError(
            f"Cannot write {path}: tables are written as CSV, not as {found[1]}. End the name with "
            ".csv or .tsv, and to compress it add .gz, .bz2, .xz or .zip."
        )


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write CSV, compressed if named so: times in ISO 8601 UTC, and `'` before formulas."""
    check_table_name(path)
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
        separator = "\t" if ".tsv" in Path(path).suffixes else ","
        pd.DataFrame(columns).to_csv(
            scratch, sep=separator, index=False, header=header, lineterminator="\r\n"
        )


def _protected(text: pd.Series) -> pd.Series:
    is_formula = text.str.match(f"(?!{_NUMBER}$){_FORMULA}", na=False)
    return text.mask(is_formula, "'" + text)


def unprotected(text: pd.Series) -> pd.Series:
    """Text as it was before `write_table` marked it."""
    return text.str.replace(f"^'(?={_FORMULA})", "", regex=True)
