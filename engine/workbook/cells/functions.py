"""The basic functions on plain values. `definitions` builds the rest from them."""

import math
import operator
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from engine.workbook.cells.values import (
    CellError,
    Value,
    as_number,
    as_text,
    as_truth,
    is_number,
    known,
    ranked,
)


class Grid(NamedTuple):
    """The values of a range, row by row."""

    values: list[Value]
    width: int


def numbers(args: tuple[Value | Grid, ...]) -> list[float]:
    """In a range only numbers count. A value that is given directly is made one."""
    found: list[float] = []
    for arg in args:
        if isinstance(arg, Grid):
            found += filter(is_number, map(known, arg.values))
        else:
            found.append(as_number(arg))
    return found


def _each(args: tuple[Value | Grid, ...]) -> Iterator[Value]:
    return (value for arg in args for value in (arg.values if isinstance(arg, Grid) else [arg]))


def _truths(args: tuple[Value | Grid, ...]) -> list[bool]:
    found = [as_truth(value) for value in _each(args) if not (value is None or isinstance(value, str))]
    if not found:
        raise CellError("#VALUE!")
    return found


def _power(base: float, exponent: float) -> float:
    return math.pow(base, exponent) if base or exponent else math.nan


def _moment(power: Value, centre: Value, *args: Value | Grid) -> float:
    k, c = as_number(power), as_number(centre)
    return math.fsum(numbers(args) if (k, c) == (1, 0) else ((x - c) ** k for x in numbers(args)))


def _rounded(x: float, digits: float = 0.0) -> float:
    scale = 10.0 ** int(digits)
    return math.copysign(math.floor(abs(x) * scale + 0.5), x) / scale


def _special(name: str) -> Callable[..., float]:
    def of(*args: float) -> float:
        from scipy import special

        return float(getattr(special, name)(*reversed(args)))

    return of


def _match(wanted: Value | Grid, among: Grid, kind: Value | Grid = 1.0) -> float:
    wanted, way = next(_each((wanted,))), as_number(next(_each((kind,))))
    key = ranked(wanted, wanted)
    alike = [(ranked(v, v), i + 1.0) for i, v in enumerate(among.values) if type(v) is type(wanted)]
    test = operator.eq if not way else operator.le if way > 0 else operator.ge
    if not (found := [i for own, i in alike if test(own, key)]):
        raise CellError("#N/A")
    return found[-1 if way else 0]


def _vlookup(wanted: Value | Grid, table: Grid, column: Value | Grid, kind: Value | Grid = True) -> Value:
    row = int(_match(wanted, Grid(table.values[:: table.width], 1), kind)) - 1
    return table.values[row * table.width :][: table.width][int(numbers((column,))[0]) - 1]


def _comparing(test: Callable[[Any, Any], bool]) -> Callable[[Value, Value], bool]:
    return lambda a, b: test(ranked(a, b), ranked(b, a))


COMPARISONS = {"=": "eq", "<>": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
OF_NUMBERS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "ABS": abs,
    "SQRT": math.sqrt,
    "LN": math.log,
    "EXP": math.exp,
    "GAMMALN": lambda x: math.lgamma(x) if x > 0 else math.nan,
    "ASINH": math.asinh,
    "NORMSDIST": lambda x: math.erfc(-x / math.sqrt(2)) / 2,
    "NORMSINV": statistics.NormalDist().inv_cdf,
    "T.CUMULATIVE": _special("stdtr"),
    "T.INV": lambda p, freedom: _special("stdtrit")(p, math.trunc(freedom)),
    "TRUNC": lambda x, digits=0: math.trunc(x * 10**digits) / 10**digits,
    "INT": math.floor,
    "ROUND": _rounded,
    "MOD": operator.mod,
    "FACT": lambda x: math.gamma(math.floor(x) + 1),
    "SIN": math.sin,
    "COS": math.cos,
    "ATAN": math.atan,
    "WEEKDAY": lambda day, kind=1: (math.floor(day) - min(kind, 2)) % 7 + (kind < 3),
}
OF_VALUES: dict[str, Callable[..., Value]] = {
    **{sign: _comparing(getattr(operator, name)) for sign, name in COMPARISONS.items()},
    "&": lambda a, b: as_text(a) + as_text(b),
    "ERROR": CellError,
    "N": lambda a: float(a) if isinstance(known(a), float | bool) else 0.0,
    "NUMBER": lambda a: a if is_number(known(a)) else 0.0,
    "ISNUMBER": is_number,
    "ISTEXT": lambda a: isinstance(a, str),
    "ISBLANK": lambda a: a is None,
    "ISERROR": lambda a: isinstance(a, CellError),
    "ISNA": lambda a: isinstance(a, CellError) and a.code == "#N/A",
    "MOMENT": _moment,
    "COUNT": lambda *args: float(sum(map(is_number, _each(args)))),
    "COUNTA": lambda *args: float(sum(value is not None for value in _each(args))),
    "PRODUCT": lambda *args: math.prod(numbers(args) or [0.0]),
    "MIN": lambda *args: min(numbers(args), default=0.0),
    "MAX": lambda *args: max(numbers(args), default=0.0),
    "MEDIAN": lambda *args: statistics.median(numbers(args)),
    "AND": lambda *args: all(_truths(args)),
    "OR": lambda *args: any(_truths(args)),
    "MATCH": _match,
    "VLOOKUP": _vlookup,
}
"""They get errors as values."""
