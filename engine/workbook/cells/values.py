"""What a cell can hold, and how Excel turns one kind into another."""

import math
import re
from decimal import Decimal
from typing import TypeAlias, TypeGuard


class CellError(Exception):
    """An error such as #NUM!. It is raised within a formula, and is the value of the cell."""

    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.code = code


class NotCalculable(CellError):
    """Of a formula that Volsheet cannot work out, and of all that read it. IFERROR does not hide it."""

    def __init__(self, what: str) -> None:
        super().__init__("#N/A")
        self.what = what


Value: TypeAlias = float | bool | str | CellError | None
"""None is a blank."""
_RANKS = {float: 0, str: 1, bool: 2}
_NUMBER = re.compile(r" *+([+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?) *+(%?) *+", re.ASCII)
_LONGEST_NUMBER = 20
"""As text. A longer one gets an exponent."""


def is_number(value: Value) -> TypeGuard[float]:
    return type(value) is float


def known(value: Value) -> float | bool | str | None:
    if isinstance(value, CellError):
        raise value.with_traceback(None)
    return value


def as_number(value: Value) -> float:
    if type(value) is float:
        return value
    if not isinstance(value, str):
        return float(known(value) or 0.0)
    found = _NUMBER.fullmatch(value)
    if not (found and math.isfinite(number := float(found[1]))):
        raise CellError("#VALUE!")
    return number / 100 if found[2] else number


def as_truth(value: Value) -> bool:
    if isinstance(value, str):
        if value.upper() not in ("TRUE", "FALSE"):
            raise CellError("#VALUE!")
        return value.upper() == "TRUE"
    return bool(known(value))


def as_text(value: Value) -> str:
    if is_number(value):
        text = f"{value + 0.0:.15G}"
        in_full = f"{Decimal(text):f}"
        return in_full if len(in_full.lstrip("-")) <= _LONGEST_NUMBER else text
    return str(value).upper() if isinstance(value, bool) else str(known(value) or "")


def _ranked(value: Value, beside: Value) -> tuple[int, float | str]:
    own, other = known(value), known(beside)
    if own is None:
        own = 0.0 if other is None else type(other)()
    return _RANKS[type(own)], own.lower() if isinstance(own, str) else own


def compare(a: Value, b: Value) -> int:
    """-1, 0 or 1. Numbers come before text, and text before FALSE. A blank is the other side's nothing."""
    if type(a) is float and type(b) is float:
        # Excel compares 15 digits, so that 0.1 + 0.2 = 0.3.
        is_level = abs(a - b) < 1e-14 * abs(a) and f"{a:.15g}" == f"{b:.15g}"
        return 0 if is_level else (a > b) - (a < b)
    first, second = _ranked(a, b), _ranked(b, a)
    return (first > second) - (first < second)


def agree(a: Value, b: Value, tolerance: float = 1e-7, scale: float = 0.0) -> bool:
    """`scale` is the size of the numbers that a small one may be the difference of."""
    if isinstance(a, float | bool) and isinstance(b, float | bool):
        return abs(a - b) <= tolerance * max(abs(a), abs(b), scale) + 1e-15
    return isinstance(b, CellError) if isinstance(a, CellError) else (a or "") == (b or "")
