"""Reading a catalog from a file in any format, or from another library's object."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading import libraries
from flexetas.catalogs.reading.cleaning import clean
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.opening import as_utf8, bounded, file_content, unpacked
from flexetas.catalogs.reading.quakeml import read_quakeml
from flexetas.catalogs.reading.rows import Options, Rows, to_zone
from flexetas.errors import InputError


def read_catalog(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
    time_zone: str | None = None,
    sheet: str | int | None = None,
    event_types: str | Iterable[str] | None = None,
) -> Catalog:
    """Read earthquakes from a path, an open file, a DataFrame, or an ObsPy or pyCSEP catalog.

    The format is recognised by content. `catalog.account` says what became of every row. The
    options settle what a file leaves open, and an error names the one that is needed:

    - `columns`: headers, or column numbers from 1, by role, as in `{"magnitude": "ML"}`.
    - `date_order`: "dmy", "mdy" or "ymd", for dates such as 03/04/2011.
    - `depth_unit`: "km" or "m".
    - `time_zone`: the zone of times without an offset, as in "Asia/Tokyo" or "+09:00"; else UTC.
    - `sheet`: a workbook's sheet, by name or by number from 1.
    - `event_types`: the types to keep, or "all". By default blasts and the like are left out.
    """
    types = [event_types] if isinstance(event_types, str) else event_types or ()
    options = Options(
        dict(columns or {}), date_order, depth_unit, to_zone(time_zone), sheet, tuple(types)
    )
    if isinstance(source, Catalog):
        return source
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the catalog"
    try:
        return clean(_rows(source, options), options)
    except InputError as error:
        raise InputError(f"Cannot read {name}. {error}") from error.__cause__


def _rows(source: Any, options: Options) -> Rows:
    if isinstance(source, str | os.PathLike):
        return rows_of_content(file_content(Path(source).expanduser()), options)
    if isinstance(source, pd.DataFrame):
        if isinstance(source.index, pd.DatetimeIndex) or any(source.index.names):
            index_name = None if any(source.index.names) else "datetime"
            source = source.reset_index(names=index_name, allow_duplicates=True)
        return Rows.numbered(source, "DataFrame", "row")
    if hasattr(source, "read"):
        return rows_of_content(bounded(source), options)
    # By ancestry, so that neither library is imported to find out.
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "obspy" in packages and hasattr(source, "events"):
        return libraries.from_obspy(source)
    if "csep" in packages and hasattr(source, "catalog"):
        return libraries.from_pycsep(source)
    raise InputError(
        f"It is a {type(source).__name__}. Give a file's path, a pandas DataFrame, "
        "or an ObsPy or pyCSEP catalog."
    )


def rows_of_content(content: bytes, options: Options) -> Rows:
    """The rows of a file, whose format is recognised from its bytes."""
    content = unpacked(content)
    if content.startswith(b"PK\x03\x04"):
        from flexetas.catalogs.reading.workbooks import read_workbook

        return read_workbook(content, options)
    content = as_utf8(content)
    head = content[:100_000].lstrip()[:2000].lower()
    if not head:
        raise InputError("It is empty. Check the query or the export that made it.")
    if head.startswith(b"<") and re.search(rb"<(!doctype html|html|head|body)\b", head):
        raise InputError("It is a web page, not a catalog. Download the data file itself.")
    if re.match(rb"<[?!a-z]", head):
        rows = read_quakeml(content) or libraries.read_with_obspy(content)
        if rows is None:
            raise InputError("It is XML, but not QuakeML. Export the catalog as QuakeML or CSV.")
        return rows
    if head.startswith(b"{"):
        return libraries.read_geojson(content)
    if libraries.is_ndk(content):
        return libraries.read_ndk(content)
    try:
        return read_delimited(content, options)
    except InputError:
        # ObsPy's other formats have columns of fixed width, and it is slow to turn a table down.
        is_table = options.columns or len(re.findall(rb"[,;|\t]", head)) > 2 * head.count(b"\n")
        rows = None if is_table else libraries.read_with_obspy(content)
        if rows is None:
            raise
        return rows
