"""Reading a catalog from a file in any format, or from another library's object."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading import libraries
from flexetas.catalogs.reading.advice import Unsettled, advice
from flexetas.catalogs.reading.cleaning import clean
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.headers import ROLES
from flexetas.catalogs.reading.ndk import is_ndk, read_ndk
from flexetas.catalogs.reading.opening import as_utf8, bounded, file_content, unpacked
from flexetas.catalogs.reading.quakeml import read_quakeml
from flexetas.catalogs.reading.roles import NEEDED, WHEN, find_roles
from flexetas.catalogs.reading.rows import Options, Rows, to_zone
from flexetas.catalogs.times import to_time
from flexetas.errors import InputError


def read_catalog(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    depth_unit: str | None = None,
    time_zone: str | None = None,
    time_origin: Any = None,
    sheet: str | int | None = None,
    event_types: str | Iterable[str] | None = None,
) -> Catalog:
    """Read earthquakes from a path, an open file, a DataFrame, or an ObsPy or pyCSEP catalog.

    The format is recognised by content. `catalog.account` says what became of every row. The
    options settle what a file leaves open, and one error gives all that are needed:

    - `columns`: headers, or column numbers from 1, by role, as in `{"magnitude": "ML"}`.
    - `date_order`: "dmy", "mdy" or "ymd", for dates such as 03/04/2011.
    - `depth_unit`: "km" or "m".
    - `time_zone`: the zone of times without an offset, as in "Asia/Tokyo" or "+09:00"; else UTC.
    - `time_origin`: the time that a column of days counts from, such as a mainshock's.
    - `sheet`: a workbook's sheet, by name or by number from 1.
    - `event_types`: the types to keep, or "all". By default blasts and the like are left out.
    """
    if isinstance(source, Catalog):
        return source
    types = (event_types,) if isinstance(event_types, str) else tuple(event_types or ())
    settings = {"date_order": date_order, "depth_unit": depth_unit, "time_zone": time_zone}
    given: dict[str, Any] = settings | {"time_origin": time_origin, "sheet": sheet}
    given = {key: value for key, value in given.items() if value is not None}
    if unknown := set(columns or {}) - set(ROLES):
        raise InputError(
            f"Unknown column role {unknown.pop()!r}. The roles are {', '.join(ROLES)}."
        )
    given = {**(columns or {}), **given, **({"event_types": types} if types else {})}
    first_options = _options(given)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None

    def read(options: Options) -> Catalog:
        return clean(_rows(source, options), options)

    try:
        if path is not None:
            source = file_content(Path(path).expanduser())
        elif hasattr(source, "read") and not isinstance(source, pd.DataFrame):
            source = bounded(source)
        return read(first_options)
    except InputError as error:
        cause = str(error)
        if isinstance(error, Unsettled):
            cause = advice(error, lambda trial: read(_options(trial, True)), given, path or "FILE")
        raise InputError(f"Cannot read {path or 'the catalog'}. {cause}") from error.__cause__


def _options(given: dict[str, Any], is_trial: bool = False) -> Options:
    columns = {role: header for role, header in given.items() if role in ROLES}
    others = {key: value for key, value in given.items() if key not in ROLES}
    others["time_zone"] = to_zone(others.get("time_zone"))
    if "time_origin" in others:
        others["time_origin"] = to_time(others["time_origin"])
    return Options(columns, **others, is_trial=is_trial)


def _rows(source: Any, options: Options) -> Rows:
    if isinstance(source, bytes):
        return rows_of_content(source, options)
    if isinstance(source, pd.DataFrame):
        if isinstance(source.index, pd.DatetimeIndex) or any(source.index.names):
            index_name = None if any(source.index.names) else "datetime"
            source = source.reset_index(names=index_name, allow_duplicates=True)
        return Rows.numbered(source, "DataFrame", "row")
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
    if re.match(rb"(?s)(?=<).*?<(!doctype html|html|head|body|pre)\b", head):
        return _read_page(content, options)
    if re.match(rb"<[?!a-z]", head):
        rows = read_quakeml(content) or libraries.read_with_obspy(content)
        if rows is None:
            raise InputError("It is XML, but not QuakeML. Export the catalog as QuakeML or CSV.")
        return rows
    if re.match(rb"(\[\s*)?\{", head):
        return libraries.read_json(content)
    if is_ndk(content):
        return read_ndk(content)
    # ObsPy's other formats have columns of fixed width, and it is slow to turn a table down.
    if options.columns or len(re.findall(rb"[,;|\t]", head)) > 2 * head.count(b"\n"):
        return read_delimited(content, options)
    try:
        rows = read_delimited(content, options)
    except InputError:
        if found := libraries.read_with_obspy(content):
            return found
        raise
    return rows if names_enough(rows) else libraries.read_with_obspy(content) or rows


def names_enough(rows: Rows) -> bool:
    """Whether the headers alone give a time, a position and a magnitude."""
    roles = set(find_roles(list(rows.table.columns), {}))
    return roles >= set(NEEDED) and bool(roles & WHEN)


def _read_page(content: bytes, options: Options) -> Rows:
    """The table that a search form's reply shows as preformatted text."""
    if block := re.search(rb"(?is)<pre\b[^>]*>(.*)</pre>", content):
        with suppress(InputError):
            rows = read_delimited(
                b"\n" * content.count(b"\n", 0, block.start(1)) + block[1], options
            )
            if options.columns or names_enough(rows):
                return rows
    raise InputError("It is a web page, not a catalog. Download the data file itself.")
