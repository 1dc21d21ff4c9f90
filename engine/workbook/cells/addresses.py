"""Cells and rectangles of cells. Sheets are counted from 0; rows and columns from 1, as Excel does."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from engine.data.dataset import column_index, column_letter

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
_LIKE_A_CELL = r"(?i)[A-Z]{1,3}\d+|(R\d*)?(C\d*)?|TRUE|FALSE"


class Address(NamedTuple):
    sheet: int
    row: int
    column: int

    @property
    def text(self) -> str:
        return f"{letters(self.column)}{self.row}"

    def down(self, rows: int) -> "Address":
        return Address(self.sheet, self.row + rows, self.column)


class Area(NamedTuple):
    sheet: int
    top: int
    left: int
    bottom: int
    right: int

    @property
    def height(self) -> int:
        return self.bottom - self.top + 1

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def first(self) -> Address:
        return Address(self.sheet, self.top, self.left)

    @property
    def text(self) -> str:
        last = Address(self.sheet, self.bottom, self.right)
        return self.first.text if last == self.first else f"{self.first.text}:{last.text}"

    def cells(self) -> Iterator[Address]:
        """Row by row."""
        columns = range(self.left, self.right + 1)
        return (Address(self.sheet, r, c) for r in range(self.top, self.bottom + 1) for c in columns)

    def holds(self, cell: Address) -> bool:
        sheet, row, column = cell
        return sheet == self.sheet and self.top <= row <= self.bottom and self.left <= column <= self.right


@cache
def letters(column: int) -> str:
    return column_letter(column - 1)


@cache
def column_number(text: str) -> int:
    return column_index(text.upper()) + 1


def quoted(sheet: str) -> str:
    """A sheet's name as a formula has it."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", sheet) and not re.fullmatch(_LIKE_A_CELL, sheet)
    return sheet if is_plain else "'" + sheet.replace("'", "''") + "'"
