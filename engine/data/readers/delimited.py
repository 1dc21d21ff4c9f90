"""CSV and its relatives, cut into cells without making a Python object of each."""

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from engine.data.cells.grid import PROSE, WIDEST, Cells, Grid, ListGrid
from engine.data.cells.shapes import BLOCK
from engine.data.dataset import Mask
from engine.data.limits import MOST_ROWS, check_extent
from engine.data.readers.separator import detect_separator, named_separator, split_line
from engine.report import Ints

Bytes: TypeAlias = NDArray[np.uint8]

_PIECE = 1 << 18
_QUOTE, _NEWLINE = ord('"'), ord("\n")
_LONGEST_QUOTE = 2000
"""Bytes. A longer quoted stretch is more likely two stray quotes than one cell."""


def text_grid(text: bytes, separator: str | None) -> Grid:
    """`text` is UTF-8 with plain line ends."""
    declared = re.match(rb'"?sep=([,;|\t])"?[,;\t ]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
        separator = declared[1].decode() if separator is None else separator
    separator = detect_separator(text) if separator is None else named_separator(separator)
    if separator == "," and re.match(rb"[^\n]*;\n", text):
        # Saved again by an Excel that parts columns with semicolons, and saw empty ones on the right.
        text = b"\n".join(line.rstrip(b";") for line in text.split(b"\n", MOST_ROWS))
    if separator != " ":
        buffer = _padded(text)
        quoted = _quoted_stretches(buffer, separator) if b'"' in text else np.array([], dtype=np.int64)
        if quoted is not None:
            return _BufferGrid(buffer, separator, quoted)
    check_extent(text.count(b"\n"))
    lines = text.decode(errors="replace").split("\n")
    # Line by line, so that a quote left open cannot swallow the rows below it.
    rows = _split_at_spaces(lines) if separator == " " else [split_line(line, separator) for line in lines]
    return ListGrid(rows, separator)


def _padded(text: bytes) -> Bytes:
    """Ends in a line end, and then room enough to take WIDEST bytes from the start of any cell."""
    buffer = np.zeros(len(text) + 1 + WIDEST, dtype=np.uint8)
    buffer[: len(text)] = np.frombuffer(text, dtype=np.uint8)
    buffer[len(text) - text.endswith(b"\n")] = _NEWLINE
    return buffer


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    """In a table aligned by padding, a single space belongs to its cell, as in 'Kurs Jual'."""
    sample = [line.strip() for line in lines[:200] if line.strip()]
    if sum("  " in line for line in sample) > 0.9 * len(sample):
        padded = [re.split(r"\s{2,}", line) for line in sample]
        if not any(re.search(r"[.,]\d+ -?\d|\d-\d+ -?\d+[.,]", cell) for row in padded for cell in row):
            return [re.split(r"\s{2,}", line.strip()) for line in lines]
    return [split_line(line, " ") for line in lines]


def _places(buffer: Bytes, first: int, second: int) -> Iterator[Ints]:
    """Where either byte occurs, a piece of the buffer at a time."""
    for start in range(0, len(buffer), _PIECE):
        piece = buffer[start : start + _PIECE]
        yield np.flatnonzero((piece == first) | (piece == second)) + start


def _quoted_stretches(buffer: Bytes, separator: str) -> NDArray[np.integer] | None:
    """The places of the quotes, if each opens a cell, closes one, or is doubled inside one."""
    quotes = np.concatenate([places.astype(np.int32) for places in _places(buffer, _QUOTE, _QUOTE)])
    if len(quotes) % 2:
        return None
    opening, closing = quotes[::2], quotes[1::2]
    edge = np.isin(np.arange(256), list(f'"\n{separator}'.encode()))
    at_edges = (edge[buffer[opening - 1]] | (opening == 0)).all() and edge[buffer[closing + 1]].all()
    return quotes if at_edges and (closing - opening).max() <= _LONGEST_QUOTE else None


def _cell_ends(buffer: Bytes, separator: str, quotes: NDArray[np.integer]) -> tuple[NDArray[np.int32], Ints]:
    """Where each cell ends, after a leading -1, and which cells end a row."""
    ends, row_ends, cells, rows = [np.array([-1], dtype=np.int32)], [], 0, 0
    for places in _places(buffer, _NEWLINE, ord(separator or "\n")):
        if len(quotes):
            places = places[np.searchsorted(quotes, places.astype(quotes.dtype)) % 2 == 0]
        ends.append(places.astype(np.int32))
        row_ends.append(np.flatnonzero(buffer.take(places) == _NEWLINE) + cells)
        cells, rows = cells + len(places), rows + len(row_ends[-1])
        check_extent(rows, cells=cells)
    return np.concatenate(ends), np.concatenate(row_ends)


class _BufferGrid(Grid):
    """The file's bytes, and where each cell ends."""

    def __init__(self, buffer: Bytes, separator: str, quotes: NDArray[np.integer]) -> None:
        self._buffer, self._has_quotes = buffer, len(quotes) > 0
        self._bounds, last_cells = _cell_ends(buffer, separator, quotes)
        self.lengths = np.diff(last_cells, prepend=-1)
        self._first_cells = last_cells - self.lengths + 1
        self.height, self.width = len(last_cells), int(self.lengths.max())
        self.separator = separator
        check_extent(self.height, self.width)

    def value(self, row: int, column: int) -> str:
        if column >= self.lengths[row]:
            return ""
        cell = self._first_cells[row] + column
        text = (
            self._buffer[self._bounds[cell] + 1 : self._bounds[cell + 1]].tobytes().decode(errors="replace")
        )
        return text[1:-1].replace('""', '"') if text.startswith('"') else text

    def cells(self, column: int, rows: Ints) -> Cells:
        starts = range(0, max(len(rows), 1), BLOCK)
        return Cells(np.concatenate([self._text(column, rows[start : start + BLOCK]) for start in starts]))

    def surely_numbers(self, column: int, rows: Ints) -> Mask:
        return np.concatenate(
            [self._digits_at_ends(column, rows[at : at + BLOCK]) for at in range(0, max(len(rows), 1), BLOCK)]
        )

    def _digits_at_ends(self, column: int, rows: Ints) -> Mask:
        starts, sizes = self._spans(column, rows)
        first, last = self._buffer.take(starts), self._buffer.take(starts + sizes - 1)
        return (sizes > 0) & (first <= ord("9")) & (last - np.uint8(ord("0")) < 10)

    def _text(self, column: int, rows: Ints) -> NDArray[np.bytes_]:
        starts, sizes = self._spans(column, rows)
        if self._has_quotes:
            quoted = self._buffer.take(starts) == _QUOTE
            starts, sizes = starts + quoted, np.maximum(sizes - 2 * quoted, 0)
        prose = np.flatnonzero(sizes > WIDEST)
        sizes[prose] = 0
        width = 8 * max(-(-int(sizes.max(initial=0)) // 8), 1)
        # Every stretch of `width` bytes as an array item, so that indexing copies whole cells.
        stretches = np.ndarray(len(self._buffer) - width, f"S{width}", self._buffer, strides=(1,))
        text = stretches[starts]
        characters = text.view(np.uint8).reshape(len(text), width)
        characters *= np.tri(width + 1, width, -1, dtype=np.uint8).take(sizes, axis=0)
        text[prose] = PROSE
        return text

    def _spans(self, column: int, rows: Ints) -> tuple[Ints, Ints]:
        """The start and size of each cell; a size of 0 where the row is too short. `rows` ascend."""
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            lengths = self.lengths[rows[0] : rows[-1] + 1]
            if column < lengths.min() == lengths.max():
                bounds = self._bounds[self._first_cells[rows[0]] + column :]
                starts = bounds[:: lengths[0]][: len(rows)].astype(np.int64) + 1
                return starts, bounds[1 :: lengths[0]][: len(rows)] - starts
        lengths = self.lengths[rows]
        cells = self._first_cells[rows] + np.minimum(column, lengths - 1)
        starts = self._bounds[cells].astype(np.int64) + 1
        return starts, np.where(column < lengths, self._bounds[cells + 1] - starts, 0)
