"""The lines of a large text, measured all at once so that only the odd ones are looked at."""

import csv
from collections.abc import Iterator

import numpy as np

from flexetas.catalogs.reading.layout import split_line

LINES_IN_A_CELL = 20
_QUOTE, _END = b'"\n'
_BLOCK = 1 << 18


def line_ends(content: bytes) -> Iterator[np.ndarray]:
    """Which bytes end a line, in blocks: one mask of a whole file is slow to allocate."""
    codes = np.frombuffer(content, np.uint8)
    return (codes[at : at + _BLOCK] == _END for at in range(0, len(codes), _BLOCK))


class Lines:
    """Lines numbered from 0, which can be replaced without copying the rest.

    `widths` counts each line's cells, `quotes` its quotation marks, and `lengths` its bytes.
    """

    def __init__(self, content: bytes, separator: bytes) -> None:
        self._content, self.separator = content, separator
        self._changed: dict[int, bytes] = {}
        blocks = enumerate(line_ends(content))
        starts = [np.flatnonzero(block) + (at * _BLOCK + 1) for at, block in blocks]
        self._starts = np.concatenate([[0], *starts, [len(content) + 1]])
        self.lengths = np.diff(self._starts) - 1
        others = bytes(set(range(256)) - {_QUOTE, _END, *separator})
        marks = np.frombuffer(content.translate(None, others) + b"\n", np.uint8)
        ends, quotes = np.flatnonzero(marks == _END), np.flatnonzero(marks == _QUOTE)
        line = np.searchsorted(ends, quotes)
        self.quotes = np.bincount(line, minlength=len(ends))
        # Quotes pair off within a line, and hide the separators between them.
        paired = self.quotes[line] % 2 == 0
        quotes, line = quotes[paired], line[paired]
        hidden = np.bincount(line[::2], quotes[1::2] - quotes[::2] - 1, len(ends)).astype(int)
        self.widths = np.diff(ends, prepend=-1) - self.quotes - hidden

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, at: int) -> bytes:
        return self._changed.get(at, self._content[self._starts[at] : self._starts[at + 1] - 1])

    def cells(self, at: int) -> list[str]:
        """One line's cells."""
        return split_line(self[at].decode(), self.separator.decode())

    def replace(self, at: int, cells: list[str]) -> None:
        """Put these cells, properly quoted, in a line's place."""
        quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells)
        self._changed[at] = self.separator.join(map(str.encode, quoted))
        self.widths[at], self.lengths[at] = len(cells), len(self._changed[at])

    def holding(self, text: bytes, first: int) -> Iterator[int]:
        """The lines, from `first` on, in which some text occurs."""
        # One byte is found far sooner than several, and a table of numbers lacks it.
        if self._content.find(text[:1], self._starts[min(first, len(self))]) < 0:
            return
        while (found := self._content.find(text, self._starts[min(first, len(self))])) >= 0:
            first = int(np.searchsorted(self._starts, found, side="right"))
            yield first - 1

    def mend_quotes(self, at: int, width: int) -> None:
        """Join the lines that a quoted cell spans, or take a stray quote as a character."""
        if at in self._changed:
            return
        separator, below = self.separator.decode(), range(at, min(at + LINES_IN_A_CELL, len(self)))
        text = (self[line].decode() + "\n" for line in below)
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        # A stray quote must not swallow the whole rows below it.
        swallowed = any(cell.count(separator) >= max(3, width - 1) for cell in cells)
        if cells and (reader.line_num == 1 or not swallowed):
            for line in below[1 : reader.line_num]:
                self.replace(line, [])
        elif len(cells := self.cells(at)) != width:
            cells = self[at].decode().split(separator)
        self.replace(at, cells)

    def joined(self, header: bytes, keep: np.ndarray) -> bytes:
        """The kept lines as one text, below a header."""
        content, pieces, start = memoryview(self._content), [memoryview(header + b"\n")], 0
        for at in sorted({*np.flatnonzero(~keep).tolist(), *self._changed}):
            pieces.append(content[start : self._starts[at]])
            if keep[at]:
                pieces.append(memoryview(self._changed[at] + b"\n"))
            start = self._starts[at + 1]
        return b"".join([*pieces, content[start:]])
