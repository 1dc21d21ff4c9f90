"""A cell's content as the formula bar has it, and what typed text puts in a cell."""

import datetime
import re
from contextlib import suppress

from engine.data.numbers import parse_like, parse_number
from engine.data.typed_dates import typed_date
from engine.document.workbook.number_formats import day_zero, displayed_plainly, moment_of
from engine.language.formats import PLAIN, Formats
from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book, Look, Written
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Call, Unreadable, subtrees
from engine.workbook.cells.values import Value, is_number

_QUOTED = r""""[^"]*"|'[^']*'"""


def as_typed(cell: Address, book: Book, formats: Formats = PLAIN) -> str:
    if cell in book.written:
        return "=" + re.sub(rf"({_QUOTED})|_xlfn\.", lambda found: found[1] or "", book.text_of(cell))
    value = book.saved.get(cell)
    if not is_number(value):
        return displayed_plainly(value, formats)
    if book.looks.get(cell, Look()).is_date and value % 1 == 0 and (moment := moment_of(value, book)):
        return formats.day(moment.date())
    return formats.number(f"{value:.15g}")


def file_formula(text: str, cell: Address, book: Book) -> str | None:
    """With the file's points and commas, where it was typed with decimal commas and semicolons. None if unreadable."""

    def is_readable(formula: str) -> bool:
        parts = subtrees(parse(formula, cell, book.names))
        return not any(isinstance(p, Unreadable) or (isinstance(p, Call) and p.name == ",") for p in parts)

    marks = {",": ".", ";": ","}
    local = re.sub(rf"{_QUOTED}|(?<=\d),(?=\d)|;", lambda found: marks.get(found[0], found[0]), text)
    return next(filter(is_readable, (text, local)), None)


def content_from(text: str, cell: Address, book: Book, old: Value, formats: Formats) -> Value | Written:
    """`old` is what the cell shows now, whose size tells 9,300 from 9.3."""
    text, written = text.strip(), book.written.get(cell)
    is_array = written is not None and written.is_array
    if is_array and sum(each == written for each in book.written.values()) > 1:
        raise InputError(msg("{cell} is part of an array formula. Change it in Excel.", cell=cell.text))
    if text.startswith("="):
        if (formula := file_formula(text[1:].strip(), cell, book)) is None:
            raise InputError(
                msg(
                    "The formula '{text}' cannot be read. Check its brackets, and the names of cells and sheets.",
                    text=text[:80],
                )
            )
        return Written(formula, cell, is_array)
    if book.looks.get(cell, Look()).is_date and len(re.findall(r"\w+", text)) == 3:
        day = datetime.datetime.combine(typed_date(text, formats), datetime.time())
        return float((day - day_zero(book)).days)
    with suppress(InputError):
        if text.endswith("%"):
            return parse_number(text[:-1]) / 100
        return float(parse_like(text, old if is_number(old) else 0.0))
    return {"": None, "TRUE": True, "FALSE": False}.get(text.upper(), text)
