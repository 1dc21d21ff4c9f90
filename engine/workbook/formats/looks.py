"""Number formats, which both kinds of file number alike."""

from collections.abc import Iterable, Mapping

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from engine.workbook.cells.book import Look

_ASIAN_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")
_LONGEST = 255
"""Excel's own limit."""


def looks_of(own_formats: Mapping[int, str], styles: Iterable[tuple[int, bool]]) -> list[Look]:
    """A style is the number of its format, and whether it is bold."""
    formats = {
        number: Look(text, bool(is_date_format(text)))
        for number, text in (_ASIAN_DATES | BUILTIN_FORMATS | dict(own_formats)).items()
        if text.lower() not in ("", "general") and len(text) <= _LONGEST
    }
    return [formats.get(number, Look())._replace(is_bold=is_bold) for number, is_bold in styles]
