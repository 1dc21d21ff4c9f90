"""Formulas worked out cell by cell, as Excel does. It shows and checks a workbook; the search runs on kernels."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, product
from typing import Any

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, Area
from engine.workbook.cells.book import Book, Place
from engine.workbook.cells.functions import GIVE_ARRAYS, OF_DATES, OF_NUMBERS, OF_VALUES
from engine.workbook.cells.parser import parse
from engine.workbook.cells.ranges import Grid
from engine.workbook.cells.syntax import Constant, Reference
from engine.workbook.cells.terms import Apply, Many, Read, Term, is_array
from engine.workbook.cells.values import CellError, NotCalculable, Value, as_number, as_text, as_truth
from engine.workbook.limits import MOST_CELLS

_FURTHER_ARGUMENTS = {":": (1,), "OFFSET": (2, 3, 4), "INDEX": (1, 2), "ANCHORARRAY": (0,)}
_MOST_PADDING = 100_000
"""Cells beyond the last filled one that count even when they come to nothing. More are those of a whole column."""


class Evaluator:
    """It remembers the statistics of ranges, so the values that those read must not change afterwards."""

    def __init__(self, book: Book, values: Mapping[Address, Value]) -> None:
        self.book, self.values = book, values
        self._known: dict[Term, tuple[Address | None, Any]] = {}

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
            source = term.source
            if type(source) is Apply and is_array(source):
                return _element(self._array(source, at), at)
            return self.values.get(self.target(term, at))
        if type(term) is Constant:
            return term.value
        if type(term) is not Apply:
            raise CellError("#VALUE!")
        try:
            if (function := OF_NUMBERS.get(term.name)) is None:
                found = self._statistic(term, at) if term.sums_up else self._applied(term, at)
            else:
                found = float(function(*[as_number(self._value(arg, at)) for arg in term.args]))
        except ZeroDivisionError:
            raise CellError("#DIV/0!") from None
        except (ArithmeticError, ValueError):
            raise CellError("#NUM!") from None
        except (
            TypeError,
            LookupError,
            AttributeError,
            RecursionError,
        ):  # Arguments of the wrong kind, or too deep.
            raise NotCalculable(term.spelt) from None
        if type(found) is float and not math.isfinite(found):
            raise CellError("#NUM!")
        return found

    def _once(self, term: Term, is_fixed: bool, at: Place, work: Callable[[], Any]) -> Any:
        """For all rows if it is fixed, and else for the cell in hand."""
        cell = None if is_fixed else at.cell
        if (known := self._known.get(term)) is None or known[0] != cell:
            try:
                known = (cell, work())
            except CellError as error:
                known = (cell, error)
            self._known[term] = known
        if isinstance(known[1], CellError):
            raise known[1].with_traceback(None)
        return known[1]

    def _statistic(self, term: Apply, at: Place) -> Value:
        return self._once(term, term.is_statistic, at, lambda: self._applied(term, at))

    def _array(self, term: Apply, at: Place) -> Grid:
        def work() -> Grid:
            try:
                if term.name in GIVE_ARRAYS:
                    return GIVE_ARRAYS[term.name](*[self._argument(arg, at, True) for arg in term.args])
                _, top, left, bottom, right = self.area(term.args[0], at)
                numbers = range(top, bottom + 1) if term.name == "ROW" else range(left, right + 1)
                return Grid([*map(float, numbers)], 1 if term.name == "ROW" else len(numbers))
            except (ArithmeticError, ValueError):
                raise CellError("#NUM!") from None
            except (TypeError, LookupError):
                raise NotCalculable(term.spelt) from None

        return self._once(term, False, at, work)

    def _applied(self, term: Apply, at: Place) -> Value:
        name, args = term.name, term.args
        if len(args) != {"IF": 3, "IFERROR": 2}.get(name, len(args)):
            raise NotCalculable(term.spelt)
        if name == "IF":
            test, yes, no = args
            return self._value(yes if as_truth(self._value(test, at)) else no, at)
        if name == "IFERROR":
            tried, instead = args
            found = self.caught(tried, at)
            return self._value(instead, at) if type(found) is CellError else found
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS"):
            area = self.area(args[0], at) if args else Area(*at.cell, *at.cell[1:])
            return float({"ROW": area.top, "COLUMN": area.left, "ROWS": area.height}.get(name, area.width))
        if name not in OF_VALUES or (name in OF_DATES and self.book.dates_from_1904):
            raise NotCalculable(term.spelt)
        return OF_VALUES[name](
            *[self._argument(arg, at, name in ("PICKED", "VLOOKUP", "HLOOKUP")) for arg in args]
        )

    def _argument(self, term: Term, at: Place, keeps_shape: bool) -> Value | Grid:
        if isinstance(term, Many):
            if term.is_fixed:
                return self._once(term, True, at, lambda: self._grid(term, at, keeps_shape))
            return self._grid(term, at, keeps_shape)
        found = self.caught(term, at)
        if isinstance(found, NotCalculable):
            raise found
        return found

    def _grid(self, many: Many, at: Place, keeps_shape: bool) -> Grid:
        (height, width), term = self.shape(many, at), many.term
        if isinstance(term, Read) and not is_array(term.source) and not keeps_shape:
            sheet, top, left, *_ = self.area(term.source, at)
            cells = product((sheet,), range(top, top + height), range(left, left + width))
            grid = Grid([*map(self.values.get, cells)], width)  # type: ignore[arg-type]
        else:
            grid = self._padded(many, at, height, width)
        for value in grid.values:
            if type(value) is NotCalculable:
                raise value
        return grid

    def _padded(self, many: Many, at: Place, height: int, width: int) -> Grid:
        """Blanks count in arithmetic. All rows beyond the last filled one come to the same, as do such columns."""
        areas = [self.area(source, at) for source in many.sources]
        tall, wide = max(area.height for area in areas), max(area.width for area in areas)
        blank = None if isinstance(many.term, Read) else 0.0
        rows = [
            [self.caught(many.term, Place(at.cell, down, across)) for across in range(min(width + 1, wide))]
            for down in range(min(height + 1, tall))
        ]
        beyond = [*(rows[-1] if tall > height else ()), *(row[-1] for row in rows if wide > width)]
        if tall * wide > _MOST_PADDING and not any(beyond):
            tall, wide = len(rows), len(rows[0])
        if tall * wide > MOST_CELLS:
            raise NotCalculable(areas[0].text)
        rows = [
            [blank if each is None else each for each in row + row[-1:] * (wide - len(row))] for row in rows
        ]
        return Grid([*chain(*rows), *rows[-1] * (tall - len(rows))], wide)

    def shape(self, many: Many, at: Place) -> tuple[int, int]:
        """A range may run far beyond the last filled cell, as C:C does. The rest of it is left out."""
        areas = [
            self.area(source, at) if is_array(source) else self.clipped(self.area(source, at))
            for source in many.sources
        ]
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
        if is_array(source):
            raise NotCalculable(getattr(source, "spelt", ""))
        area = self.area(source, at)
        down, across = at[1:] if read.indexed else (at.cell.row - area.top, at.cell.column - area.left)
        cell = Address(area.sheet, area.top + down * (area.height > 1), area.left + across * (area.width > 1))
        if not area.holds(cell):
            raise CellError("#N/A" if read.indexed else "#VALUE!")
        return cell

    def area(self, source: Term, at: Place) -> Area:
        """That of an array gives only its size."""
        if isinstance(source, Reference):
            return source.area(at.cell.row)
        if not isinstance(source, Apply) or not source.args:
            raise NotCalculable(getattr(source, "spelt", ""))
        found = self._found_area(source, at)
        if not (0 < found.top <= found.bottom <= LAST_ROW and 0 < found.left <= found.right <= LAST_COLUMN):
            raise CellError("#REF!")
        return found

    def _found_area(self, call: Apply, at: Place) -> Area:
        name, (first, *rest) = call.name, call.args
        if is_array(call):
            grid = self._array(call, at)
            return Area(at.cell.sheet, 1, 1, grid.height, grid.width)
        if name == "INDIRECT" and all(as_truth(self._value(is_a1, at)) for is_a1 in rest):
            tree = parse(as_text(self._value(first, at)), at.cell, self.book.names)
            if not isinstance(tree, Reference):
                raise NotCalculable(call.spelt)
            return tree.area(at.cell.row)
        if len(rest) not in _FURTHER_ARGUMENTS.get(name, ()) or is_array(first):
            raise CellError("#REF!") if name == "ERROR" else NotCalculable(call.spelt)
        base = self.area(first, at)
        if name == "ANCHORARRAY":
            return self._spilled(base.first)
        if name == ":":
            other = self.area(rest[0], at)
            return Area(base.sheet, *map(min, base[1:3], other[1:3]), *map(max, base[3:], other[3:]))
        steps = [int(as_number(self._value(arg, at))) for arg in rest]
        if any(not size and arg != Constant(None) for size, arg in zip(steps[2:], rest[2:], strict=True)):
            raise CellError("#REF!")
        return _offset(base, *steps) if name == "OFFSET" else _indexed(base, *steps)

    def _spilled(self, first: Address) -> Area:
        """A1#, the cells that the formula in A1 fills."""
        written, (sheet, bottom, right) = self.book.written, first
        if not (first in written and written[first].is_array):
            raise CellError("#REF!")
        while written.get(Address(sheet, bottom + 1, right)) == written[first]:
            bottom += 1
        while written.get(Address(sheet, bottom, right + 1)) == written[first]:
            right += 1
        return Area(*first, bottom, right)


def _element(grid: Grid, at: Place) -> Value:
    down, across = at.down * (grid.height > 1), at.across * (grid.width > 1)
    if down >= grid.height or across >= grid.width:
        raise CellError("#N/A")
    return grid.values[down * grid.width + across]


def _offset(base: Area, down: int, across: int, height: int = 0, width: int = 0) -> Area:
    def ends(first: int, size: int) -> list[int]:
        return sorted((first, first + size - (1 if size > 0 else -1)))

    (top, bottom), (left, right) = (
        ends(base.top + down, height or base.height),
        ends(base.left + across, width or base.width),
    )
    return Area(base.sheet, top, left, bottom, right)


def _indexed(base: Area, row: int, column: int = 0) -> Area:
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
