"""The lines of a large text, measured all at once so that only the odd ones are looked at."""

import csv
import re

import numpy as np

from flexetas.catalogs.reading.layout import split_line

LINES_IN_A_CELL = 20
# A whole cell in quotes, which may hide separators.
_QUOTED = rb'"(?:(?<![^%(mark)s\n]")|(?<=[%(mark)s] "))[^"\n]*(?:""[^"\n]*)*"(?![^%(mark)s\n])'


class Lines(list[bytes]):
    """Lines numbered from 0, each a whole row from `first` on. `widths` counts their cells."""

    def __init__(self, content: bytes, separator: str, first: int, width: int) -> None:
        super().__init__(content.split(b"\n"))
        self.separator, mark = separator, separator.encode()
        bare = re.sub(_QUOTED % {b"mark": mark}, b"", content)
        # With all else taken out, a line is as long as it has separators, or shows a stray quote.
        marks = bare.translate(None, bytes(set(range(256)) - {*b'"\n', *mark})).split(b"\n")
        self.widths = np.fromiter(map(len, marks), int) + 1
        for at in range(first, len(self)) if b'"' in bare else ():
            if b'"' in marks[at] and self[at]:
                self._mend_quotes(at, width)

    def cells(self, at: int) -> list[str]:
        """One line's cells."""
        return split_line(self[at].decode(), self.separator)

    def replace(self, at: int, cells: list[str]) -> None:
        """Put these cells, properly quoted, in a line's place."""
        quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells)
        self[at], self.widths[at] = self.separator.join(quoted).encode(), len(cells)

    def _mend_quotes(self, at: int, width: int) -> None:
        """Join the lines that a quoted cell spans, or take a stray quote as a character."""
        text = (line.decode() + "\n" for line in self[at : at + LINES_IN_A_CELL])
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        # A stray quote must not swallow the whole rows below it.
        swallowed = any(cell.count(self.separator) >= max(3, width - 1) for cell in cells)
        if cells and (reader.line_num == 1 or not swallowed):
            for below in range(at + 1, at + reader.line_num):
                self.replace(below, [])
        elif len(cells := self.cells(at)) != width:
            cells = self[at].decode().split(self.separator)
        self.replace(at, cells)
