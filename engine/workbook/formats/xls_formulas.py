"""An xls file's formulas, from their tokens in reverse Polish order to the text that an xlsx file would have."""

import math
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from openpyxl.utils import FORMULAE
from xlrd.formula import func_defs

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, letters, quoted
from engine.workbook.cells.book import UNREADABLE
from engine.workbook.cells.values import as_text
from engine.workbook.formats.biff import Fields, error
from engine.workbook.limits import MOST_CHARACTERS

_ROWS, _COLUMNS = 65_536, 256
_SIGNS = dict(enumerate(("+", "-", "*", "/", "^", "&", "<", "<=", "=", ">=", ">", "<>", " ", ",", ":"), 0x03))
_BINDING = {"&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5, ",": 8, " ": 9, ":": 10}
_COMPARISON, _PERCENT, _SIGNED, _WHOLE = 1, 6, 7, 11
_HINTS = {0x26: "6x", 0x27: "6x", 0x28: "6x", 0x29: "2x", 0x2E: "2x", 0x2F: "2x"}
"""Tokens that only spare Excel some work, and their sizes."""
_BY_NAME = 255
"""The number of every function that is newer than the format, or is an add-in's or a macro's."""


@dataclass
class Source:
    """A workbook that formulas refer to: this one, the add-ins, or another file."""

    is_own: bool
    link: str = ""
    """As `[1]`, for another file."""
    sheets: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)


@dataclass
class Directory:
    """What tokens refer to by number."""

    sheets: list[str] = field(default_factory=list)
    names: list[tuple[int | None, str]] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    spans: list[tuple[int, ...]] = field(default_factory=list)
    """A source, and the first and last of its sheets."""

    def prefix(self, span: int) -> str | None:
        """None for a sheet that has been deleted."""
        number, first, last = self.spans[span]
        source = self.sources[number]
        if min(first, last) < 0:
            return None
        sheets = self.sheets if source.is_own else source.sheets
        ends = [sheets[i] for i in dict.fromkeys((first, last))]
        text = source.link + ":".join(ends)
        return f"{text if all(quoted(end) == end for end in ends) else quoted(text)}!"

    def name(self, number: int, seen_from: int | None) -> str:
        sheet, name = self.names[number - 1]
        return name if sheet is None or sheet == seen_from else f"{quoted(self.sheets[sheet])}!{name}"

    def outside_name(self, span: int, number: int) -> str:
        source = self.sources[self.spans[span][0]]
        if source.is_own:
            return self.name(number, None)
        return f"{source.link}!" * bool(source.link) + source.names[number - 1]


def formula_text(
    data: bytes, size: int, directory: Directory, cell: Address | None, is_shared: bool = False
) -> str:
    """`data` is `size` bytes of tokens, and then their arrays. A defined name's formula has no cell."""
    try:
        return _Decoder(Fields(data[:size]), Fields(data, size), directory, cell, is_shared).text()
    except (struct.error, LookupError, ValueError):
        return UNREADABLE


class _Operand(NamedTuple):
    text: str
    binding: int = _WHOLE

    def within(self, binding: int) -> str:
        """Excel keeps the brackets as tokens, but other programs may not."""
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass
class _Decoder:
    tokens: Fields
    extra: Fields
    directory: Directory
    cell: Address | None
    is_shared: bool
    stack: list[_Operand] = field(default_factory=list)

    def text(self) -> str:
        while self.tokens:
            token = self.tokens.one("B")
            # Two bits say whether an operand is wanted as a reference, a value or an array.
            if (found := self._step(token & 0x1F | 0x20 if 0x20 <= token < 0x80 else token)) is not None:
                self.stack.append(found)
                if len(found.text) > MOST_CHARACTERS:
                    return UNREADABLE
        (whole,) = self.stack
        return whole.text

    def _step(self, token: int) -> _Operand | None:
        if token in _SIGNS:
            right, left, sign = self.stack.pop(), self.stack.pop(), _SIGNS[token]
            binding = _BINDING.get(sign, _COMPARISON)
            return _Operand(left.within(binding) + sign + right.within(binding + (sign != ",")), binding)
        if token in _HINTS:
            self.tokens.take(_HINTS[token])
            if token == 0x26:
                self.extra.take(f"{8 * self.extra.one('H')}x")
            return None
        match token:
            case 0x12 | 0x13:
                return _Operand("+-"[token - 0x12] + self.stack.pop().within(_SIGNED), _SIGNED)
            case 0x14:
                return _Operand(self.stack.pop().within(_PERCENT) + "%", _PERCENT)
            case 0x15 if not (self.cell or self.tokens) and self.stack[-1].binding == _BINDING[","]:
                return None  # Around the whole of a name, where an xlsx has none.
            case 0x15:
                return _Operand(f"({self.stack.pop().text})")
            case 0x19:
                return self._attribute(*self.tokens.take("BH"))
            case 0x21:
                return self._call(number := self.tokens.one("H"), func_defs[number][1])
            case 0x22:
                count, number = self.tokens.take("BH")
                return self._call(number, count & 0x7F)
        return _Operand(self._operand(token))

    def _attribute(self, flags: int, count: int) -> _Operand | None:
        """Spaces, marks, and the jumps of IF and CHOOSE. One stands for a SUM with one argument."""
        if flags & 0x04:
            self.tokens.take(f"{2 * count + 2}x")
        return self._call(4, 1) if flags & 0x10 else None

    def _call(self, number: int, count: int) -> _Operand:
        args = [self.stack.pop() for _ in range(count)][::-1]
        name = args.pop(0).text if number == _BY_NAME else func_defs[number][0]
        if (bare := name.removeprefix("_xlfn.")) in FORMULAE:  # Those of Excel 2007 are not new to an xlsx.
            name = bare
        texts = [f"({arg.text})" if arg.binding == _BINDING[","] else arg.text for arg in args]
        return _Operand(f"{name}({','.join(texts)})")

    def _operand(self, token: int) -> str:
        tokens = self.tokens
        match token:
            case 0x16:
                return ""
            case 0x17:
                return _in_quotes(tokens.text(tokens.one("B")))
            case 0x1C:
                return error(tokens.one("B")).code
            case 0x1D:
                return str(tokens.one("?")).upper()
            case 0x1E | 0x1F:
                return _number(tokens.one("H" if token == 0x1E else "d"))
            case 0x20:
                tokens.take("7x")
                return self._array(*self.extra.take("BH"))
            case 0x23:
                return self.directory.name(tokens.one("H2x"), self.cell.sheet if self.cell else None)
            case 0x39:
                return self.directory.outside_name(*tokens.take("HH2x"))
            case 0x24 | 0x25 | 0x2C | 0x2D:
                return self._reference(token & 1, token >= 0x2C or self.cell is None)
            case 0x2A | 0x2B:
                tokens.take("8x" if token & 1 else "4x")
                return "#REF!"
            case 0x3A | 0x3B | 0x3C | 0x3D:
                prefix = self.directory.prefix(tokens.one("H"))
                place = self._reference(token & 1, self.is_shared or self.cell is None)
                return prefix + (place if token < 0x3C else "#REF!") if prefix else "#REF!"
        raise ValueError(token)

    def _array(self, last_column: int, last_row: int) -> str:
        rows = (",".join(self._element() for _ in range(last_column + 1)) for _ in range(last_row + 1))
        return "{" + ";".join(rows) + "}"

    def _element(self) -> str:
        kind, extra = self.extra.one("B"), self.extra
        if kind == 1:
            return _number(extra.one("d"))
        if kind == 2:
            return _in_quotes(extra.text(extra.one("H")))
        code = extra.one("B7x")
        return {0: '""', 4: str(bool(code)).upper(), 16: error(code).code}[kind]

    def _reference(self, is_area: int, has_offsets: bool) -> str:
        numbers = self.tokens.take("4H" if is_area else "2H")
        rows, columns = numbers[: 1 + is_area], numbers[1 + is_area :]
        corners = [self._corner(*each, has_offsets) for each in zip(rows, columns, strict=True)]
        ends = [(column.lstrip("$"), row.lstrip("$")) for column, row in corners]
        if is_area and (ends[0][1], ends[1][1]) == ("1", str(_ROWS)):
            return ":".join(column for column, _ in corners)
        if is_area and (ends[0][0], ends[1][0]) == ("A", letters(_COLUMNS)):
            return ":".join(row for _, row in corners)
        return ":".join(map("".join, corners))

    def _corner(self, row: int, flagged: int, has_offsets: bool) -> tuple[str, str]:
        row_moves, column_moves, column = flagged & 0x8000, flagged & 0x4000, flagged & 0xFF
        if has_offsets and row_moves:
            row = (row + self.cell.row - 1) % _ROWS if self.cell else _from_a1(row, _ROWS, LAST_ROW)
        if has_offsets and column_moves:
            cell = self.cell
            column = (
                (column + cell.column - 1) % _COLUMNS if cell else _from_a1(column, _COLUMNS, LAST_COLUMN)
            )
        return "$" * (not column_moves) + letters(column + 1), "$" * (not row_moves) + str(row + 1)


def _from_a1(offset: int, old_size: int, size: int) -> int:
    """A step back from A1 comes in at the sheet's far end, which is further off in an xlsx."""
    return offset if offset < old_size // 2 else offset - old_size + size


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "#NUM!"
    return text if float(text := as_text(float(value))) == value else repr(value).upper()


def _in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
