"""CSV and its relatives, cut into cells without making a Python object of each."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from engine.data.grid import PROSE, WIDEST, Cells, Grid, ListGrid
from engine.data.limits import check_extent
from engine.data.separator import detect_separator, named_separator, split_line
from engine.report import Ints

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_LONGEST_QUOTE = 2000
"""Bytes. A longer quoted stretch is more likely two stray quotes than one cell."""


def text_grid(text: bytes, separator: str | None) -> Grid:
    """`text` is UTF-8 with plain line ends."""
    declared = re.match(rb'"?sep=([,;|\t])"?[,;\t ]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
        separator = declared[1].decode() if separator is None else separator
    check_extent(text.count(b"\n"))
    separator = detect_separator(text) if separator is None else named_separator(separator)
    check_extent(1, cells=text.count(separator.encode()) if separator.strip(" ") else 0)
    if separator == " ":
        return ListGrid(_split_at_spaces(_lines(text)), separator)
    buffer = np.frombuffer(b"".join((text, b"" if text.endswith(b"\n") else b"\n", bytes(WIDEST))), np.uint8)
    breaks = buffer == _NEWLINE
    if separator:
        breaks |= buffer == ord(separator)
    if b'"' in text:
        quotes = buffer == _QUOTE
        if not _quotes_are_regular(quotes, breaks):
            # Line by line, so that a quote left open cannot swallow the rows below it.
            return ListGrid([split_line(line, separator) for line in _lines(text)], separator)
        breaks &= ~np.logical_xor.accumulate(quotes)
    return _BufferGrid(buffer, np.flatnonzero(breaks), separator)


def _lines(text: bytes) -> list[str]:
    return text.decode(errors="replace").split("\n")


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    """In a table aligned by padding, a single space belongs to its cell, as in 'Kurs Jual'."""
    sample = [line.strip() for line in lines[:200] if line.strip()]
    if sum("  " in line for line in sample) > 0.9 * len(sample):
        padded = [re.split(r"\s{2,}", line) for line in sample]
        if not any(re.search(r"[.,]\d+ -?\d|\d-\d+ -?\d+[.,]", cell) for row in padded for cell in row):
            return [re.split(r"\s{2,}", line.strip()) for line in lines]
    return [split_line(line, " ") for line in lines]


def _quotes_are_regular(quotes: NDArray[np.bool_], breaks: NDArray[np.bool_]) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    places = np.flatnonzero(quotes)
    if len(places) % 2:
        return False
    opening, closing = places[::2], places[1::2]
    edges = quotes | breaks
    at_edges = (edges[opening - 1] | (opening == 0)).all() and edges[closing + 1].all()
    return bool(at_edges and (closing - opening).max() <= _LONGEST_QUOTE)


class _BufferGrid(Grid):
    """The file's bytes, and where each cell ends."""

    def __init__(self, buffer: NDArray[np.uint8], ends: Ints, separator: str) -> None:
        self._buffer = buffer
        self._bounds = np.concatenate(([-1], ends), dtype=np.int32, casting="unsafe")
        last_cells = np.flatnonzero(buffer[ends] == _NEWLINE)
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
        lengths = self.lengths[rows]
        cells = self._first_cells[rows] + np.minimum(column, lengths - 1)
        starts = self._bounds[cells] + 1
        quoted = self._buffer[starts] == _QUOTE
        sizes = np.where(column < lengths, self._bounds[cells + 1] - starts - 2 * quoted, 0)
        prose = sizes > WIDEST
        sizes[prose] = 0
        width = 8 * max(-(-int(sizes.max(initial=0)) // 8), 1)
        characters = sliding_window_view(self._buffer, width)[starts + quoted]
        characters *= np.tri(width + 1, width, -1, dtype=np.uint8).take(sizes, axis=0)
        text = characters.view(f"S{width}").ravel()
        text[prose] = PROSE
        return Cells(text)
