"""The basic functions of ranges: their numbers, their order, looking things up, and matrices."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from engine.report import Floats
from engine.workbook.cells.values import CellError, Value, as_number, as_truth, compare, is_number, known
from engine.workbook.limits import MOST_CELLS

COMPARISONS = {"=": "eq", "<>": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


class Grid(NamedTuple):
    """The values of a range, row by row."""

    values: list[Value]
    width: int

    @property
    def height(self) -> int:
        return len(self.values) // self.width


Argument: TypeAlias = Value | Grid


def as_grid(arg: Argument) -> Grid:
    return arg if isinstance(arg, Grid) else Grid([arg], 1)


def numbers(args: tuple[Argument, ...]) -> list[float]:
    """In a range only numbers count. A value that is given directly is made one."""
    found: list[float] = []
    for arg in args:
        if isinstance(arg, Grid):
            found += filter(is_number, map(known, arg.values))
        else:
            found.append(as_number(arg))
    return found


def each_value(args: tuple[Argument, ...]) -> Iterator[Value]:
    return (value for arg in args for value in as_grid(arg).values)


def count(*args: Argument) -> float:
    found = 0
    for arg in args:
        with suppress(CellError):
            found += sum(map(is_number, arg.values)) if isinstance(arg, Grid) else len(numbers((arg,)))
    return float(found)


def truths(args: tuple[Argument, ...]) -> list[bool]:
    found = [as_truth(value) for value in each_value(args) if not (value is None or isinstance(value, str))]
    if not found:
        raise CellError("#VALUE!")
    return found


def moment(power: Value, centre: Value, *args: Argument) -> float:
    k, c = as_number(power), as_number(centre)
    return math.fsum(numbers(args) if (k, c) == (1, 0) else ((x - c) ** k for x in numbers(args)))


def at_rank(among: Argument, rank: Value) -> float:
    """Counted from the smallest, which is 1. A fraction gives a number between two."""
    ordered, (whole, part) = sorted(numbers((among,))), divmod(round(as_number(rank), 12), 1)
    if not 1 <= whole + part <= len(ordered):
        raise CellError("#NUM!")
    low = ordered[int(whole) - 1]
    return low + part * (ordered[int(whole)] - low) if part else low


def rank(number: Value, among: Argument, rising: Value = False) -> float:
    own, others = as_number(number), numbers((among,))
    if own not in others:
        raise CellError("#N/A")
    return 1.0 + sum(other < own if as_truth(rising) else other > own for other in others)


def _is_like(value: Value, wanted: Value) -> bool:
    """Text may have the wildcards * and ?, and ~ before one that is meant as it stands."""
    if isinstance(value, str) and isinstance(wanted, str):
        pattern = re.sub(r"~([*?~])|(\[)", lambda sign: f"[{sign[1] or sign[2]}]", wanted.lower())
        return fnmatchcase(value.lower(), pattern)
    return type(value) is type(wanted) and not compare(value, wanted)


def match(wanted: Value, among: Argument, kind: Value = 1.0) -> float:
    way, grid = as_number(kind), as_grid(among)
    if known(wanted) is None or min(grid.width, grid.height) > 1:
        raise CellError("#N/A")
    alike = ((i, value) for i, value in enumerate(grid.values, 1) if type(value) is type(wanted))
    if way:
        found = _last_reached(wanted, grid.values, way)
    elif isinstance(wanted, str):
        found = next((i for i, value in alike if _is_like(value, wanted)), 0)
    else:
        found = next((i for i, value in alike if value == wanted), 0)
    if not found:
        raise CellError("#N/A")
    return float(found)


def _last_reached(wanted: Value, values: list[Value], way: float) -> int:
    """By halving, as Excel does, over the values of the same kind. Counted from 1, and 0 if there is none."""
    low, high, found = 0, len(values) - 1, 0
    while low <= high:
        middle = (low + high) // 2
        at = next((i for i in range(middle, high + 1) if type(values[i]) is type(wanted)), None)
        if at is not None and compare(values[at], wanted) * way <= 0:
            low = found = at + 1
        else:
            high = middle - 1
    return found


def picked(among: Argument, row: Value, column: Value = None) -> Value:
    """INDEX, of values that are in no cells."""
    grid, down, across = as_grid(among), int(as_number(row)), int(as_number(column))
    down, across = (1, down) if grid.height == 1 and not across else (down, across or int(grid.width == 1))
    if not (down and across):
        raise TypeError  # A whole row or column.
    if not (0 < down <= grid.height and 0 < across <= grid.width):
        raise CellError("#REF!")
    return grid.values[(down - 1) * grid.width + across - 1]


def looked_up(wanted: Value, table: Argument, column: Value, is_sorted: Value = True) -> Value:
    grid = as_grid(table)
    row = match(wanted, Grid(grid.values[:: grid.width], 1), as_truth(is_sorted))
    if as_number(column) < 1:
        raise CellError("#VALUE!")
    return picked(grid, row, column)


def meets(value: Value, criterion: Argument) -> bool:
    """A criterion of COUNTIF and its kin, such as 3, ">0" or "a*"."""
    if len(criteria := as_grid(criterion).values) > 1:
        raise TypeError  # That gives an answer for each.
    return _test_of(criteria[0])(value)


@lru_cache(maxsize=64, typed=True)
def _test_of(criterion: Value) -> Callable[[Value], bool]:
    sign = ""
    wanted: Value = 0.0 if criterion is None else criterion
    if isinstance(criterion, str):
        sign = next((each for each in ("<=", ">=", "<>", "<", ">", "=") if criterion.startswith(each)), "")
        wanted = _typed(criterion.removeprefix(sign))

    def is_equal(value: Value) -> bool:
        if isinstance(wanted, CellError):
            return isinstance(value, CellError) and value.code == wanted.code
        if wanted == "":
            return value is None or (value == "" and not sign)
        reads_as_number = isinstance(value, str) and is_number(wanted) and sign != "<>"
        return _is_like(_typed(str(value)) if reads_as_number else value, wanted)

    if sign in ("", "=", "<>"):
        return lambda value: is_equal(value) != (sign == "<>")
    test = getattr(operator, COMPARISONS[sign])
    return lambda value: type(value) is type(wanted) and test(compare(value, wanted), 0)


def _typed(text: str) -> Value:
    """What a cell would hold if this were typed in."""
    if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", text):
        return CellError(text)
    for reading in (as_number, as_truth):
        with suppress(CellError):
            return reading(text)
    return text


def transposed(arg: Argument) -> Grid:
    grid = as_grid(arg)
    return Grid([value for j in range(grid.width) for value in grid.values[j :: grid.width]], grid.height)


def _matrix(arg: Argument) -> Floats:
    grid = as_grid(arg)
    if len(found := numbers((grid,))) < len(grid.values):
        raise CellError("#VALUE!")
    return np.reshape(found, (-1, grid.width))


def of_matrices(function: Callable[..., Floats]) -> Callable[..., Grid]:
    def applied(*args: Argument) -> Grid:
        first, last = _matrix(args[0]), _matrix(args[-1])
        if first.shape[1] != len(last):
            raise CellError("#VALUE!")
        if len(first) * last.shape[1] > MOST_CELLS:
            raise TypeError
        with np.errstate(all="raise", under="ignore"):
            found = np.atleast_2d(function(*(first, last)[: len(args)]))
        return Grid([*found.ravel().tolist()], found.shape[1])

    return applied
