"""The basic functions on plain values. `definitions` builds the rest from them."""

import math
import operator
import statistics
from collections.abc import Callable
from datetime import date, timedelta
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from typing import Any

import numpy as np

from engine.workbook.cells import ranges
from engine.workbook.cells.ranges import COMPARISONS, Grid, numbers
from engine.workbook.cells.values import CellError, Value, as_number, as_text, compare, is_number, known

_DAY_ZERO = date(1899, 12, 30)
"""From March 1900 on, since Excel takes that year for a leap year."""
_LONGEST_TEXT = 32_767


def _power(base: float, exponent: float) -> float:
    if not base and exponent < 0:
        raise ZeroDivisionError
    return math.pow(base, exponent) if base or exponent else math.nan


def _rounding(way: str) -> Callable[..., float]:
    """Of the 15 digits that Excel shows, so that 2.675 rounds up."""

    def rounded(x: float, digits: float = 0.0) -> float:
        places = max(min(int(digits), 400), -400)
        return float(Decimal(f"{x:.15g}").scaleb(places).to_integral_value(way).scaleb(-places))

    return rounded


def _special(name: str) -> Callable[..., float]:
    """SciPy has a distribution's parameters first, and Excel last."""

    def of(x: float, *parameters: float) -> float:
        from scipy import special

        return float(getattr(special, name)(*parameters, x))

    return of


def _comparing(test: Callable[[Any, Any], bool]) -> Callable[[Value, Value], bool]:
    return lambda a, b: test(compare(a, b), 0)


def _joined(a: Value, b: Value) -> str:
    if len(text := as_text(a) + as_text(b)) > _LONGEST_TEXT:
        raise CellError("#VALUE!")
    return text


def _middle(text: Value, start: Value, length: Value) -> str:
    first, count = int(as_number(start)) - 1, int(as_number(length))
    if min(first, count) < 0:
        raise CellError("#VALUE!")
    return as_text(text)[first : first + count]


def _date(serial: Value) -> date:
    if (days := math.floor(as_number(serial))) < 0:
        raise ValueError(serial)
    return _DAY_ZERO + timedelta(max(days, 1) + (days < 60))


def _serial(*parts: Value) -> float:
    year, month, day = (int(as_number(part)) for part in parts)
    year, month = divmod(12 * (year + 1900 * (year < 1900)) + month - 1, 12)
    days = (date(year, month + 1, 1) - _DAY_ZERO).days
    return float(days - (days < 61) + day - 1)


def _weekday(day: Value, kind: Value = 1.0) -> float:
    way = int(as_number(kind))
    if way not in (1, 2, 3, *range(11, 18)):
        raise ValueError(kind)
    return float((math.floor(as_number(day)) - (way - 9 if way > 3 else min(way, 2))) % 7 + (way != 3))


OF_NUMBERS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "ABS": abs,
    "SQRT": math.sqrt,
    "LN": lambda x: math.log(x),
    "EXP": math.exp,
    "GAMMALN": lambda x: math.lgamma(x) if x > 0 else math.nan,
    "ASINH": math.asinh,
    "NORMSDIST": lambda x: math.erfc(-x / math.sqrt(2)) / 2,
    "NORMSINV": statistics.NormalDist().inv_cdf,
    "T.CUMULATIVE": _special("stdtr"),
    "T.QUANTILE": _special("stdtrit"),
    "GAMMA.CUMULATIVE": _special("gammainc"),
    "GAMMA.TAIL": _special("gammaincc"),
    "GAMMA.QUANTILE": _special("gammaincinv"),
    "BETA.CUMULATIVE": _special("betainc"),
    "BETA.QUANTILE": _special("betaincinv"),
    "TRUNC": _rounding(ROUND_DOWN),
    "ROUND": _rounding(ROUND_HALF_UP),
    "ROUNDUP": _rounding(ROUND_UP),
    "INT": math.floor,
    "MOD": operator.mod,
    "FACT": lambda x: math.gamma(math.floor(x) + 1),
    "SIN": math.sin,
    "COS": math.cos,
    "ASIN": math.asin,
    "ATAN": math.atan,
}
OF_DATES: dict[str, Callable[..., Value]] = {
    "DATE": _serial,
    "YEAR": lambda day: float(_date(day).year),
    "MONTH": lambda day: float(_date(day).month),
    "DAY": lambda day: float(_date(day).day),
    "WEEKDAY": _weekday,
}
OF_VALUES: dict[str, Callable[..., Value]] = {
    **{sign: _comparing(getattr(operator, name)) for sign, name in COMPARISONS.items()},
    **OF_DATES,
    "&": _joined,
    "LEN": lambda text: float(len(as_text(text))),
    "MID": _middle,
    "TRIM": lambda text: " ".join(filter(None, as_text(text).split(" "))),
    "ERROR": CellError,
    "N": lambda a: float(a) if isinstance(known(a), float | bool) else 0.0,
    "NUMBER": lambda a: a if is_number(known(a)) else 0.0,
    "ISNUMBER": is_number,
    "ISTEXT": lambda a: isinstance(a, str),
    "ISLOGICAL": lambda a: isinstance(a, bool),
    "ISBLANK": lambda a: a is None,
    "ISERROR": lambda a: isinstance(a, CellError),
    "ISNA": lambda a: isinstance(a, CellError) and a.code == "#N/A",
    "MOMENT": ranges.moment,
    "COUNT": ranges.count,
    "COUNTA": lambda *args: float(sum(value is not None for value in ranges.each_value(args))),
    "PRODUCT": lambda *args: math.prod(numbers(args) or [0.0]),
    "MIN": lambda *args: min(numbers(args), default=0.0),
    "MAX": lambda *args: max(numbers(args), default=0.0),
    "MEDIAN": lambda *args: statistics.median(numbers(args)),
    "GEOMEAN": lambda *args: statistics.geometric_mean(numbers(args)),
    "AND": lambda *args: all(ranges.truths(args)),
    "OR": lambda *args: any(ranges.truths(args)),
    "AT.RANK": ranges.at_rank,
    "RANK": ranges.rank,
    "MEETS": ranges.meets,
    "MATCH": ranges.match,
    "PICKED": ranges.picked,
    "VLOOKUP": ranges.looked_up,
    "HLOOKUP": lambda wanted, table, *rest: ranges.looked_up(wanted, ranges.transposed(table), *rest),
    "MDETERM": lambda a: ranges.of_matrices(np.linalg.det)(a).values[0],
}
"""They get errors as values."""
GIVE_ARRAYS: dict[str, Callable[..., Grid]] = {
    "{}": lambda width, *values: Grid([*values], int(width)),
    "TRANSPOSE": ranges.transposed,
    "MMULT": ranges.of_matrices(np.matmul),
    "MINVERSE": ranges.of_matrices(np.linalg.inv),
}
ARGUMENTS = {
    **dict.fromkeys(("IF", "IFERROR", "{}", *OF_NUMBERS, *OF_VALUES), "V"),
    **dict.fromkeys(("COUNT", "COUNTA", "PRODUCT", "MIN", "MAX", "MEDIAN", "GEOMEAN", "AND", "OR"), "R"),
    **dict.fromkeys(("RANK", "MATCH", "VLOOKUP", "HLOOKUP"), "VRV"),
    **dict.fromkeys(("TRANSPOSE", "MMULT", "MINVERSE", "MDETERM"), "A"),
    **dict.fromkeys(("ROW", "ROWS", "COLUMN", "COLUMNS"), "P"),
    "MOMENT": "VVR",
    "AT.RANK": "RV",
    "MEETS": "VR",
    "PICKED": "AV",
}
"""What each argument is: a Value, a Range, a range in Array arithmetic, or a Place. The last letter repeats."""
