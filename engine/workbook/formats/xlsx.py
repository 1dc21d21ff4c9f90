"""The formulas and saved values of an xlsx or xlsm file, in one pass over each sheet."""

import io
import math
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from xml.etree.ElementTree import Element, iterparse

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, Area, column_number
from engine.workbook.cells.book import UNREADABLE, Book, Look, Written
from engine.workbook.cells.syntax import NamedTable, Names
from engine.workbook.cells.values import CellError, Value
from engine.workbook.formats.looks import looks_of
from engine.workbook.formats.package import Package, local, unescaped
from engine.workbook.limits import check_size

_DIGITS, _YES = "0123456789", ("1", "true")
_PLAIN = Look()


def read_xlsx(content: bytes) -> Book:
    package = Package(content)
    cells = _Cells(_shared_texts(package), _looks(package))
    tables: dict[str, NamedTable] = {}
    for number, (_, part) in enumerate(package.sheets):
        if part:
            cells.read_sheet(number, package.read(part))
            tables |= dict(
                _table(number, package.tree(each)) for each in package.parts_of_kind(part, "table")
            )
    defined = {
        (
            int(name.attrib["localSheetId"]) if "localSheetId" in name.attrib else None,
            name.attrib["name"].lower(),
        ): text
        for name in package.workbook.iterfind("{*}definedNames/{*}definedName")
        if (text := name.text) and not name.attrib["name"].startswith("_xlfn.")
    }
    names = Names([entry.attrib["name"] for entry, _ in package.sheets], defined, tables)
    hidden = frozenset(
        i for i, (entry, _) in enumerate(package.sheets) if entry.get("state", "visible") != "visible"
    )
    from_1904 = any(each.get("date1904") in _YES for each in package.workbook.iterfind("{*}workbookPr"))
    return Book(names, cells.saved, cells.written, cells.looks, cells.widths, hidden, from_1904)


def _of_kind(package: Package, kind: str) -> Element:
    parts = package.parts_of_kind(package.workbook_part, kind)
    return package.tree(parts[0]) if parts else Element("")


def _text(holder: Element) -> str:
    return unescaped(
        "".join(run.text or "" for path in ("{*}t", "{*}r/{*}t") for run in holder.iterfind(path))
    )


def _shared_texts(package: Package) -> list[str]:
    return [*map(_text, _of_kind(package, "sharedStrings"))]


def _looks(package: Package) -> list[Look]:
    styles = _of_kind(package, "styles")
    formats = {
        int(each.attrib["numFmtId"]): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    bold = {
        str(i)
        for i, font in enumerate(styles.iterfind("{*}fonts/*"))
        if any(mark.get("val", "1") in _YES for mark in font.iterfind("{*}b"))
    }
    used = styles.iterfind("{*}cellXfs/*")
    return looks_of(formats, [(int(each.get("numFmtId", 0)), each.get("fontId") in bold) for each in used])


def address_of(sheet: int, text: str) -> Address:
    letters = text.rstrip(_DIGITS)
    if not 0 < (row := int(text[len(letters) :])) <= LAST_ROW:
        raise ValueError(text)
    return Address(sheet, row, _column(letters))


@cache
def _column(letters: str) -> int:
    if (
        not (letters.isascii() and letters.isalpha() and len(letters) < 4)
        or column_number(letters) > LAST_COLUMN
    ):
        raise ValueError(letters)
    return column_number(letters)


def area_of(sheet: int, text: str) -> Area:
    corners = [address_of(sheet, corner) for corner in text.replace("$", "").split(":")]
    return Area(*corners[0], *corners[-1][1:])


def _table(sheet: int, table: Element) -> tuple[str, NamedTable]:
    area = area_of(sheet, table.attrib["ref"])
    top, bottom = (
        area.top + int(table.get("headerRowCount", 1)),
        area.bottom - int(table.get("totalsRowCount", 0)),
    )
    headings = tuple(unescaped(column.attrib["name"]) for column in table.iterfind("{*}tableColumns/*"))
    return table.attrib["displayName"].lower(), NamedTable(area._replace(top=top, bottom=bottom), headings)


@dataclass
class _Cells:
    texts: list[str]
    styles: list[Look]
    saved: dict[Address, Value] = field(default_factory=dict)
    written: dict[Address, Written] = field(default_factory=dict)
    looks: dict[Address, Look] = field(default_factory=dict)
    widths: dict[tuple[int, int], float] = field(default_factory=dict)
    shared: dict[tuple[int, str | None], Written] = field(default_factory=dict)
    in_arrays: int = 0

    def read_sheet(self, sheet: int, content: bytes) -> None:
        formulas = content.count(b"<f>") + content.count(b"<f ")
        check_size(len(self.saved) + content.count(b"</v>"), len(self.written) + formulas)
        cell = Address(sheet, 0, 0)
        for _, element in iterparse(io.BytesIO(content)):
            if element.tag.endswith("}row"):
                cell = Address(sheet, int(element.get("r", cell.row + 1)), 0)
                for each in element:
                    cell = (
                        address_of(sheet, at)
                        if (at := each.get("r"))
                        else cell._replace(column=cell.column + 1)
                    )
                    self._read_cell(cell, each)
                element.clear()
            elif element.tag.endswith("}col") and "width" in element.attrib:
                columns = range(max(int(element.attrib["min"]), 1), min(int(element.attrib["max"]), 256) + 1)
                self.widths |= {(sheet, column): float(element.attrib["width"]) for column in columns}
        check_size(len(self.saved), len(self.written))

    def _read_cell(self, cell: Address, element: Element) -> None:
        for part in element:
            kind = local(part.tag)
            if kind == "f":
                self._read_formula(cell, part)
            elif kind == "is":
                self.saved[cell] = _text(part)
            elif kind == "v" and (part.text or element.get("t") == "str"):
                self.saved[cell] = self._value(element.get("t", "n"), part.text or "")
        style = int(element.get("s", 0))
        if len(element) and 0 <= style < len(self.styles) and self.styles[style] != _PLAIN:
            self.looks[cell] = self.styles[style]

    def _value(self, kind: str, text: str) -> Value:
        if kind == "n":
            return number if math.isfinite(number := float(text)) else CellError("#NUM!")
        if kind == "d":
            return (
                datetime.fromisoformat(text).replace(tzinfo=None) - datetime(1899, 12, 30)
            ).total_seconds() / 86400
        if kind == "s":
            return self.texts[int(text)]
        return text in _YES if kind == "b" else CellError(text) if kind == "e" else unescaped(text)

    def _read_formula(self, cell: Address, formula: Element) -> None:
        kind, key = formula.get("t"), (cell.sheet, formula.get("si"))
        if not formula.text:
            if kind == "shared":
                self.written[cell] = self.shared.get(key) or Written(UNREADABLE, cell)
            return
        self.written[cell] = written = Written(
            unescaped(formula.text).removeprefix("="), cell, kind == "array"
        )
        if kind == "shared":
            self.shared[key] = written
        elif kind == "array":
            area = area_of(cell.sheet, formula.get("ref", cell.text))
            self.in_arrays += area.height * area.width
            check_size(0, self.in_arrays)
            self.written |= dict.fromkeys(area.cells(), written)
