"""Sums on the sheet's numbers: a formula typed into a data cell, and the figures of a selection."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from engine.document.sheet.addresses import Address, addresses, masked
from engine.document.sheet.layout import Sheet
from engine.formula.aggregates import AGGREGATES
from engine.formula.expression import Node, build, fold, number
from engine.formula.lines import LineParser
from engine.formula.parser import FormulaError
from engine.message import msg
from engine.report import Floats

DAY = 86400
"""In seconds. As in Excel, a date plus 1 is the next day."""
_OF_A_RANGE: dict[str, Callable[[Floats], Any]] = {
    "sum": np.sum,
    "average": np.mean,
    "var": lambda cells: np.var(cells, ddof=1) if len(cells) > 1 else math.nan,
}


class Totals(NamedTuple):
    count_of_numbers: int
    total: float


def totals(sheet: Sheet, rows: slice, columns: slice) -> Totals:
    """Of the numbers among those cells. Dates and empty cells are left out."""
    parts = [column.values[rows] for column in sheet.columns[columns] if not column.holds_dates]
    present = [part[np.isfinite(part)] for part in parts]
    return Totals(sum(map(len, present)), float(sum(part.sum() for part in present)))


def value_of_formula(sheet: Sheet, text: str) -> float:
    """Of cells and numbers, as they are now. The cell keeps the value, and not the formula."""
    cells = {cell.node: cell for cell in addresses(text, sheet)}
    parser = LineParser(masked(text, addresses(text, sheet)), None)
    parser.expect("=")
    formula = parser.comparison()
    parser.finish()
    for name in (node for node in parser.spans if node.op == "parameter" and node not in cells):
        message = msg(
            "'{name}' is not a cell. A data cell's formula may use cells and numbers.", name=name.value
        )
        raise FormulaError(message, *parser.spans[name])

    def value(node: Node, args: list[Node]) -> Node:
        if node in cells and not cells[node].is_range:
            return number(_numbers(sheet, cells[node])[0])
        if node.op in AGGREGATES and args[0] in cells:
            return number(_OF_A_RANGE[node.op](_numbers(sheet, cells[args[0]])))
        return build(node.op, *args) if args else node

    found = fold(formula, value)
    if found.op != "number" or not math.isfinite(found.value):
        message = msg(
            "The formula gives no number. Look for a division by 0, or a range that is not alone in SUM, "
            "AVERAGE or VAR."
        )
        raise FormulaError(message, 0, len(text))
    return float(found.value)


def _numbers(sheet: Sheet, cell: Address) -> Floats:
    column = sheet.columns[cell.column_in(sheet)]
    values = column.values[cell.rows_in(sheet)]
    values = values.astype("datetime64[s]").astype(np.int64) / DAY if column.holds_dates else values
    if not np.isfinite(values).any():
        raise cell.refused(msg("'{name}' holds no number, and an empty cell is not 0.", name=cell.text))
    return np.asarray(values[np.isfinite(values)])
