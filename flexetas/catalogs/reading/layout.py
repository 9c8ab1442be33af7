"""Finding a text table's separator and header, below any titles and comments."""

import csv
import math
import re
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean

from flexetas.catalogs.reading.headers import PATTERNS, is_unit, plain, recognised
from flexetas.catalogs.reading.numbers import to_number
from flexetas.catalogs.reading.rows import Options
from flexetas.errors import InputError

HEADER_LINES = 200
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_ZMAP = "longitude latitude year month day magnitude depth hour minute second"
_ZMAP_ERRORS = "horizontal_error depth_error magnitude_error"
_CSEP = "lon lat mag time_string depth catalog_id event_id"


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the first line of data, and `titles` are those above the header."""

    separator: str
    headers: list[str]
    first: int
    titles: list[str]
    format: str = "delimited table"


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, trimmed and without their quotes."""
    if separator == SPACES:
        cells = re.findall(r'"[^"]*"|\S+', line)
        return [cell.strip('"') for cell in cells]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str], options: Options) -> Layout:
    """The line that names the most known columns, else a table that is known by its values."""
    if options.is_small:
        return _by_values(lines, least=2)
    best, most = None, 1
    for at, line in enumerate(lines):
        if (is_data := _looks_like_data(line)) and most > 2:
            break
        for separator in () if is_data else _SEPARATORS:
            headers = _header_cells(line, separator)
            count = recognised(headers[:200], options.columns)
            is_split = len(headers) > 1 and _fits(headers, lines[at + 1 :], separator)
            # Of equals, the later is nearer the data; a title that names columns is not a header.
            if count > most or (
                best and count == most and at >= best.first and len(headers) >= len(best.headers)
            ):
                if separator == SPACES and not is_split:
                    continue
                best = Layout(separator, headers, at + 1, lines[:at], _name(headers, separator))
                most = count
            # Cells that one mark has split are not split again, though more names might come of it.
            if is_split and len(headers) >= 4:
                break
    return _completed(best, lines) if best else _unnamed(lines, options)


def _completed(layout: Layout, lines: list[str]) -> Layout:
    """The header, with a row of units below it, or with R's unnamed column of row numbers."""
    if layout.separator == SPACES:
        layout = replace(layout, headers=_grouped(lines[layout.first - 1 :]))
    headers = layout.headers
    below = _header_cells("".join(lines[layout.first :][:1]), layout.separator)
    if (
        len(below) == len(headers)
        and any(map(is_unit, below, headers))
        and not any(map(_is_value, below))
    ):
        pairs = zip(headers, (cell.strip("()[]") for cell in below), strict=True)
        headers = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        return replace(layout, headers=headers, first=layout.first + 1)
    quoted = lines[layout.first - 1].startswith('"') and lines[layout.first :][:1]
    if quoted and quoted[0].startswith('"1"') and len(below) == len(headers) + 1 and below[-1]:
        return replace(layout, headers=["row", *headers])
    return layout


def _grouped(lines: list[str]) -> list[str]:
    """Where wider gaps part the header and the rows alike, words over one value are one name."""
    rows = islice(filter(_looks_like_data, lines[1:]), 10)
    groups = [re.split(r"\s{2,}", line.lstrip("#% ").strip()) for line in (lines[0], *rows)]
    columns = list(zip(*groups, strict=False))
    # More numbers than names in a group show that the gaps fall alike only by chance.
    is_crowded = any(
        cell.count(" ") > name.count(" ") and ":" not in cell
        for name, *cells in columns[:-1]
        for cell in cells
    )
    if len(groups) < 2 or len(set(map(len, groups))) > 1 or is_crowded:
        return _header_cells(lines[0], SPACES)
    headers: list[str] = []
    for name, *cells in columns:
        headers += _header_cells(name, SPACES) if " " in "".join(cells) else [name.strip('"')]
    return headers


def _header_cells(line: str, separator: str) -> list[str]:
    line = line[:20_000].lstrip("#% ")
    if separator != SPACES:
        return split_line(line, separator)
    cells: list[str] = []
    words = [] if re.search(r"[;|,]", line) else split_line(re.sub(r" (?=[(\[])", "", line), SPACES)
    for word in words:
        # As in "Depth km", a unit or a zone that suits the name before it heads no column.
        if cells and word[1:] and is_unit(word, cells[-1]):
            word = f"{cells.pop()} {word}"
        cells.append(word)
    return cells


def _fits(headers: list[str], below: list[str], separator: str) -> bool:
    rows = list(islice(filter(_looks_like_data, below), 10))
    return not rows or any(len(split_line(row, separator)) >= len(headers) - 2 for row in rows)


def _looks_like_data(line: str) -> bool:
    return not line.startswith(("#", "%")) and len(re.findall(r"\d[.,]\d", line[:2000])) >= 3


def _name(headers: list[str], separator: str) -> str:
    names = [plain(header) for header in headers]
    if names[:6] == ["time", "latitude", "longitude", "depth", "mag", "magtype"]:
        return "ComCat CSV"
    if separator == "|" and names[:2] == ["eventid", "time"]:
        return "FDSN text"
    if "depfix" in names and names[-3:] == ["author", "type", "mag"]:
        return "ISC CSV"
    return "CSEP CSV" if "timestring" in names else "delimited table"


def _unnamed(lines: list[str], options: Options) -> Layout:
    """A catalog with no known header. ZMAP and CSEP are known by their values."""
    layout = _by_values(lines, least=4)
    rows = [split_line(line, layout.separator) for line in lines[layout.first :][:10]]
    if not options.columns and any(map(_is_zmap, rows)):
        names = [*_ZMAP.split(), *_ZMAP_ERRORS.split(), *layout.headers[13:]]
        return replace(layout, headers=names[: len(layout.headers)], format="ZMAP")
    if not options.columns and len(rows[0]) == 7 and re.match(r"\d{4}-\d\d-\d\dT", rows[0][3]):
        return replace(layout, headers=_CSEP.split(), format="CSEP CSV")
    return layout


def _by_values(lines: list[str], least: int) -> Layout:
    """The table that starts with a row of so many values, under any line of words as wide."""
    for first, line in enumerate(lines):  # noqa: B007
        splits = {mark: list(map(_is_value, split_line(line, mark))) for mark in _SEPARATORS}
        shares = {mark: fmean(each) for mark, each in splits.items() if sum(each) >= least}
        # A sentence has spaces too, and may have numbers.
        if shares.get(SPACES, 1) <= 0.5 and not _looks_like_data(line):
            del shares[SPACES]
        if shares and not line.lstrip().startswith(("#", "%")):
            break
    else:
        start = "\n".join(lines).strip().partition("\n")[0][:100]
        raise InputError(
            f"No known format, and no row with {least} numbers or dates; it starts {start!r}. "
            "Export it as CSV."
        )
    separator = max(shares, key=shares.__getitem__)
    width, header = len(splits[separator]), None
    for at in reversed(range(first)):
        if len(cells := _header_cells(lines[at], separator)) != width:
            continue
        if header is None and any(map(_is_value, cells)) and lines[at][0] not in "#%":
            first = at  # A row with a broken cell is no title.
        elif any(cells) and (header is None or recognised(cells, {}) > 1):
            header = cells
    numbers = [f"column {number + 1}" for number in range(width)]
    return Layout(separator, header or numbers, first, lines[:first])


def _is_value(cell: str) -> bool:
    is_date = re.fullmatch(rf"{PATTERNS['date']}|\d{{4}}[-/]\d\d?", cell[:100])
    return bool(is_date) or math.isfinite(to_number(cell, angle=True))


def _is_zmap(cells: list[str]) -> bool:
    if len(cells) < 9:
        return False
    longitude, latitude, year, month, day = map(to_number, cells[:5])
    is_date = 100 < year < 3000 and month in range(1, 13) and day in range(1, 32)
    return is_date and abs(longitude) <= 360 and abs(latitude) <= 90
