"""The words of an Excel formula, as a file has it: in English, with commas between arguments."""

import re
from collections.abc import Callable

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, column_number, letters
from engine.workbook.limits import MOST_CHARACTERS

_TEXT = r'"(?:[^"]|"")*+"'
_SHEET = r"(?:'(?:[^']|''){1,300}+'|\[\d{1,9}\][\w.]*+|[\w.]{1,64}+)!"
_INSIDE = r"(?:[^\[\]']|'.)"
_BRACKETS = rf"\[(?:{_INSIDE}|\[{_INSIDE}{{0,300}}+\]){{0,300}}+\]"
"""These have bounds, so that text which never closes them is not searched to its end again and again."""
_COLUMN, _ROW, _END = r"\$?[A-Za-z]{1,3}", r"\$?[1-9][0-9]{0,6}", r"(?![\w.(\[!])"
_REFERENCE = rf"(?:{_COLUMN}{_ROW}|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW}){_END}"
_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_NAME = r"(?:[^\W\d]|\\)[\w.\\?]*+"
_ERROR = r"#(?:N/A|DIV/0!|[A-Z_]++[!?]?)"
TOKEN = re.compile(
    rf"\s*+(?:(?P<text>{_TEXT})|(?P<sheet>{_SHEET})|(?P<error>{_ERROR})|(?P<reference>{_REFERENCE})"
    rf"|(?P<table>(?:{_NAME})?{_BRACKETS})|(?P<number>{_NUMBER})|(?P<name>{_NAME})|(?P<sign><=|>=|<>|\S))",
)
_MOVABLE = re.compile(rf"{_TEXT}|{_ERROR}|{_SHEET}|({_REFERENCE})|{_NAME}|{_BRACKETS}|{_NUMBER}")
PART = re.compile(r"(\$?)([A-Za-z]+|\d+)")
"""A column or a row in a reference, with its dollar sign."""


def _rewritten(text: str, change: Callable[[re.Match[str]], str]) -> str:
    if len(text) > MOST_CHARACTERS:  # It will not be read.
        return text
    return _MOVABLE.sub(lambda match: PART.sub(change, match[1]) if match[1] else match[0], text)


def moved(text: str, rows: int, columns: int = 0) -> str:
    """The formula as it reads when copied so far down and to the right."""

    def part(match: re.Match[str]) -> str:
        if match[1]:
            return match[0]
        if match[2].isdigit():
            return str((int(match[2]) + rows - 1) % LAST_ROW + 1)
        return letters((column_number(match[2]) + columns - 1) % LAST_COLUMN + 1) if columns else match[0]

    return _rewritten(text, part) if rows or columns else text


def without_row(text: str, row: int) -> str:
    """The same for all the copies of a formula down a column, so that it is parsed only once."""
    return _rewritten(text, lambda at: f"[{int(at[2]) - row}]" if at[0].isdigit() else at[0])
