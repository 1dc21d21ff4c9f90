"""One number, as a user types it into a cell or an option."""

import math
import re

from engine.message import msg
from engine.report import InputError

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")


def parse_number(text: str) -> float:
    """A lone point or comma is the decimal mark: '14.250' and '14,250' are both fourteen and a quarter."""
    typed = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if not _PLAIN.fullmatch(typed):
        grouped = _GROUPED.fullmatch(typed)
        if not grouped:
            raise InputError(msg("'{text}' is not a number. Type it like 0.05, 0,05 or 5e-2.", text=text))
        typed = typed.replace(grouped["mark"], "")
    value = float(typed.replace(",", "."))
    if math.isinf(value):
        raise InputError(
            msg("'{text}' is too large to calculate with. Type a number below 1e308.", text=text)
        )
    return value


def parse_like(text: str, typical: float) -> float:
    """For a cell of a column: `9,300` is nine thousand among values of that size, and 9.3 among small ones."""
    value = parse_number(text)
    grouped = re.fullmatch(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*", text)
    return round(1000 * value) if grouped and abs(typical) > 1000**0.5 * abs(value) else value
