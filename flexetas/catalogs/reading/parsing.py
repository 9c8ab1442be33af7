"""Handing the sound lines of a table to pandas' parser."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import LABELS, read_header
from flexetas.catalogs.reading.lines import Lines
from flexetas.catalogs.reading.numbers import as_text
from flexetas.catalogs.reading.rows import Options

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")


def parse_lines(
    text: Lines, keep: np.ndarray, headers: list[str], roles: dict[str, int], options: Options
) -> pd.DataFrame | None:
    """The kept lines as columns numbered from 0; None if a quote is left open."""
    kept = np.flatnonzero(keep)

    def cell(row: int, role: str) -> str:
        return "".join(text.cells(kept[row])[roles[role] :][:1])

    sample = range(min(50, len(kept)))
    commas = sum("," in cell(row, "latitude") for row in sample if "latitude" in roles)
    decimal = "," if 2 * commas > len(sample) and text.separator != b"," else "."
    body = text.joined(text.separator.join([b"x"] * len(headers)), keep)
    dtype = {at: "str" for role, at in roles.items() if role in ("time", "date", *LABELS)}
    settings = {"sep": text.separator.decode(), "decimal": decimal, "names": range(len(headers))}
    at = roles.get("time")
    is_utc = at is not None and options.time_zone is None and not read_header(headers[at]).is_local
    if is_utc and all(_ISO.fullmatch(cell(row, "time")) for row in sample):
        # Parsing times as they are read, with no text in between, is several times as fast.
        others = {column: "str" for column in dtype if column != at}
        table = _read(body, dtype=others, parse_dates=[at], date_format="ISO8601", **settings)
        if table is not None and len(table) == len(kept):
            if pd.api.types.infer_dtype(table[at]) == "string":
                return table
            if table[at].dtype.kind == "M" and str(table[at].dt.tz) in ("None", "UTC"):
                # pandas completes a time cut down to "2011" or "2011-03", which is no time.
                micro = table[at].to_numpy(dtype="datetime64[us]").view(np.int64)
                midnights = np.flatnonzero(micro % 86_400_000_000 == 0)
                if all(_ISO.fullmatch(cell(row, "time")) for row in midnights.tolist()):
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
                na_values=["", "NaN", "nan"],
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
