"""Reading a sheet of an xlsx workbook."""

import datetime
import io
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.delimited import read_delimited
from flexetas.catalogs.reading.headers import recognised
from flexetas.catalogs.reading.layout import HEADER_LINES
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import InputError


def read_workbook(content: bytes, options: Options) -> Rows:
    """The rows of the chosen sheet, or of the only one that has a catalog's header."""
    try:
        # openpyxl warns about styles, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            book = pd.read_excel(
                io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False
            )
    except Exception as error:  # A damaged workbook fails in any layer: zip, XML or cells.
        raise InputError("It is not a readable xlsx workbook. Save it again, or as CSV.") from error
    cells = book.pop(_choose(book, options)).map(_cell)
    # A CSV pasted into one column is still a CSV. Either way, line numbers are row numbers.
    if cells.shape[1] == 1:
        text = "\n".join(cells[0]) + "\n"
    else:
        text = cells.to_csv(sep="\t", header=False, index=False, lineterminator="\n")
    rows = read_delimited(text.encode(), options)
    # Another sheet may tell the zone.
    notes = [rows.notes, *(sheet[:HEADER_LINES].to_csv() for sheet in book.values())]
    return replace(rows, format="xlsx", unit="row", notes="\n".join(notes))


def _choose(book: dict[str, pd.DataFrame], options: Options) -> str:
    if options.sheet is not None:
        titles = {str(at + 1): title for at, title in enumerate(book)}
        titles |= {title.casefold(): title for title in book}
        if (wanted := str(options.sheet).casefold()) not in titles:
            raise InputError(f"It has no sheet {options.sheet!r}. Its sheets are {list(book)}.")
        return titles[wanted]
    found = [
        title
        for title, sheet in book.items()
        if any(recognised(row, options.columns) >= 3 for row in sheet[:HEADER_LINES].to_numpy())
    ]
    if found[1:]:
        raise Unsettled(f"Several sheets hold a catalog: {found}.", sheet=Blank("SHEET", found[0]))
    return next(iter(found or book))


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return " ".join(str(value).split())
