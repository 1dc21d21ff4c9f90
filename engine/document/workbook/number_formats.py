"""A cell's value as its number format shows it. Fractions, conditions and colours are not followed."""

import datetime
import re
from functools import lru_cache

from engine.language.formats import Formats
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book, Look
from engine.workbook.cells.values import CellError, Value, as_text, is_number

_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<digits>[#0?][#0?,]*(?:\.[#0?]*)?(?:[eE][+-]0+)?)|(?P<other>.)"
)
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')


def day_zero(book: Book) -> datetime.datetime:
    return datetime.datetime(1904, 1, 1) if book.dates_from_1904 else datetime.datetime(1899, 12, 30)


def moment_of(serial: float, book: Book) -> datetime.datetime | None:
    is_date = 0 <= serial < 2_900_000
    return day_zero(book) + datetime.timedelta(seconds=round(serial * 86400)) if is_date else None


def displayed(cell: Address, value: Value, book: Book, formats: Formats) -> str:
    """Dates are in the user's own order, whatever their format."""
    if not is_number(value):
        return displayed_plainly(value, formats)
    look = book.looks.get(cell, Look())
    if look.is_date and (moment := moment_of(value, book)):
        time = f"{moment:%H:%M}" * ("h" in look.number_format.lower())
        return time if time and value < 1 else f"{formats.day(moment.date())} {time}".rstrip()
    return formatted(value, look.number_format, formats)


def displayed_plainly(value: Value, formats: Formats, figures: int = 7) -> str:
    """Whatever its format, which may show too few decimals to tell one solution from another."""
    if is_number(value):
        return formats.number(f"{value:.0f}" if 10**figures <= abs(value) < 1e11 else f"{value:.{figures}G}")
    return value.code if isinstance(value, CellError) else as_text(value)


def formatted(value: float, number_format: str, formats: Formats) -> str:
    sections = _SECTION.findall(number_format) or [""]
    has_own_sign = value < 0 and len(sections) > 1
    if (pattern := _pattern(sections[has_own_sign])) is None:
        return displayed_plainly(value, formats)
    before, spec, after = pattern
    is_percent = "%" in before + after
    digits = formats.number(format(abs(value) * (100 if is_percent else 1), spec))
    # A section that marks negative numbers by colour alone would lose their sign.
    is_marked = has_own_sign and bool({"-", "("} & {*before, *after})
    return ("-" * (value < 0 and not is_marked) + before + digits + after).strip()


@lru_cache(maxsize=256)
def _pattern(section: str) -> tuple[str, str, str] | None:
    """The text before the number, its format for Python, and the text after it."""
    pieces = [*_PIECE.finditer(section)]
    places = [i for i, piece in enumerate(pieces) if piece["digits"]]
    if len(places) != 1 or any(piece["other"] in (".", ",") for piece in pieces):
        return None
    digits, _, exponent = pieces[places[0]][0].upper().partition("E")
    whole, _, decimals = digits.partition(".")
    if whole.endswith(","):
        return None
    texts = [piece[piece.lastgroup] if piece.lastgroup else "" for piece in pieces]
    spec = f"{',' * (',' in whole)}.{len(decimals)}{'E' if exponent else 'f'}"
    return "".join(texts[: places[0]]), spec, "".join(texts[places[0] + 1 :])
