"""A file marks the functions that are newer than Excel 2007. Without the mark, Excel shows #NAME?."""

import re

from openpyxl.utils import FORMULAE

from engine.workbook.cells.definitions import DEFINITIONS, OF_ANY_LENGTH, PRIVATE
from engine.workbook.cells.functions import OF_NUMBERS, OF_VALUES
from engine.workbook.cells.tokens import TOKEN

_NEWER = {*(name for name, _ in DEFINITIONS), *OF_ANY_LENGTH, *OF_NUMBERS, *OF_VALUES} - FORMULAE - PRIVATE


def with_prefixes(text: str) -> str:
    def marked(token: re.Match[str]) -> str:
        name = token["name"] or ""
        is_newer = name.upper() in _NEWER and text.startswith("(", token.end())
        return token[0].replace(name, f"_xlfn.{name.upper()}") if is_newer else token[0]

    return TOKEN.sub(marked, text) if "(" in text else text
