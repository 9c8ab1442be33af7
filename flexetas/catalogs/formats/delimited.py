"""Reading a text table, so that each row keeps its line number and no broken row is misread."""

import csv
import io
import re
from collections import defaultdict
from itertools import compress

import numpy as np
import pandas as pd

from flexetas.catalogs.formats.headers import find_roles, plain, recognised
from flexetas.catalogs.formats.layout import HEADER_LINES, SPACES, Layout, find_layout, split_line
from flexetas.catalogs.formats.rows import Options, Rows, check_size
from flexetas.errors import InputError

LINES_IN_A_CELL = 20
_TEXT_ROLES = {"time", "date", "id", "place", "updated", "event_type", "magnitude_type"}


def read_delimited(content: bytes, options: Options) -> Rows:
    """The rows of UTF-8 text whose cells are split by commas, semicolons, tabs, bars or spaces."""
    check_size(content.count(b"\n") - HEADER_LINES)
    lines = content.split(b"\n")
    if _is_one_quoted_column(lines[:HEADER_LINES]):
        lines = [line.strip()[1:-1].replace(b'""', b'"') for line in lines]
    layout = find_layout([line.decode() for line in lines[:HEADER_LINES]], options)
    headers = list(layout.headers)
    while not headers[-1] and not options.columns:
        headers.pop()
    roles = find_roles(headers, options.columns)
    del lines[: layout.first]
    separator = layout.separator.encode()
    if layout.separator == SPACES:
        lines, separator = [_tabbed(line, len(headers), roles) for line in lines], b"\t"
    _blank_repeated_headers(lines, content, layout, separator, roles)
    widths = _widths(lines, separator, len(layout.headers))
    keep, broken = _sort_lines(lines, widths, separator, len(headers), roles, layout.first)
    wanted = list(compress(lines, keep.tolist()))
    sample = [split_line(line.decode(), separator.decode()) for line in wanted[:50]]
    commas = sum("," in cells[roles["latitude"]] for cells in sample if cells[roles["latitude"] :])
    # A first row of full width keeps pandas from sizing the table by a short one.
    body = b"\n".join([separator.join([b"x"] * len(headers)), *wanted, b""])
    del lines, wanted
    table = pd.read_csv(
        io.BytesIO(body),
        sep=separator.decode(),
        header=0,
        names=range(len(headers)),
        usecols=range(len(headers)),
        index_col=False,
        dtype={at: "str" for role, at in roles.items() if role in _TEXT_ROLES},
        decimal="," if 2 * commas > len(sample) and separator != b"," else ".",
        keep_default_na=False,
        na_values=["", "NaN", "nan"],
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    table.columns = headers
    numbers = np.flatnonzero(keep) + layout.first + 1
    marked = re.search(rb"'[-=+@'\s]", body) is not None
    return Rows(table, numbers, layout.format, broken=broken, marked_text=marked)


def _is_one_quoted_column(lines: list[bytes]) -> bool:
    """A CSV opened with the wrong separator is saved with each whole line as one cell."""
    filled = [line.strip() for line in lines if line.strip()]
    return bool(filled) and all(re.fullmatch(rb'"([^"]|"")*"', line) for line in filled)


def _tabbed(line: bytes, width: int, roles: dict[str, int]) -> bytes:
    """A line split by runs of spaces, as one split by tabs."""
    cells = re.findall(rb'"[^"]*"|\S+', line) if b'"' in line else line.split()
    at = roles.get("time", width)
    if len(cells) > max(width, at + 1) and b":" in cells[at + 1] and b":" not in cells[at]:
        cells[at : at + 2] = [b" ".join(cells[at : at + 2])]
    if len(cells) > width and cells[width - 1].lstrip(b'"')[:1].isalpha():
        # The last column is a place name with spaces in it.
        cells[width - 1 :] = [b" ".join(cells[width - 1 :])]
    return b"\t".join(cells)


def _blank_repeated_headers(
    lines: list[bytes], content: bytes, layout: Layout, separator: bytes, roles: dict[str, int]
) -> None:
    marker = layout.headers[roles["latitude"]].encode()
    if not marker or content.count(marker) < 2:
        return
    names = [plain(header) for header in layout.headers if header]
    for at in [at for at, line in enumerate(lines) if marker in line]:
        cells = [cell for cell in split_line(lines[at].decode(), separator.decode()) if cell]
        if [plain(cell) for cell in cells] == names:
            lines[at] = b""
        elif recognised(cells, {}) >= 4 and not lines[at].startswith(b"# "):
            raise InputError(
                f"Line {at + layout.first + 1} is a header with other columns than the first. "
                "Give the joined files the same columns, in the same order."
            )


def _widths(lines: list[bytes], separator: bytes, usual: int) -> np.ndarray:
    """Cells in each line, after joining lines that a quoted cell spans and mending stray quotes."""
    text = b"\n".join(lines)
    if b'"' not in text:
        return np.array([line.count(separator) + 1 for line in lines], dtype=int)
    # Only a quote that opens a cell protects separators; pandas reads any other as a character.
    mark = re.escape(separator)
    opening = rb'"(?<![^%b\n]")[^"\n]*(?:""[^"\n]*)*"(?![^%b\n])' % (mark, mark)
    bare = re.sub(opening, b"", text).split(b"\n")
    widths = np.array([line.count(separator) + 1 for line in bare], dtype=int)
    for at in [at for at, line in enumerate(bare) if b'"' in line]:
        if not lines[at]:
            continue
        span, cells = _spanning(lines, at, separator.decode(), usual)
        quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells)
        lines[at : at + span] = [separator.join(map(str.encode, quoted)), *[b""] * (span - 1)]
        widths[at : at + span] = [len(cells), *[1] * (span - 1)]
    return widths


def _spanning(lines: list[bytes], at: int, separator: str, usual: int) -> tuple[int, list[str]]:
    text = [line.decode() + "\n" for line in lines[at : at + LINES_IN_A_CELL]]
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
        # A stray quote must not swallow the whole rows below it.
        swallowed = any(cell.count(separator) >= max(3, usual - 1) for cell in cells)
        if reader.line_num == 1 or not swallowed:
            return reader.line_num, cells
    except csv.Error:
        pass
    cells = split_line(text[0].rstrip("\n"), separator)
    return 1, cells if len(cells) == usual else text[0].rstrip("\n").split(separator)


def _sort_lines(
    lines: list[bytes],
    widths: np.ndarray,
    separator: bytes,
    width: int,
    roles: dict[str, int],
    first: int,
) -> tuple[np.ndarray, dict[str, list[int]]]:
    """Which lines are rows to parse, and which are broken. Blanks and comments are neither."""
    filler = separator + b' \t"'
    starts = np.array([line.lstrip(filler)[:1] for line in lines], dtype="S1")
    # A row of full width is no comment, even if its first cell is #N/A.
    keep = (starts != b"") & ((widths == width) | ~np.isin(starts, [b"#", b"%"]))
    needed = max(at for role, at in roles.items() if role not in _TEXT_ROLES - {"time", "date"}) + 1
    all_full = np.count_nonzero(keep & (widths < width)) == 1 and np.count_nonzero(keep) > 1
    broken = defaultdict(list)
    for at in np.flatnonzero(keep & (widths != width)).tolist():
        reason = None
        if widths[at] > width:
            if any(split_line(lines[at].decode(), separator.decode())[width:]):
                reason = "more cells than the header"
        elif at == len(lines) - 1 and all_full:
            reason = "cut off"
        elif widths[at] < needed:
            reason = "fewer cells than the header"
        if re.fullmatch(rb"[-=_:+|\s,;]*", lines[at]):
            keep[at] = False
        elif reason:
            keep[at] = False
            broken[reason].append(at + first + 1)
    return keep, dict(broken)
