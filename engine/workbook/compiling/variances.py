"""Which of a workbook's columns hold a variance, told from their numbers and not from their headings."""

from collections.abc import Mapping

import numpy as np

from engine.report import Floats
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Formula
from engine.workbook.cells.syntax import Reference, subtrees
from engine.workbook.cells.values import Value, is_number
from engine.workbook.compiling.cone import Cone

_FEWEST_ROWS = 20


def numbers_in(cells: list[Address], values: Mapping[Address, Value]) -> Floats:
    return np.array([value if is_number(value := values.get(cell)) else np.nan for cell in cells])


def reads_itself(formula: Formula, cell: Address) -> bool:
    references = (
        part for part in subtrees(formula.tree) if isinstance(part, Reference) and not part.is_fixed
    )
    return any(each.sheet == cell.sheet and each.left <= cell.column <= each.right for each in references)


def variance_formulas(cone: Cone, values: Mapping[Address, Value], logs_too: bool = False) -> list[Formula]:
    """A variance is positive, and unlike a squared return never near zero. It moves slowly, as its logarithm does.

    A volatility, or a long-run part of the variance, passes too.
    """
    found = []
    for formula, cells in cone.filled.items():
        column = numbers_in(cells, values)
        if len(cells) < _FEWEST_ROWS or np.isnan(column).any():
            continue
        is_positive = column.min() > 1e-3 * np.median(column) > 0
        is_recursive = reads_itself(formula, cells[0])
        if (is_positive and (is_recursive or _is_slow(column, 0.15))) or (
            logs_too and is_recursive and _is_slow(column, 0.5)
        ):
            found.append(formula)
    return found


def _is_slow(column: Floats, correlation: float) -> bool:
    ranks = np.argsort(np.argsort(column, kind="stable")) - (len(column) - 1) / 2
    return bool(ranks[1:] @ ranks[:-1] > correlation * (ranks @ ranks))
