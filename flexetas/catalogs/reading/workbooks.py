"""Reading a sheet of an xlsx workbook."""

import csv
import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import openpyxl

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.headers import recognised
from flexetas.catalogs.reading.layout import HEADER_LINES
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import InputError


def read_workbook(content: bytes, options: Options) -> Rows:
    """The rows of the chosen sheet, or of the only one that has a catalog's header."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles, which do not matter here.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                # Some programs record a wrong size, which would cut the sheet short.
                sheet.reset_dimensions()
            text = _as_text(_choose(book.worksheets, options).iter_rows(values_only=True))
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        OSError,
        SyntaxError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError("It is not a readable xlsx workbook. Save it again, or as CSV.") from error
    return replace(read_delimited(text.encode(), options), format="xlsx", unit="row")


def _choose(sheets: list[Any], options: Options) -> Any:
    if options.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == str(options.sheet).casefold():
                return sheet
        if str(options.sheet).isdigit() and 1 <= int(options.sheet) <= len(sheets):
            return sheets[int(options.sheet) - 1]
        names = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"It has no sheet {options.sheet!r}. Its sheets are {names}.")
    found = [
        sheet
        for sheet in sheets
        if any(
            recognised(row, options.columns) >= 3
            for row in islice(sheet.iter_rows(values_only=True), HEADER_LINES)
        )
    ]
    if len(found) > 1:
        names = ", ".join(repr(sheet.title) for sheet in found)
        cause = f"Several sheets hold a catalog: {names}."
        raise Unsettled(cause, sheet=Blank("SHEET", found[0].title))
    return (found or sheets)[0]


def _as_text(rows: Iterable[tuple[Any, ...]]) -> str:
    """One line for each row, padded to one width, so that line numbers are row numbers."""
    cells = [[_cell(value) for value in row] for row in rows]
    width = max(map(len, cells), default=0)
    text = io.StringIO()
    # A CSV pasted into one column is still a CSV.
    if width == 1:
        return "".join("".join(row) + "\n" for row in cells)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in cells)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else " ".join(str(value).split())
