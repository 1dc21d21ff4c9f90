"""How large a workbook Volsheet solves. Every cell is held as a Python object, so these are below the data's limits."""

from engine.message import msg
from engine.report import InputError

MOST_CELLS = 2_000_000
MOST_FORMULAS = 500_000
MOST_LINKS = 10_000_000
"""From formulas to the cells that they read. A range that many formulas share counts once."""
MOST_CHANGING = 200
"""Solver's own limit."""
MOST_CHARACTERS = 8192
"""Excel's own limit on a formula."""
MOST_DEPTH, MOST_TERMS = 120, 5000
"""Of one formula, with its names written out."""


def check_size(cells: int, formulas: int = 0, links: int = 0) -> None:
    for count, most, unit in (
        (cells, MOST_CELLS, msg("cells")),
        (formulas, MOST_FORMULAS, msg("formulas")),
        (links, MOST_LINKS, msg("references to cells")),
    ):
        if count > most:
            raise InputError(
                msg(
                    "The workbook has more than {most:,} {unit}, the most that Volsheet solves. Save the sheets "
                    "that the model needs as a smaller workbook.",
                    most=most,
                    unit=unit,
                )
            )
