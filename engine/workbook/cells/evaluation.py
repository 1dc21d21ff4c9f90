"""Formulas worked out cell by cell, as Excel does. It shows and checks a workbook; the search runs on kernels."""

import math
from collections.abc import Iterable, Iterator, Mapping

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, Area
from engine.workbook.cells.book import Book, Place
from engine.workbook.cells.functions import OF_NUMBERS, OF_VALUES, Grid
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Constant, Reference
from engine.workbook.cells.terms import Apply, Many, Read, Term
from engine.workbook.cells.values import CellError, NotCalculable, Value, as_number, as_text, as_truth
from engine.workbook.limits import MOST_CELLS


class Evaluator:
    """It remembers the statistics of ranges, so the values that those read must not change afterwards."""

    def __init__(self, book: Book, values: Mapping[Address, Value]) -> None:
        self.book, self.values = book, values
        self._statistics: dict[Apply, Value] = {}

    def cell(self, address: Address) -> Value:
        found = self.caught(self.book.formulas[address].term, self.book.place_of(address))
        return 0.0 if found is None else found

    def caught(self, term: Term, at: Place) -> Value:
        try:
            return self._value(term, at)
        except CellError as error:
            return error.with_traceback(None)

    def _value(self, term: Term, at: Place) -> Value:
        if type(term) is Read:
            return self.values.get(self.target(term, at))
        if type(term) is Constant:
            return term.value
        if type(term) is not Apply:
            raise CellError("#VALUE!")
        try:
            if (function := OF_NUMBERS.get(term.name)) is None:
                found = self._statistic(term, at) if term.is_statistic else self._applied(term, at)
            else:
                found = float(function(*[as_number(self._value(arg, at)) for arg in term.args]))
        except ZeroDivisionError:
            raise CellError("#DIV/0!") from None
        except (ArithmeticError, ValueError):
            raise CellError("#NUM!") from None
        except (TypeError, LookupError, AttributeError):  # The wrong number or kind of arguments.
            raise NotCalculable(term.spelt) from None
        if type(found) is float and not math.isfinite(found):
            raise CellError("#NUM!")
        return found

    def _statistic(self, term: Apply, at: Place) -> Value:
        if term not in self._statistics:
            self._statistics[term] = self._applied(term, at)
        return self._statistics[term]

    def _applied(self, term: Apply, at: Place) -> Value:
        name, args = term.name, term.args
        if name == "IF":
            test, yes, no = args
            return self._value(yes if as_truth(self._value(test, at)) else no, at)
        if name == "IFERROR":
            found = self.caught(args[0], at)
            return self._value(args[1], at) if type(found) is CellError else found
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS"):
            area = self.area(args[0], at) if args else Area(*at.cell, *at.cell[1:])
            return float({"ROW": area.top, "COLUMN": area.left, "ROWS": area.height}.get(name, area.width))
        if name not in OF_VALUES:
            raise NotCalculable(term.spelt)
        return OF_VALUES[name](*[self._argument(arg, at) for arg in args])

    def _argument(self, term: Term, at: Place) -> Value | Grid:
        if not isinstance(term, Many):
            found = self.caught(term, at)
            if isinstance(found, NotCalculable):
                raise found
            return found
        height, width = self.shape(term, at)
        if isinstance(term.term, Read):
            sheet, top, left, *_ = self.area(term.term.source, at)
            cells = Area(sheet, top, left, top + height - 1, left + width - 1).cells()
            values = [*map(self.values.get, cells)]
        else:
            values = [self.caught(term.term, each) for each in self.places(term, at)]
        for value in values:
            if type(value) is NotCalculable:
                raise value
        return Grid(values, width)

    def shape(self, many: Many, at: Place) -> tuple[int, int]:
        """A range may run far beyond the last filled cell, as C:C does. The rest of it is left out."""
        areas = [self.clipped(self.area(source, at)) for source in many.sources]
        height, width = max(area.height for area in areas), max(area.width for area in areas)
        if height * width > MOST_CELLS:
            raise NotCalculable(areas[0].text)
        return height, width

    def places(self, many: Many, at: Place) -> Iterator[Place]:
        height, width = self.shape(many, at)
        return (Place(at.cell, down, across) for down in range(height) for across in range(width))

    def clipped(self, area: Area) -> Area:
        rows, columns = self.book.extents[area.sheet]
        if area.bottom <= rows and area.right <= columns:
            return area
        return area._replace(
            bottom=max(min(area.bottom, rows), area.top), right=max(min(area.right, columns), area.left)
        )

    def target(self, read: Read, at: Place) -> Address:
        source = read.source
        if type(source) is Reference and source.is_cell:
            return Address(source.sheet, source.top.seen_from(at.cell.row), source.left)
        area = self.area(source, at)
        down, across = at[1:] if read.indexed else (at.cell.row - area.top, at.cell.column - area.left)
        cell = Address(area.sheet, area.top + down * (area.height > 1), area.left + across * (area.width > 1))
        if not area.holds(cell):
            raise CellError("#VALUE!")
        return cell

    def area(self, source: Term, at: Place) -> Area:
        if isinstance(source, Reference):
            return source.area(at.cell.row)
        if not isinstance(source, Apply) or not source.args:
            raise NotCalculable(getattr(source, "spelt", ""))
        found = self._found_area(source, at)
        if not (0 < found.top <= found.bottom <= LAST_ROW and 0 < found.left <= found.right <= LAST_COLUMN):
            raise CellError("#REF!")
        return found

    def _found_area(self, call: Apply, at: Place) -> Area:
        if call.name == "INDIRECT" and len(call.args) == 1:
            tree = parse(as_text(self._value(call.args[0], at)), at.cell, self.book.names)
            if not isinstance(tree, Reference):
                raise NotCalculable(call.spelt)
            return tree.area(at.cell.row)
        if call.name not in (":", "OFFSET", "INDEX"):
            raise CellError("#REF!") if call.name == "ERROR" else NotCalculable(call.spelt)
        base = self.area(call.args[0], at)
        if call.name == ":":
            other = self.area(call.args[1], at)
            return Area(base.sheet, *map(min, base[1:3], other[1:3]), *map(max, base[3:], other[3:]))
        steps = [int(as_number(self._value(arg, at))) for arg in call.args[1:]] + [0] * 4
        return _offset(base, *steps[:4]) if call.name == "OFFSET" else _indexed(base, *steps[:2])


def _offset(base: Area, down: int, across: int, height: int, width: int) -> Area:
    def ends(first: int, size: int) -> list[int]:
        return sorted((first, first + size - (1 if size > 0 else -1)))

    (top, bottom), (left, right) = (
        ends(base.top + down, height or base.height),
        ends(base.left + across, width or base.width),
    )
    return Area(base.sheet, top, left, bottom, right)


def _indexed(base: Area, row: int, column: int) -> Area:
    row, column = (0, row) if base.height == 1 and not column else (row, column)
    if not (0 <= row <= base.height and 0 <= column <= base.width):
        raise CellError("#REF!")
    return _offset(base, max(row - 1, 0), max(column - 1, 0), min(row, 1), min(column, 1))


def recalculated(
    book: Book, values: Mapping[Address, Value], order: Iterable[Address]
) -> dict[Address, Value]:
    """`values`, with the formulas in `order` worked out afresh."""
    found = dict(values)
    evaluator = Evaluator(book, found)
    for cell in order:
        found[cell] = evaluator.cell(cell)
    return found
