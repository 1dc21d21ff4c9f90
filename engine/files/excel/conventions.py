"""Excel's own ways: what it allows as a name, the formulas that it lacks, and how it holds dates."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.formula.aggregates import AGGREGATES, open_spans
from engine.formula.expression import Node, fold, parameter, replace, walk
from engine.formula.notation import excel
from engine.formula.parser import parse
from engine.formula.weights import weights_in
from engine.message import msg
from engine.report import InputError

ROWS, FORMULA_LENGTH = 1_048_576, 8192
DAY_ZERO = np.datetime64("1899-12-30", "s")
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "caption": {"bold": True},
    "header": {"bold": True, "top": 1, "bottom": 1, "align": "right"},
    "text header": {"bold": True, "top": 1, "bottom": 1},
    "note": {"text_wrap": True, "valign": "top"},
    "objective": {"bold": True, "bg_color": "#DFF2EA", "border": 1, "num_format": "#,##0.0000"},
    "changing": {"bg_color": "#FFF4D6", "border": 1},
    "calculated": {"bg_color": "#EAF2FA"},
}

# Each transform keeps its accuracy near the power where its two branches meet.
_BOX_COX = "IF(ABS({l})<1e-6, LN({x})*(1 + {l}*LN({x})/2), (({x})^({l}) - 1)/({l}))".format
_TRANSFORMS = {
    "manly": "IF(ABS(l*a)<1e-4, a*(1 + l*a/2 + (l*a)^2/6), (EXP(l*a) - 1)/l)",
    "boxcox": _BOX_COX(x="a", l="l"),
    "modulus": "IF(a<0, -1, 1)*" + _BOX_COX(x="1 + ABS(a)", l="l"),
    "yeojohnson": f"IF(a<0, -{_BOX_COX(x='1 - a', l='(2 - l)')}, {_BOX_COX(x='1 + a', l='l')})",
}
_LIKE_A_CELL = re.compile(r"[a-z]{1,3}\d+|r\d*(c\d*)?|c\d*|[rc]\d+.*|true|false", re.IGNORECASE)
_RESERVED = re.compile(r"solver_|volsheet_|_xl|\d", re.IGNORECASE)
_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:\w+ )*(\w+)")


def formula(node: Node, leaf: Callable[[Node], str]) -> str | None:
    """With its '='. None if Excel could not hold it."""

    def spelt(part: Node, args: list[Node]) -> Node:
        if part.op in ("min", "max") and (open_spans(part) or weights_in(part)):
            # Given a range, Excel's MIN and MAX would take in all its rows at once.
            return Node("if", Node("lt" if part.op == "min" else "gt", *args), *args)
        if part.op not in _TRANSFORMS:
            return Node(part.op, *args, value=part.value)
        return replace(parse(_TRANSFORMS[part.op]), {parameter("a"): args[0], parameter("l"): args[1]})

    plain = fold(node, spelt)
    # Nested transforms multiply in length, so count before writing.
    if fold(plain, lambda _, sizes: 1 + sum(sizes)) > FORMULA_LENGTH:
        return None
    text = "=" + excel(plain, leaf)
    return text if len(text) <= FORMULA_LENGTH else None


def too_long() -> InputError:
    return InputError(msg("A formula is too long for an Excel cell. Simplify it, or save a project instead."))


def cached(value: float) -> float | str:
    """What a formula's cell shows until it is recalculated."""
    return float(value) if math.isfinite(value) else "#NUM!"


def needs_array(node: Node) -> bool:
    """Whether it calculates with a range, row by row. In a plain formula Excel would take just one of the rows."""
    return any(part.op in AGGREGATES and part.args[0].op != "span" for part in walk(node))


def defined_names(wanted: Iterable[str]) -> dict[str, str]:
    """A name for each that Excel accepts: unlike any cell address, and unique whatever its case.

    Where two would be the same, the user's come before the helpers', and one that needs no respelling first.
    """
    found: dict[str, str] = {}
    for name in sorted(wanted, key=lambda name: (name.startswith("#"), not name.isascii())):
        legal = "".join(map(_spelt, name.removeprefix("#")))[:200]
        if _LIKE_A_CELL.fullmatch(legal) or _RESERVED.match(legal):
            legal = "_" + legal
        while legal.casefold() in (taken.casefold() for taken in found.values()):
            legal += "_"
        found[name] = legal
    return found


def _spelt(character: str) -> str:
    """Greek letters by name, and Latin ones without accents, so that any keyboard can type them in Excel."""
    plain = "".join(
        part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part)
    )
    if re.fullmatch(r"\w+", plain, re.ASCII):
        return plain
    if greek := _GREEK_LETTER.fullmatch(unicodedata.name(plain[0] if plain else character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name.title() if greek[1] == "CAPITAL" else name
    # Excel takes the letters of other scripts as they are.
    return character if character.isalpha() and ord(character) < 0x10000 else f"u{ord(character):04x}"


def as_cells(values: NDArray[Any]) -> tuple[NDArray[Any], str | None]:
    """Dates as serial numbers, with their style; as text if any is from before Excel's calendar is right."""
    if values.dtype.kind != "M":
        return values, None
    days = (values - DAY_ZERO) / np.timedelta64(1, "D")
    if len(days) and days.min() < 61:
        return np.datetime_as_string(values), None
    return days, "time" if (days % 1).any() else "date"


def write_value(page: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Text is written as text, whatever it starts with, and a missing number as an empty cell."""
    if isinstance(value, str):
        page.write_string(row, column, value, style)
    elif value is not None and np.isfinite(value):
        page.write_number(row, column, value, style)
    elif style is not None:
        page.write_blank(row, column, None, style)


def define(book: Any, name: str, meaning: object, hidden: bool = False) -> None:
    book.define_name(name, f"={meaning}")
    # XlsxWriter writes hidden names, but has no argument for them.
    book.defined_names[-1][3] = hidden
