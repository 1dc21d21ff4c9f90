"""The formulas and saved values of an xls file. xlrd decodes its texts and numbers, but has no cell's formula."""

import re
import struct
from collections import defaultdict
from dataclasses import dataclass, field

from xlrd.book import builtin_name_from_code
from xlrd.sheet import unpack_RK

from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import UNREADABLE, Book, Look, Written
from engine.workbook.cells.syntax import Names
from engine.workbook.cells.values import Value
from engine.workbook.formats.biff import Fields, Kind, error, finite, records, texts, workbook_stream
from engine.workbook.formats.looks import looks_of
from engine.workbook.formats.xls_formulas import Directory, Source, formula_text
from engine.workbook.limits import check_size

_OWN_BOOK, _ADD_INS = 0x0401, 0x3A01
_PART_OF_ANOTHER, _DATA_TABLE = b"\x01", b"\x02"
_BOLD = 600
_NOW_A_CELL = re.compile(r"[A-Za-z]{2,3}[0-9]+")
"""A name such as `phi1` is a cell of the wider sheets of an xlsx, so Excel too makes it `_phi1`."""
_VALUES = frozenset({Kind.NUMBER, Kind.RK, Kind.LABELSST, Kind.LABEL, Kind.RSTRING, Kind.BOOLERR})


def read_xls(content: bytes) -> Book:
    stream, found = workbook_stream(content), defaultdict[int, list[list[bytes]]](list)
    directory = Directory()
    for kind, pieces in records(stream, 0):
        found[kind].append(pieces)
        _list_sources(directory, kind, Fields(b"".join(pieces)))
    fields = {kind: [Fields(b"".join(pieces)) for pieces in each] for kind, each in found.items()}
    sheets = [each.take("IBB") for each in fields[Kind.BOUNDSHEET]]
    directory.sheets = [each.text(each.one("B")) for each in fields[Kind.BOUNDSHEET]]
    if len({start for start, *_ in sheets}) < len(sheets):
        raise ValueError(sheets)
    defined = _defined_names(directory, fields.get(Kind.NAME, []))
    shared = [text for each in found[Kind.SST] for text in _shared_texts(each)]
    cells = _Cells(directory, shared, _looks(fields))
    for number, (start, _, kind) in enumerate(sheets):
        if kind == 0:  # The others are charts and macros.
            cells.read_sheet(number, stream, start)
    hidden = frozenset(number for number, (_, state, *_) in enumerate(sheets) if state & 3)
    from_1904 = any(each.one("H") for each in fields.get(Kind.DATE1904, []))
    names = Names(directory.sheets, defined)
    return Book(names, cells.saved, cells.written, cells.looks, cells.widths, hidden, from_1904)


def _list_sources(directory: Directory, kind: int, fields: Fields) -> None:
    sources = directory.sources
    if kind == Kind.SUPBOOK:
        count, mark = fields.take("HH")
        sources.append(source := Source(mark == _OWN_BOOK))
        if mark not in (_OWN_BOOK, _ADD_INS):
            fields.text(mark)  # The other file's path.
            source.link = f"[{len(sources)}]"
            source.sheets = [fields.text(fields.one("H")) for _ in range(count) if fields]
    elif kind == Kind.EXTERNNAME and sources:
        sources[-1].names.append(fields.text(fields.one("6xB")))
    elif kind == Kind.EXTERNSHEET:
        directory.spans += [fields.take("Hhh") for _ in range(fields.one("H")) if fields]


def _defined_names(directory: Directory, entries: list[Fields]) -> dict[tuple[int | None, str], str]:
    formulas = []
    for fields in entries:
        flags, length, size, sheet = fields.take("HxBH2xH4x")
        name = fields.text(length)
        if flags & 0x20:
            name = "_xlnm." + builtin_name_from_code.get(name, name)
        elif _NOW_A_CELL.fullmatch(name):
            name = f"_{name}"
        directory.names.append((sheet - 1 if sheet else None, name))
        formulas.append((fields.data[fields.at :], size))
    return {
        (sheet, name.lower()): formula_text(data, size, directory, None)
        for (sheet, name), (data, size) in zip(directory.names, formulas, strict=True)
        if size and not name.startswith("_xlfn.")
    }


def _shared_texts(pieces: list[bytes]) -> list[str]:
    check_size(count := Fields(pieces[0]).one("4xI"))
    return texts(pieces, 8, count)


def _looks(fields: dict[int, list[Fields]]) -> list[Look]:
    formats = {each.one("H"): each.text(each.one("H")) for each in fields.get(Kind.FORMAT, [])}
    # No font has the number 4.
    bold = {i + (i > 3) for i, font in enumerate(fields.get(Kind.FONT, [])) if font.one("6xH") >= _BOLD}
    styles = [each.take("HH") for each in fields.get(Kind.XF, [])]
    return looks_of(formats, [(number_format, font in bold) for font, number_format in styles])


@dataclass
class _Cells:
    directory: Directory
    texts: list[str]
    styles: list[Look]
    saved: dict[Address, Value] = field(default_factory=dict)
    written: dict[Address, Written] = field(default_factory=dict)
    looks: dict[Address, Look] = field(default_factory=dict)
    widths: dict[tuple[int, int], float] = field(default_factory=dict)
    groups: dict[Address, Written] = field(default_factory=dict)
    """Shared and array formulas, by the cell that their members point to."""
    members: dict[Address, Address] = field(default_factory=dict)

    def read_sheet(self, sheet: int, stream: bytes, start: int) -> None:
        last = Address(sheet, 1, 1)  # A formula's text, and the group that it begins, come after it.
        for kind, pieces in records(stream, start):
            data = b"".join(pieces)
            if kind in _VALUES:
                self.saved[self._cell(sheet, *struct.unpack_from("<3H", data))] = self._value(kind, pieces)
            elif kind == Kind.FORMULA:
                self._read_formula(last := self._cell(sheet, *struct.unpack_from("<3H", data)), data)
            elif kind == Kind.MULRK:
                row, first = struct.unpack_from("<HH", data)
                for column, (style, number) in enumerate(struct.iter_unpack("<H4s", data[4:-2]), first):
                    self.saved[self._cell(sheet, row, column, style)] = finite(unpack_RK(number))
            elif kind == Kind.STRING:
                self.saved[last] = texts(pieces, 0)[0]
            elif kind in (Kind.SHRFMLA, Kind.ARRAY):
                self._read_group(last, Fields(data), kind == Kind.ARRAY)
            elif kind == Kind.COLINFO:
                first, final, width = struct.unpack_from("<3H", data)
                self.widths |= {(sheet, i + 1): width / 256 for i in range(first, min(final, 255) + 1)}
        for cell, first_cell in self.members.items():
            self.written[cell] = self.groups.get(first_cell, self.written[cell])
        self.members.clear()
        check_size(len(self.saved), len(self.written))

    def _cell(self, sheet: int, row: int, column: int, style: int) -> Address:
        if column > 255:
            raise ValueError(column)
        if not row % 256:
            check_size(len(self.saved), len(self.written))
        cell = Address(sheet, row + 1, column + 1)
        if style < len(self.styles) and self.styles[style] != Look():
            self.looks[cell] = self.styles[style]
        return cell

    def _value(self, kind: int, pieces: list[bytes]) -> Value:
        data = pieces[0]
        if kind == Kind.NUMBER:
            return finite(*struct.unpack_from("<d", data, 6))
        if kind == Kind.RK:
            return finite(unpack_RK(data[6:10]))
        if kind == Kind.LABELSST:
            return self.texts[struct.unpack_from("<I", data, 6)[0]]
        if kind == Kind.BOOLERR:
            return error(data[6]) if data[7] else bool(data[6])
        return texts(pieces, 6)[0]

    def _read_formula(self, cell: Address, data: bytes) -> None:
        number, size = struct.unpack_from("<d6xH", data, 6)
        if data[12:14] != b"\xff\xff":
            self.saved[cell] = finite(number)
        else:
            self.saved[cell] = bool(data[8]) if data[6] == 1 else error(data[8]) if data[6] == 2 else ""
        tokens = data[22:]
        if tokens[:1] == _PART_OF_ANOTHER and size == 5:
            row, column = struct.unpack_from("<HH", tokens, 1)
            self.members[cell] = Address(cell.sheet, row + 1, column + 1)
            self.written[cell] = Written(UNREADABLE, cell)
        elif tokens[:1] != _DATA_TABLE:
            self.written[cell] = Written(formula_text(tokens, size, self.directory, cell), cell)

    def _read_group(self, cell: Address, fields: Fields, is_array: bool) -> None:
        top, left = fields.take("H2xBx")
        size = fields.one("6xH" if is_array else "2xH")
        origin = Address(cell.sheet, top + 1, left + 1) if is_array else cell
        text = formula_text(fields.data[fields.at :], size, self.directory, origin, not is_array)
        self.groups[self.members.get(cell, cell)] = Written(text, origin, is_array)
