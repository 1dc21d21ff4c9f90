"""The cells of a sheet or text file, before any of them is given a meaning."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.data.cells.shapes import Group, group_by_shape
from engine.data.dataset import DAY, Dates, Mask
from engine.data.limits import check_extent
from engine.report import Floats, Ints

WIDEST = 80
"""Bytes. No number or date is longer, so a longer cell is replaced by PROSE to keep the arrays narrow."""
PROSE = b"prose"
NO_DATE = np.datetime64("NaT", "s")


@dataclass(frozen=True, eq=False)
class Cells:
    """Part of one column. A cell that a workbook stores as a number or date has no text."""

    text: NDArray[np.bytes_]
    numbers: Floats | None = None
    dates: Dates | None = None

    def __len__(self) -> int:
        return len(self.text)

    @cached_property
    def groups(self) -> list[Group]:
        return group_by_shape(self.text)


class Grid(ABC):
    """Rows and columns count from 0, from cell A1."""

    height: int
    width: int
    separator: str | None = None
    lengths: Ints
    """The number of cells in each row."""

    @abstractmethod
    def cells(self, column: int, rows: Ints) -> Cells: ...

    @abstractmethod
    def value(self, row: int, column: int) -> object: ...

    def surely_numbers(self, column: int, rows: Ints) -> Mask:
        """A glance that spares most cells a reading. False says nothing."""
        return np.zeros(len(rows), dtype=bool)

    def text(self, row: int, column: int) -> str:
        """The cell as one line, for a name or a message."""
        value = self.value(row, column)
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
        return " ".join("".join(c for c in text[:300] if c.isprintable() or c.isspace()).split())


class ListGrid(Grid):
    """Cells that came as Python values."""

    def __init__(self, rows: Sequence[Sequence[object]], separator: str | None = None) -> None:
        self._rows = rows
        self.lengths = np.array([len(row) for row in rows], dtype=np.int64)
        self.height, self.width = len(rows), int(self.lengths.max(initial=0))
        self.separator = separator
        check_extent(self.height, self.width)

    def value(self, row: int, column: int) -> object:
        return self._rows[row][column] if column < len(self._rows[row]) else ""

    def surely_numbers(self, column: int, rows: Ints) -> Mask:
        return np.array([type(self.value(row, column)) is float for row in rows.tolist()], dtype=bool)

    def cells(self, column: int, rows: Ints) -> Cells:
        values = [self.value(row, column) for row in rows.tolist()]
        types = set(map(type, values))
        numbers = dates = None
        if types & {int, float}:
            numbers = np.array([v if type(v) in (int, float) else np.nan for v in values], dtype=np.float64)
        if types & {datetime.date, datetime.datetime}:
            dates = np.array([_seconds(value) for value in values], dtype=np.int64).view("datetime64[s]")
        return Cells(np.array([_as_text(value) for value in values], dtype=np.bytes_), numbers, dates)


_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NO_SECONDS = int(NO_DATE.astype(np.int64))


def _seconds(value: object) -> int:
    if not isinstance(value, datetime.date):
        return _NO_SECONDS
    seconds = (value.toordinal() - _EPOCH) * DAY
    if isinstance(value, datetime.datetime):
        # Excel keeps time as a fraction of a day, so 10:00 can come back as 09:59:59.999.
        seconds += value.hour * 3600 + value.minute * 60 + value.second + (value.microsecond >= 500_000)
    return seconds


def _as_text(value: object) -> bytes:
    if type(value) in (int, float, datetime.date, datetime.datetime):
        return b""
    text = str(value).strip().encode(errors="replace")
    return text if len(text) <= WIDEST else PROSE
