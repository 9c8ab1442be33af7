"""The lines of a large text, measured all at once so that only the odd ones are looked at."""

import csv
import re

import numpy as np

from flexetas.catalogs.reading.layout import split_line

LINES_IN_A_CELL = 20
# A whole cell in quotes, which may hide separators.
_QUOTED = rb'"(?:(?<![^%(mark)s\n]")|(?<=[%(mark)s] "))[^"\n]*(?:""[^"\n]*)*"(?![^%(mark)s\n])'


class Lines:
    """Lines numbered from 0, which can be replaced without copying the rest.

    From `first` on, each is a whole row. `widths` counts its cells, and `lengths` its bytes.
    """

    def __init__(self, content: bytes, separator: str, first: int, width: int) -> None:
        self._content, self.separator, mark = content, separator, separator.encode()
        self._changed: dict[int, bytes] = {}
        self._starts = np.r_[0, _places(content, b"\n") + 1, len(content) + 1]
        self.lengths = np.diff(self._starts) - 1
        bare = re.sub(_QUOTED % {b"mark": mark}, b"", content) if b'"' in content else content
        # With all else taken out, a line is as long as it has separators, or shows a stray quote.
        marks = bare.translate(None, bytes(set(range(256)) - {*b'"\n', *mark})) + b"\n"
        ends = _places(marks, b"\n")
        self.widths = np.diff(ends, prepend=-1)
        for at in np.unique(np.searchsorted(ends, _places(marks, b'"'))).tolist():
            if at >= first and at not in self._changed:
                self._mend_quotes(at, width)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, at: int) -> bytes:
        return self._changed.get(at, self._content[self._starts[at] : self._starts[at + 1] - 1])

    def cell(self, at: int, column: int) -> str:
        """One cell, which is empty if the line stops short of it."""
        return "".join(self.cells(at)[column:][:1])

    def cells(self, at: int) -> list[str]:
        """One line's cells."""
        return split_line(self[at].decode(), self.separator)

    def replace(self, at: int, cells: list[str]) -> None:
        """Put these cells, properly quoted, in a line's place."""
        quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells)
        self._changed[at] = self.separator.join(quoted).encode()
        self.widths[at], self.lengths[at] = len(cells), len(self._changed[at])

    def holding(self, text: bytes) -> list[int]:
        """The lines in which some text occurs."""
        places = [found.start() for found in re.finditer(re.escape(text), self._content)]
        return (np.searchsorted(self._starts, places, side="right") - 1).tolist()

    def joined(self, header: bytes, keep: np.ndarray) -> bytes:
        """The kept lines as one text, below a header."""
        content, pieces, start = memoryview(self._content), [memoryview(header + b"\n")], 0
        for at in sorted({*np.flatnonzero(~keep).tolist(), *self._changed}):
            pieces.append(content[start : self._starts[at]])
            if keep[at]:
                pieces.append(memoryview(self._changed[at] + b"\n"))
            start = self._starts[at + 1]
        return b"".join([*pieces, content[start:]])

    def _mend_quotes(self, at: int, width: int) -> None:
        """Join the lines that a quoted cell spans, or take a stray quote as a character."""
        text = (self[line].decode() + "\n" for line in range(at, len(self))[:LINES_IN_A_CELL])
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


def _places(content: bytes, byte: bytes) -> np.ndarray:
    return np.flatnonzero(np.frombuffer(content, np.uint8) == ord(byte))
