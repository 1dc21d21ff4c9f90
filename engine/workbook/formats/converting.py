"""An xls file as an xlsx, made from what was read of it."""

import io
import re
from collections.abc import Mapping

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.workbook.defined_name import DefinedName

from engine.workbook.cells.addresses import Address, letters
from engine.workbook.cells.book import UNREADABLE, Book, Written
from engine.workbook.cells.tokens import TOKEN
from engine.workbook.cells.values import Value

_LINK = re.compile(r"'?\[\d+\]")


def empty_xlsx(book: Book) -> bytes:
    """With the sheets, names and formats, but nothing in the cells."""
    made, bold = Workbook(), Font(name="Calibri", size=11, bold=True)
    made.remove(made.active)
    sheets = [made.create_sheet(name) for name in book.names.sheets]
    for number in book.hidden:
        sheets[number].sheet_state = "hidden"
    made.active = min(set(range(len(sheets))) - book.hidden, default=0)
    if book.dates_from_1904:
        made.epoch = MAC_EPOCH
    for (sheet, column), width in book.widths.items():
        sheets[sheet].column_dimensions[letters(column)].width = width
    for (sheet, row, column), look in book.looks.items():
        cell = sheets[sheet].cell(row, column)
        cell.number_format = look.number_format
        if look.is_bold:
            cell.font = bold
    for (scope, name), text in book.names.defined.items():
        if not name.startswith("_xl"):  # Print areas and filters.
            kept = DefinedName(
                name, attr_text=text if _is_kept(text) else "#REF!", hidden=name.startswith("solver_")
            )
            (made if scope is None else sheets[scope]).defined_names[name] = kept
    made.save(file := io.BytesIO())
    return file.getvalue()


def all_contents(
    book: Book, contents: Mapping[Address, Value | Written], values: Mapping[Address, Value]
) -> dict[Address, Value | Written]:
    """A formula that an xlsx could not have leaves its value."""
    found: dict[Address, Value | Written] = {**book.saved, **book.written, **contents}
    lost = {each for each in {*found.values()} if isinstance(each, Written) and not _is_kept(each.text)}
    return found | {cell: values.get(cell) for cell, each in found.items() if each in lost}


def _is_kept(text: str) -> bool:
    """A link to another file has only that file's number."""
    return text != UNREADABLE and not (
        "[" in text and any(_LINK.match(t[0].lstrip()) for t in TOKEN.finditer(text))
    )
