"""Handing the sound lines of a table to pandas' parser."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import read_header
from flexetas.catalogs.reading.lines import Lines
from flexetas.catalogs.reading.numbers import as_text
from flexetas.catalogs.reading.rows import Options

_MEASURES = ("longitude", "latitude", "depth", "magnitude")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")


def decimal_mark(text: Lines, keep: np.ndarray, roles: dict[str, int]) -> str:
    """The decimal mark of the latitudes."""
    lines = np.flatnonzero(keep)[:50]
    commas = sum("," in _cell(text, line, roles.get("latitude", 0)) for line in lines)
    return "," if 2 * commas > len(lines) and text.separator != b"," else "."


def _cell(text: Lines, line: int, column: int) -> str:
    return "".join(text.cells(line)[column:][:1])


def parse_lines(
    text: Lines,
    keep: np.ndarray,
    headers: list[str],
    roles: dict[str, int],
    decimal: str,
    options: Options,
) -> pd.DataFrame | None:
    """The kept lines as columns numbered from 0; None if a quote is left open.

    Only what is sure to be a position, the depth or the magnitude is parsed. The rest is as typed.
    """
    kept, named = np.flatnonzero(keep), [read_header(header).role for header in headers]
    measures = [roles[role] for role in _MEASURES if role in roles and named.count(role) < 2]
    body = text.joined(text.separator.join([b"x"] * len(headers)), keep)
    dtype = {at: "str" for at in range(len(headers)) if at not in measures}
    settings: dict[str, Any] = {"sep": text.separator.decode(), "decimal": decimal}
    settings["names"] = range(len(headers))
    settings["na_values"] = {at: [""] for at in dtype} | {at: ["", "NaN", "nan"] for at in measures}
    at = roles.get("time", -1)

    def are_iso(lines: np.ndarray) -> bool:
        return all(_ISO.fullmatch(_cell(text, line, at)) for line in lines.tolist())

    is_zoned = options.time_zone or "utc_offset" in roles or read_header(headers[at]).is_local
    if at >= 0 and not is_zoned and are_iso(kept[:50]):
        # Parsing times as they are read, with no text in between, is several times as fast.
        others = {column: "str" for column in dtype if column != at}
        table = _read(body, dtype=others, parse_dates=[at], date_format="ISO8601", **settings)
        if table is not None and len(table) == len(kept):
            if pd.api.types.infer_dtype(table[at]) == "string":
                return table
            if table[at].dtype.kind == "M" and str(table[at].dt.tz) in ("None", "UTC"):
                # pandas completes a time cut down to "2011" or "2011-03", which is no time.
                micro = table[at].to_numpy(dtype="datetime64[us]").view(np.int64)
                if are_iso(kept[micro % 86_400_000_000 == 0]):
                    return table
    return _read(body, dtype=dtype, **settings)


def _read(body: bytes, **settings: Any) -> pd.DataFrame | None:
    try:
        with warnings.catch_warnings():
            # A column of numbers with some text in it is sorted out cell by cell, later.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.filterwarnings("ignore", ".*mixed time zones", FutureWarning)
            table = pd.read_csv(
                io.BytesIO(body),
                header=0,
                usecols=settings["names"],
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **settings,
            )
    except ValueError:
        return None
    for at in set(table) - set(settings.get("parse_dates", ())):
        if table[at].dtype == object and pd.api.types.infer_dtype(table[at]) != "string":
            table[at] = as_text(table[at])
    return table
