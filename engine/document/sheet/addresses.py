"""The cells and ranges that a typed formula names, such as `D6`, `$E$6`, `C6:C27` and `D:D`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from engine.data.dataset import column_index
from engine.document.sheet.layout import Sheet
from engine.formula.expression import Node, parameter
from engine.formula.parser import FormulaError
from engine.message import msg

AS_PARAMETER = msg("For a parameter, use a name that is no cell's address, such as a_1.")
_LARGEST_INDEX = 5
"""Beside lags in brackets, `b2` is a numbered parameter and `d6` a cell."""
_ADDRESS = re.compile(
    r"(?<![\w.$])(?:\$?(?P<left>[A-Za-z]{1,3})(?P<fixed>\$?)(?P<top>[0-9]{1,9})"
    r"(?::\$?(?P<right>[A-Za-z]{1,3})\$?(?P<bottom>[0-9]{1,9}))?"
    r"|\$?(?P<whole>[A-Za-z]{1,3}):\$?(?P=whole))(?![\w(\[])"
)


@dataclass(frozen=True)
class Address:
    text: str
    span: tuple[int, int]
    columns: tuple[int, int]
    rows: tuple[int, int] | None
    """The first and the last, by their numbers. None for a whole column."""
    fixed_row: bool = False

    @property
    def is_range(self) -> bool:
        return ":" in self.text

    @property
    def node(self) -> Node:
        """What it is read as in the text that `masked` gives."""
        return parameter(self.text.replace("$", "").replace(":", "_"))

    def refused(self, why: str) -> FormulaError:
        return FormulaError(why, *self.span)

    def column_in(self, sheet: Sheet) -> int:
        first, last = self.columns
        if last >= len(sheet.columns):
            raise self.refused(
                msg(
                    "The sheet has no column for '{name}'. {as_parameter}",
                    name=self.text,
                    as_parameter=AS_PARAMETER,
                )
            )
        if first != last:
            raise self.refused(
                msg("'{name}' spans several columns. Give each its own range.", name=self.text)
            )
        return first

    def rows_in(self, sheet: Sheet) -> slice:
        if self.rows is None:
            return slice(0, len(sheet.positions))
        return slice(*np.searchsorted(sheet.row_numbers, [self.rows[0], self.rows[1] + 1]).tolist())


def addresses(text: str, sheet: Sheet, names: Collection[str] = ()) -> list[Address]:
    """`b1` may be a parameter as well as a cell, so the context decides. `names` are known to be no cells."""
    matches = list(_ADDRESS.finditer(text))
    words = {match[0] for match in matches}

    def is_cell(match: re.Match[str]) -> bool:
        if "$" in match[0] or ":" in match[0]:
            return True
        letters, row = match["left"], int(match["top"])
        if match[0] in names or len(letters) > 2:
            return False
        if letters.isupper():
            return True
        columns = sheet.columns[column_index(letters.upper()) :]
        if words & {letters + "0", letters + "1"} or (len(letters) > 1 and not columns):
            return False
        if letters == "x" and not columns:
            return False
        return "[" not in text or bool(columns and columns[0].calculates and row > _LARGEST_INDEX)

    return [_address(match) for match in matches if is_cell(match)]


def _address(match: re.Match[str]) -> Address:
    left = match["left"] or match["whole"]
    first, last = sorted(column_index(letters.upper()) for letters in (left, match["right"] or left))
    if match["whole"]:
        return Address(match[0], match.span(), (first, last), None)
    top, bottom = sorted(int(row) for row in (match["top"], match["bottom"] or match["top"]))
    return Address(match[0], match.span(), (first, last), (top, bottom), bool(match["fixed"]))


def masked(text: str, cells: Iterable[Address]) -> str:
    """With each address as one name. It keeps its length, so that a mistake is marked where it stands."""
    for cell in cells:
        text = text[: cell.span[0]] + cell.node.value.ljust(len(cell.text)) + text[cell.span[1] :]
    return text
