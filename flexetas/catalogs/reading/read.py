"""Reading a catalog from a file in any format, or from another library's object."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.doubles import counted_once
from flexetas.catalogs.paths import catalog_files
from flexetas.catalogs.reading import libraries
from flexetas.catalogs.reading.advice import Unsettled, advice
from flexetas.catalogs.reading.cleaning import NoEarthquakes, clean
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.joining import joined
from flexetas.catalogs.reading.ndk import read_ndk
from flexetas.catalogs.reading.opening import ZIP, as_utf8, bounded, file_content, unpacked
from flexetas.catalogs.reading.quakeml import read_quakeml
from flexetas.catalogs.reading.roles import NEEDED, WHEN, find_roles
from flexetas.catalogs.reading.rows import Options, Rows, check_size
from flexetas.catalogs.reading.workbooks import read_workbook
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
    encoding: str | None = None,
    repeated_hour: str | None = None,
    missing_magnitudes: float | str | Iterable[float | str] | None = None,
    covered: Any = None,
    gaps: Any = None,
) -> Catalog:
    """Read earthquakes in any format, which is recognised by content.

    `catalog.account` says what became of every row. The options settle what a file leaves open,
    and one error gives all that are needed.

    Parameters
    ----------
    source
        A path, a folder, a pattern such as `*.csv`, or a list of those; an open file; a
        DataFrame; or an ObsPy or pyCSEP catalog.
    columns
        Headers, or column numbers from 1, by role, as in `{"magnitude": "ML"}`.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 03/04/2011.
    depth_unit
        "km" or "m".
    time_zone
        The zone of times that state none, as in "Asia/Tokyo" or "+09:00"; else UTC.
    time_origin
        The time that a column of days counts from, such as a mainshock's.
    sheet
        A workbook's sheet, by name or by number from 1.
    event_types
        The types to keep, or "all". By default blasts and the like are left out.
    encoding
        That of the text, as in "cp1254"; by default it is detected.
    repeated_hour
        "first" or "second", for local times in the hour that the clocks repeat.
    missing_magnitudes
        Numbers that stand for no magnitude, such as 9.99; or "none".
    covered, gaps
        Periods that the catalog is known to cover, and not to; see `Catalog.with_coverage`.

    Examples
    --------
    >>> import io
    >>> text = "Time (UTC+9);Lat;Lon;Mw\\n11.03.2011 14:46:24;38,3;142,4;9,1"
    >>> print(read_catalog(io.StringIO(text), date_order="dmy").time)
    ['2011-03-11T05:46:24.000000']
    """
    if isinstance(source, Catalog):
        declares = covered is not None or gaps is not None
        return source.with_coverage(covered=covered, gaps=gaps) if declares else source
    options = Options(
        columns=columns or {},
        date_order=date_order,
        depth_unit=depth_unit,
        time_zone=time_zone,
        time_origin=time_origin,
        sheet=sheet,
        event_types=_several(event_types),
        encoding=encoding,
        repeated_hour=repeated_hour,
        missing_magnitudes=_several(missing_magnitudes),
    )
    return counted_once(_read_all(source, options)).with_coverage(covered=covered, gaps=gaps)


def _read_all(source: Any, options: Options) -> Catalog:
    if hasattr(source, "read") and not isinstance(source, pd.DataFrame):
        source = bounded(source)
    if not isinstance(source, str | os.PathLike | list | tuple | Iterator):
        return _read(source, options)
    files = catalog_files(source)
    if not files[1:]:
        return _read(files[0], options)
    catalogs, accounts = [], []
    for file in files:
        try:
            catalogs.append(_read(file, options, f"{file.name}, "))
            accounts.append((file.name, catalogs[-1].account))
        except NoEarthquakes as refusal:
            accounts.append((file.name, refusal.account))
    check_size(sum(account.read for _, account in accounts))
    return joined(catalogs, accounts) if catalogs else _read(files[0], options)


def _several(values: Any) -> tuple[Any, ...]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(values)
    return () if values is None else (values,)


def _read(source: Any, given: Options, before_lines: str = "") -> Catalog:
    def read(options: Options) -> Catalog:
        rows = _rows(content, options)
        return clean(replace(rows, unit=before_lines + rows.unit), options)

    name = str(source) if isinstance(source, Path) else None
    try:
        content = file_content(source) if name else source
        return read(given)
    except Unsettled as question:
        cause = advice(question, read, given, name or "FILE")
        raise InputError(f"Cannot read {name or 'the catalog'}. {cause}") from None
    except InputError as error:
        error.args = (f"Cannot read {name or 'the catalog'}. {error}",)
        raise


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
    if content.startswith(ZIP):
        return read_workbook(content, options)
    content = as_utf8(content, options.encoding)
    head = content[:100_000].lstrip()[:2000].lower()
    if not head:
        raise InputError("It is empty. Check the query or the export that made it.")
    if re.match(rb"(?s)(?=<).*?<(!doctype html|html|head|body|pre)\b", head):
        return _read_page(content, options)
    if b"office:spreadsheet" in head:
        raise InputError("It is an Excel 2003 XML spreadsheet. Open it and save it as xlsx or CSV.")
    if re.match(rb"<[?!a-z]", head):
        rows = read_quakeml(content) or libraries.read_with_obspy(content)
        if rows is None:
            raise InputError("It is XML, but not QuakeML. Export the catalog as QuakeML or CSV.")
        return rows
    if re.match(rb"(\[\s*)?\{", head):
        return libraries.read_json(content)
    if re.search(rb"(?m)^CENTROID: ", content[:5000]):
        return read_ndk(content)
    if re.search(rb"(?m)^data_type +\w+ +(ims|isf|gse)", head) and not options.columns:
        if found := libraries.read_with_obspy(content):
            return found
        raise InputError(
            "It is an ISF (IMS1.0) bulletin, which is read only with its headers and with ObsPy "
            "(the obspy extra). Ask the agency for CSV or QuakeML instead."
        )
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
