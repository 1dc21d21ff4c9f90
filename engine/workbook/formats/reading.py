"""Opening a workbook with its formulas, whatever its format."""

from dataclasses import replace

from olefile import MAGIC

from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.book import Book
from engine.workbook.formats.xls import read_xls
from engine.workbook.formats.xlsx import read_xlsx

ENDINGS = (".xlsx", ".xlsm", ".xls")


def is_xls(content: bytes) -> bool:
    return content.startswith(MAGIC)


def read_book(content: bytes) -> Book:
    """No macro is run, and no link is followed."""
    if not content:
        raise InputError(msg("The file is empty. Save or download the workbook again."))
    try:
        book = read_xls(content) if is_xls(content) else read_xlsx(content)
    except InputError:
        raise
    except Exception as error:  # Whatever a damaged part makes the libraries raise.
        raise InputError(
            msg(
                "The file's formulas cannot be read. Open it in Excel, and save a copy as .xlsx without a password."
            )
        ) from error
    if len(book.written) > 1 and not any(map(book.saved.get, book.written)):
        # Programs that write formulas without calculating them save a zero for each.
        return replace(
            book, saved={cell: value for cell, value in book.saved.items() if cell not in book.written}
        )
    return book
