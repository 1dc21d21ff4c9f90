"""The words that a workbook's author put beside a cell, and above a column."""

from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book

_LONGEST = 40


def _text_at(book: Book, cell: Address) -> str:
    value = book.saved.get(cell)
    return " ".join(value.split()).rstrip(":= ")[:_LONGEST] if isinstance(value, str) else ""


def label_of(book: Book, cell: Address) -> str:
    """The text to its left, or else above it."""
    left, above = cell._replace(column=cell.column - 1), cell.down(-1)
    beyond = [left._replace(column=left.column - 1)] * (left not in book.saved)
    return next(filter(None, (_text_at(book, each) for each in (left, above, *beyond))), "")


def heading_of(book: Book, cell: Address) -> str:
    """The nearest text above it, in its column."""
    above = (row for row in reversed(book.rows.get((cell.sheet, cell.column), [])) if row < cell.row)
    return next(filter(None, (_text_at(book, cell._replace(row=row)) for row in above)), "")
