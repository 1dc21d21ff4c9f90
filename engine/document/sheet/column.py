"""A calculated column and a named cell, each with its formula.

In a formula, a series is the cell of another column, by its key: on the same row or, by its lag, on another. A
parameter is a named cell. The model's columns have their names in the system as keys. The sheet's own have keys
of two words, which no typed name is the same as.
"""

from dataclasses import dataclass

from engine.formula.equation import STATE
from engine.formula.expression import ZERO, Node, parameter

SERIES = "chosen series"
"""The user's column that the returns come from."""


@dataclass(frozen=True, eq=False)
class Calculated:
    key: str
    title: str
    formula: Node
    """Of an ordinary row, in the shape in which it was typed."""
    about: str = ""
    outer: Node = STATE
    """The cell, with STATE for the formula: EXP of it where the line is for LN(h)."""
    before: Node = ZERO
    """What is read in its place before the first row."""
    averaged: bool = False
    """Where it reads a shock before the first row, it is the mean over both signs of that."""
    empty_rows: int = 0
    first: Node | None = None
    first_rows: int = 0
    """So many rows, the empty ones included, come before `formula` applies. They hold `first`."""
    last: Node | None = None
    """The last row's formula, where the others read the row after."""
    regime: int | None = None
    """Whose it is, if the regimes each have one."""
    meaning: Node | None = None
    """What a line of the model would write for it, if it can."""
    defines: str | None = None
    """The name of the line that a formula typed here becomes."""
    is_probability: bool = False


@dataclass(frozen=True, eq=False)
class Named:
    """A cell that is worked out once: a derived value, a first value, a statistic of a column."""

    formula: Node
    about: str = ""
    meaning: Node | None = None
    """What a line of the model would write for it."""
    defines: str | None = None
    """The left side of its line, if it has one."""
    regime: int = 0


def helper(name: str) -> Node:
    """A named cell that the user did not name. No typed name can be the same."""
    return parameter("#" + name)


def shown_name(cell: Node) -> str:
    return str(cell.value).removeprefix("#")


def over_column(function: str, key: str, first_return: int) -> Node:
    """A leaf for one of Excel's functions of a column, from that return down."""
    return Node("statistic", value=(function, key, first_return))
