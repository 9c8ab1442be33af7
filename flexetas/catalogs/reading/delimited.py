"""Reading a text table, so that each row keeps its line number and no broken row is misread."""

import io
import re
import warnings
from collections import defaultdict
from itertools import islice

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import LABELS, plain, read_header, recognised
from flexetas.catalogs.reading.layout import HEADER_LINES, SPACES, Layout, find_layout
from flexetas.catalogs.reading.lines import Lines
from flexetas.catalogs.reading.numbers import MISSING, as_text, to_number
from flexetas.catalogs.reading.roles import NEEDED, find_roles
from flexetas.catalogs.reading.rows import Options, Rows, check_size
from flexetas.catalogs.spreadsheets import unprotected
from flexetas.errors import InputError

_MEASURES = (*NEEDED, "depth")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
# A date and its clock, a date with a month's name, or a clock with spaces for colons.
_SPACED_TIME = re.compile(
    rb"([^ :]+ [^ :]*:\S*|\d+ [A-Za-z]{3,9} \d+( \d+:\S+)?|\d\d? \d\d \d\d\.\d+) "
)


def read_delimited(content: bytes, options: Options) -> Rows:
    """The rows of UTF-8 text whose cells are split by commas, semicolons, tabs, bars or spaces."""
    check_size(content.count(b"\n") - HEADER_LINES)
    # A CSV opened with the wrong separator is saved with each whole line as one cell.
    if all(re.fullmatch(r'("([^"]|"")*")?', line.strip()) for line in _top(content)):
        lines = (line.strip()[1:-1].replace(b'""', b'"') for line in io.BytesIO(content))
        content = b"\n".join(lines) + b"\n"
    layout = find_layout(_top(content), options)
    headers = list(layout.headers)
    while headers[1:] and not headers[-1] and not options.columns:
        headers.pop()
    roles = find_roles(headers, options.columns)
    needed = max((at + 1 for role, at in roles.items() if role not in LABELS), default=len(headers))
    if layout.separator == SPACES:
        # Spaces do not show which cell a short row lacks, unless it is a last one of words.
        ends_in_words = any(re.search(r"\d\.\d.*\s[^\W\d]", line) for line in _top(content))
        needed = needed if options.columns else max(needed, len(headers) - ends_in_words)
        content = b"\n".join(_tabbed(line, len(headers), roles) for line in content.split(b"\n"))
    text = Lines(content, layout.separator.replace(SPACES, "\t"), layout.first, len(layout.headers))
    if marker := headers[roles.get("latitude", 0)].encode():
        _blank_repeated_headers(text, layout, marker)
    if layout.format == "ISC CSV":
        # Its rows go on past the header, with each further agency's magnitude.
        text.widths = np.minimum(text.widths, len(headers))
    caveat = _drop_unnamed_cells(text, len(headers), roles, layout.first)
    keep, broken = _sort_lines(text, len(headers), needed, layout.first)
    kept = np.flatnonzero(keep)
    commas = ["," in text.cell(at, roles.get("latitude", 0)) for at in kept[:50]]
    decimal = "," if 2 * sum(commas) > len(commas) and text.separator != "," else "."
    table = _parse(text, keep, headers, roles, decimal, options)
    if re.search(rb"'[-=+@'\s]", content):
        table = table.apply(lambda cells: unprotected(cells) if cells.dtype.kind == "O" else cells)
        headers = unprotected(pd.Series(headers)).tolist()
    table.columns = headers
    below = range(kept[-1] + 1 if len(kept) else len(text), len(text))[:HEADER_LINES]
    notes = "\n".join([*layout.titles, *(text[at].decode() for at in below)])
    return Rows(table, kept + 1, layout.format, "line", broken, decimal, caveat, notes)


def _parse(
    text: Lines,
    keep: np.ndarray,
    headers: list[str],
    roles: dict[str, int],
    decimal: str,
    options: Options,
) -> pd.DataFrame:
    """The kept lines. Sure positions, depths and magnitudes are parsed; the rest is as typed."""
    named, places = [read_header(header).role for header in headers], range(len(headers))
    measures = [at for role, at in roles.items() if role in _MEASURES and named.count(role) < 2]
    body = text.joined(text.separator.join(map(str, places)).encode(), keep)

    def read(times: list[int]) -> pd.DataFrame:
        # A column of numbers with some text in it is sorted out cell by cell, later.
        with warnings.catch_warnings(action="ignore"):
            table = pd.read_csv(
                io.BytesIO(body),
                sep=text.separator,
                decimal=decimal,
                usecols=places,
                dtype={at: "str" for at in places if at not in (*measures, *times)},
                parse_dates=times,
                date_format="ISO8601",
                na_values={at: ["", "NaN", "nan"] if at in measures else [""] for at in places},
                keep_default_na=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
        for name in table.columns[table.dtypes == np.dtype(object)]:
            table[name] = as_text(table[name])
        return table

    # Parsing times as they are read, with no text in between, is several times as fast.
    kept, at = np.flatnonzero(keep), roles.get("time", -1)
    is_utc = read_header(headers[at]).zone in (None, "UTC") and "utc_offset" not in roles
    is_utc = is_utc and not options.time_zone
    if at >= 0 and is_utc and all(_ISO.match(text.cell(line, at)) for line in kept[:50]):
        times = (table := read([at])).iloc[:, at]
        if times.dtype.kind == "M" and str(times.dt.tz) in ("None", "UTC"):
            # pandas completes a time cut down to "2011" or "2011-03", which is no time.
            midnights = kept[times.to_numpy("datetime64[us]").view(np.int64) % 86_400_000_000 == 0]
            if all(_ISO.match(text.cell(line, at)) for line in midnights):
                return table
    return read([])


def _top(content: bytes) -> list[str]:
    return [line.decode().rstrip("\n") for line in islice(io.BytesIO(content), HEADER_LINES)]


def _tabbed(line: bytes, width: int, roles: dict[str, int]) -> bytes:
    """A line split by runs of spaces, as one split by tabs."""
    cells = re.findall(rb'"[^"]*"|\S+', line) if b'"' in line else line.split()
    places = sorted(roles[role] for role in ("date", "time") if role in roles)
    for at in places if len(cells) > width else ():
        spaced = _SPACED_TIME.match(b" ".join(cells[at : at + 4]) + b" ")
        # A clock is left to its own column, if that is the next.
        if spaced and len(cells) > width:
            size = spaced[0].count(b" ") - (at + 1 in places and b":" in spaced[0])
            cells[at : at + size] = [b" ".join(cells[at : at + size])]
    if len(cells) > width and cells[width - 1].lstrip(b'"')[:1].isalpha():
        # The last column is a place name with spaces in it.
        cells[width - 1 :] = [b" ".join(cells[width - 1 :])]
    return b"\t".join(cells)


def _blank_repeated_headers(text: Lines, layout: Layout, marker: bytes) -> None:
    spellings = plain(layout.headers), plain(text[len(layout.titles)].decode())
    for at in text.holding(marker):
        if at < layout.first or re.search(rb"\d[.,]\d", text[at]):
            continue
        if plain(text[at].decode()) in spellings:
            text.replace(at, [])
        elif not text[at].startswith(b"# ") and recognised(text.cells(at), {}) >= 4:
            raise InputError(
                f"Line {at + 1} is a header with other columns than the first. "
                "Give the joined files the same columns, in the same order."
            )


def _drop_unnamed_cells(text: Lines, width: int, roles: dict[str, int], first: int) -> str:
    """If most rows go on past the header, cut those whose named cells are in place, and say so."""
    wide = first + np.flatnonzero(text.widths[first:] > width)
    is_common = 2 * len(wide) > np.count_nonzero(text.widths[first:] >= width)
    # A separator inside a place's name moves the cells after it.
    is_moved = roles.get("place", width) < max(roles.values(), default=0)
    if not is_common or is_moved or not {"longitude", "latitude"} <= set(roles):
        return ""
    cut = []
    for at in wide.tolist():
        cells = text.cells(at)
        # Unquoted decimal commas also make more cells, and leave no point.
        has_point = "." in cells[roles["longitude"]] + cells[roles["latitude"]]
        is_split = width - 1 in roles.values() and cells[width].isdigit()
        measures = [cells[roles[role]].lower() for role in _MEASURES if role in roles]
        are_numbers = all(cell in MISSING or np.isfinite(to_number(cell)) for cell in measures)
        if any(cells[width:]) and has_point and are_numbers and not is_split:
            text.widths[at] = width
            cut.append(at + 1)
    return (
        f"{len(cut):,} rows have unnamed cells past the header, from line {cut[0]} on. They are "
        "read without them; check that the header names the first cells."
        if cut
        else ""
    )


def _sort_lines(
    text: Lines, width: int, needed: int, first: int
) -> tuple[np.ndarray, dict[str, list[int]]]:
    """Which lines are rows to parse, and which are broken. Blanks and notes are neither."""
    keep = np.arange(len(text)) >= first
    for at in np.flatnonzero(keep & ((text.widths != width) | (text.lengths < 4 * width))).tolist():
        # A row of full width is no comment, even if its first cell is #N/A.
        comment = text.widths[at] != width and re.match(rb'[\s"]*[#%]', text[at])
        keep[at] = not (comment or re.fullmatch(rb'([-=_:+|\s,;"]|</?\w+>)*', text[at]))
    # Words below the last row are a footnote.
    for at in np.flatnonzero(keep)[::-1]:
        if text.widths[at] >= needed or re.search(rb"\d", text[at]):
            break
        keep[at] = False
    rest_full = np.count_nonzero(keep & (text.widths < width)) == 1 < np.count_nonzero(keep)
    broken = defaultdict(list)
    for at in np.flatnonzero(keep & (text.widths != width)).tolist():
        if text.widths[at] > width:
            reason = "more cells than the header" if any(text.cells(at)[width:]) else None
        elif at == len(text) - 1 and rest_full:
            reason = "cut off"
        else:
            reason = "fewer cells than the header" if text.widths[at] < needed else None
        if reason:
            keep[at] = False
            broken[reason].append(at + 1)
    return keep, dict(broken)
