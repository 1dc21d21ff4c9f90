"""One number, as a user types it into a cell or an option."""

import math
import re

from engine.report import InputError

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")


def parse_number(text: str) -> float:
    """A lone point or comma is the decimal mark: '14.250' and '14,250' are both fourteen and a quarter."""
    typed = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if not _PLAIN.fullmatch(typed):
        grouped = _GROUPED.fullmatch(typed)
        if not grouped:
            raise InputError(f"'{text}' is not a number. Type it like 0.05, 0,05 or 5e-2.")
        typed = typed.replace(grouped["mark"], "")
    value = float(typed.replace(",", "."))
    if math.isinf(value):
        raise InputError(f"'{text}' is too large to calculate with. Type a number below 1e308.")
    return value
