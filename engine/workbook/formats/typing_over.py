"""New contents and fresh values in a sheet's XML."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Book, Written
from engine.workbook.cells.values import CellError, NotCalculable, Value
from engine.workbook.formats.markup import Markup, Node, escaped
from engine.workbook.formats.prefixes import with_prefixes
from engine.workbook.formats.xlsx import address_of, area_of

_LONGEST_TEXT = 32_767
"""Excel's own limit."""
_OLD_ERRORS = re.compile(r"#(NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|N/A)")
"""The newer ones, such as #SPILL!, are not saved as values."""


class Entry(NamedTuple):
    """What a cell is to hold."""

    value: Value
    formula: str = ""
    array: Area | None = None
    """The cells that the formula fills."""
    keeps_formula: bool = False


def entries(
    book: Book, contents: Mapping[Address, Value | Written], values: Mapping[Address, Value]
) -> dict[Address, Entry]:
    """For the cells that change, and no others."""
    edited = book.with_contents(contents)
    typed_over = {book.written[cell] for cell in contents if cell in book.written}
    found = {cell: Entry(new) for cell, new in contents.items() if not isinstance(new, Written)}
    arrays = defaultdict[Written, list[Address]](list)
    broken = typed_over | {new for new in contents.values() if isinstance(new, Written)}
    for cell, written in edited.written.items():
        value = values.get(cell, edited.saved.get(cell))
        if written.is_array and written in broken:
            arrays[written].append(cell)
        elif cell in contents or (written.origin in contents and not written.is_array):
            # The cells that share a formula have no text but the first one's.
            found[cell] = Entry(value, edited.text_of(cell))
        elif (type(value), value) != (type(saved := book.saved.get(cell)), saved):
            found[cell] = Entry(value, keeps_formula=True)
    for written, cells in arrays.items():
        found |= _array(written, cells, values)
    return found


def _array(written: Written, cells: list[Address], values: Mapping[Address, Value]) -> dict[Address, Entry]:
    text, origin, _ = written
    area = Area(*origin, max(cell.row for cell in cells), max(cell.column for cell in cells))
    if len(cells) == area.height * area.width:
        return {cell: Entry(values.get(cell), text * (cell == origin), area) for cell in cells}
    # Excel allows no hole in an array, so each cell that is left picks out its own part.
    return {
        cell: Entry(
            values.get(cell),
            f"INDEX({text},{cell.row - origin.row + 1},{cell.column - origin.column + 1})",
            Area(*cell, *cell[1:]),
        )
        for cell in cells
    }


def cell_markup(markup: Markup, attributes: Mapping[str, object], entry: Entry, formula: str = "") -> str:
    """`formula` is the XML of one that is kept."""
    value, kept = entry.value, {key: attributes.get(key) for key in ("r", "s", *["cm"] * entry.keeps_formula)}
    if entry.formula:
        array = {"t": "array", "ref": entry.array.text} if entry.array else None
        formula = markup.new("f", array, escaped(with_prefixes(entry.formula)))
    if value is None or isinstance(value, NotCalculable):
        return markup.new("c", kept, formula)
    if isinstance(value, str) and not (formula or entry.array or entry.keeps_formula):
        text = markup.new("t", {"xml:space": "preserve"}, escaped(value[:_LONGEST_TEXT]))
        return markup.new("c", kept | {"t": "inlineStr"}, markup.new("is", None, text))
    kind, text = _saved(value)
    return markup.new("c", kept | {"t": kind}, formula + markup.new("v", None, text))


def _saved(value: float | bool | str | CellError) -> tuple[str | None, str]:
    if isinstance(value, CellError):
        return "e", value.code if _OLD_ERRORS.fullmatch(value.code) else "#VALUE!"
    if isinstance(value, str):
        return "str", escaped(value[:_LONGEST_TEXT])
    if isinstance(value, bool):
        return "b", str(int(value))
    return (None, repr(float(value)).removesuffix(".0")) if math.isfinite(value) else ("e", "#NUM!")


class SheetEditor:
    def __init__(self, content: bytes, sheet: int, changes: Mapping[Address, Entry]) -> None:
        self.markup, self.sheet, self.changes = Markup(content), sheet, changes
        self.rows = defaultdict[int, list[Address]](list)
        for cell in sorted(changes, reverse=True):
            self.rows[cell.row].append(cell)
        self.column_styles: list[dict[str, str]] = []

    def edited(self) -> bytes:
        waiting, number, end = sorted(self.rows, reverse=True), 0, 0
        for node in self.markup.find("dimension", "col", "row"):
            if node.name == "dimension":
                self._stretch(node)
            elif node.name == "col":
                self.column_styles.append(node.attributes)
            else:
                number, end = int(node.attributes.get("r", number + 1)), node.end
                while waiting and waiting[-1] < number:
                    self.markup.insert(node.start, self._new_row(waiting.pop()))
                if waiting and waiting[-1] == number:
                    self._edit_row(node, waiting.pop())
        rest = "".join(map(self._new_row, reversed(waiting)))
        if end:
            self.markup.insert(end, rest)
        else:
            self.markup.change(next(self.markup.find("sheetData")), {}, rest)
        return self.markup.edited()

    def _stretch(self, dimension: Node) -> None:
        old = area_of(self.sheet, dimension.attributes["ref"])
        _, rows, columns = zip(old.first, Address(0, old.bottom, old.right), *self.changes, strict=True)
        new = Area(self.sheet, min(rows), min(columns), max(rows), max(columns))
        self.markup.change(dimension, {"ref": new.text})

    def _new_row(self, number: int) -> str:
        cells = "".join(self._new_cell(cell, None) for cell in reversed(self.rows[number]))
        return self.markup.new("row", {"r": number}, cells)

    def _new_cell(self, cell: Address, row_style: str | None) -> str:
        styles = (c.get("style") for c in self.column_styles if int(c["min"]) <= cell.column <= int(c["max"]))
        attributes = {"r": cell.text, "s": row_style or next(styles, None)}
        return cell_markup(self.markup, attributes, self.changes[cell])

    def _edit_row(self, row: Node, number: int) -> None:
        markup, waiting, column, is_longer = self.markup, self.rows[number], 0, False
        style = row.attributes.get("s") if row.attributes.get("customFormat") in ("1", "true") else None
        cells = [node for node in row.children if node.name == "c"]
        for node in cells:
            column = address_of(self.sheet, at).column if (at := node.attributes.get("r")) else column + 1
            while waiting and waiting[-1].column < column:
                markup.insert(node.start, self._new_cell(waiting.pop(), style))
                is_longer = True
            if waiting and waiting[-1].column == column:
                entry, formula = self.changes[waiting.pop()], node.child("f")
                kept = markup.text_of(formula) if formula and entry.keeps_formula else ""
                markup.replace(node, cell_markup(markup, node.attributes, entry, kept))
        rest = "".join(self._new_cell(cell, style) for cell in reversed(waiting))
        if cells:
            markup.insert(cells[-1].end, rest)
        if rest or is_longer:
            markup.change(row, {"spans": None}, "" if cells else rest)
