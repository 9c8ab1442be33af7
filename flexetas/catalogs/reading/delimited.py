"""Reading a text table, so that each row keeps its line number and no broken row is misread."""

import io
import re
from collections import defaultdict
from itertools import islice

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import LABELS, plain, recognised
from flexetas.catalogs.reading.layout import HEADER_LINES, SPACES, Layout, find_layout
from flexetas.catalogs.reading.lines import Lines, line_ends
from flexetas.catalogs.reading.numbers import MISSING, to_number
from flexetas.catalogs.reading.parsing import decimal_mark, parse_lines
from flexetas.catalogs.reading.roles import NEEDED, find_roles
from flexetas.catalogs.reading.rows import Options, Rows, check_size
from flexetas.catalogs.spreadsheets import unprotected
from flexetas.errors import InputError

# A date and its clock, a date with a month's name, or a clock with spaces for colons.
_SPACED_TIME = re.compile(
    rb"([^ :]+ [^ :]*:\S*|\d+ [A-Za-z]{3,9} \d+( \d+:\S+)?|\d\d? \d\d \d\d\.\d+) "
)


def read_delimited(content: bytes, options: Options) -> Rows:
    """The rows of UTF-8 text whose cells are split by commas, semicolons, tabs, bars or spaces."""
    check_size(sum(int(np.count_nonzero(block)) for block in line_ends(content)) - HEADER_LINES)
    if _is_one_quoted_column(_top(content)):
        lines = (line.strip()[1:-1].replace(b'""', b'"') for line in io.BytesIO(content))
        content = b"\n".join(lines) + b"\n"
    layout = find_layout([line.decode() for line in _top(content)], options)
    headers = list(layout.headers)
    while headers[1:] and not headers[-1] and not options.columns:
        headers.pop()
    roles = find_roles(headers, options.columns)
    separator = layout.separator.encode()
    if layout.separator == SPACES:
        content = b"\n".join(_tabbed(line, len(headers), roles) for line in content.split(b"\n"))
        separator = b"\t"
    text = Lines(content, separator)
    _blank_repeated_headers(text, layout, roles)
    quoted = (text.quotes > 0) & (np.arange(len(text)) >= layout.first)
    odd = (text.quotes % 2 == 1) | (text.widths != len(layout.headers))
    caveat = ""
    # Stray quotes that happen to pair off show only as lost rows; then every quote is examined.
    for doubtful in (quoted & odd, quoted):
        for at in np.flatnonzero(doubtful).tolist():
            text.mend_quotes(at, len(layout.headers))
        if layout.format == "ISC CSV":
            # Its rows go on past the header, with each further agency's magnitude.
            text.widths = np.minimum(text.widths, len(headers))
        caveat = _drop_unnamed_cells(text, len(headers), roles, layout.first) or caveat
        keep, broken = _sort_lines(text, len(headers), roles, layout.first)
        decimal = decimal_mark(text, keep, roles)
        table = parse_lines(text, keep, headers, roles, decimal, options)
        if table is not None and len(table) == np.count_nonzero(keep):
            if re.search(rb"'[-=+@'\s]", content):
                for at in [at for at in table if table[at].dtype.kind == "O"]:
                    table[at] = unprotected(table[at])
                headers = unprotected(pd.Series(headers)).tolist()
            table.columns = headers
            kept = np.flatnonzero(keep)
            below = range(kept[-1] + 1 if len(kept) else len(text), len(text))[:HEADER_LINES]
            has_header = headers[0].encode() in text[max(0, layout.first - 1)]
            above = range(layout.first - has_header)
            notes = b"\n".join(text[at] for at in (*above, *below)).decode()
            return Rows(table, kept + 1, layout.format, "line", broken, decimal, caveat, notes)
    raise InputError("Its quotation marks do not pair off. Export it again.")


def _top(content: bytes) -> list[bytes]:
    return [line.rstrip(b"\n") for line in islice(io.BytesIO(content), HEADER_LINES)]


def _is_one_quoted_column(lines: list[bytes]) -> bool:
    """A CSV opened with the wrong separator is saved with each whole line as one cell."""
    filled = [line.strip() for line in lines if line.strip()]
    return bool(filled) and all(re.fullmatch(rb'"([^"]|"")*"', line) for line in filled)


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


def _blank_repeated_headers(text: Lines, layout: Layout, roles: dict[str, int]) -> None:
    marker = layout.headers[roles.get("latitude", 0)].encode()
    if not marker or not layout.first or marker not in text[layout.first - 1]:
        return
    for at in text.holding(marker, layout.first):
        if re.search(rb"\d[.,]\d", text[at]):
            continue
        if text[at] == text[layout.first - 1] or _names(text.cells(at)) == _names(layout.headers):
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
    measures = [roles[role] for role in (*NEEDED, "depth") if role in roles]
    cut = []
    for at in wide.tolist():
        cells = text.cells(at)
        if (
            any(cells[width:])
            # Unquoted decimal commas also make more cells, and leave no point.
            and "." in cells[roles["longitude"]] + cells[roles["latitude"]]
            and all(
                cells[n].lower() in MISSING or np.isfinite(to_number(cells[n])) for n in measures
            )
            and not (width - 1 in roles.values() and cells[width].isdigit())
        ):
            text.widths[at] = width
            cut.append(at + 1)
    return (
        f"{len(cut):,} rows have unnamed cells past the header, from line {cut[0]} on. They are "
        "read without them; check that the header names the first cells."
        if cut
        else ""
    )


def _names(cells: list[str]) -> list[str]:
    return [plain(cell) for cell in cells if cell]


def _sort_lines(
    text: Lines, width: int, roles: dict[str, int], first: int
) -> tuple[np.ndarray, dict[str, list[int]]]:
    """Which lines are rows to parse, and which are broken. Blanks and notes are neither."""
    keep = np.arange(len(text)) >= first
    for at in np.flatnonzero(keep & ((text.widths != width) | (text.lengths < 4 * width))).tolist():
        # A row of full width is no comment, even if its first cell is #N/A.
        comment = text.widths[at] != width and re.match(rb'[\s"]*[#%]', text[at])
        keep[at] = not (comment or re.fullmatch(rb'([-=_:+|\s,;"]|</?\w+>)*', text[at]))
    needed = max((at + 1 for role, at in roles.items() if role not in LABELS), default=width)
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
