"""Which cells each formula reads, and the order in which they are calculated."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import TypeAlias

from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Book, Place, Written
from engine.workbook.cells.evaluation import Evaluator, recalculated
from engine.workbook.cells.terms import Apply, Many, Read, Term, arguments, is_array
from engine.workbook.cells.values import CellError, Value
from engine.workbook.limits import MOST_LINKS, check_size

Precedent: TypeAlias = Address | Area
_MOST_ROUNDS = 8
"""Of finding cells by values that were themselves found so."""


@lru_cache(maxsize=4096)
def reads_of(term: Term) -> tuple[tuple[Read, bool], ...]:
    """Each, with whether a function takes in its whole range."""
    found: dict[object, tuple[Read, bool]] = {}
    waiting = [(term, False)]
    for each, summed in waiting:
        if isinstance(each, Read):
            found.setdefault((each.source, each.indexed, summed), (each, summed and each.indexed))
        waiting += [(arg, summed or isinstance(each, Many)) for arg in arguments(each)]
    return tuple(found.values())


def read_by(term: Term, at: Place, evaluator: Evaluator) -> Iterator[Precedent]:
    for read, is_whole in reads_of(term):
        try:
            if not is_whole:
                yield evaluator.target(read, at)
            elif not is_array(read.source):
                area = evaluator.area(read.source, at)
                yield area.first if area.height == area.width == 1 else area
        except (CellError, RecursionError):
            continue


@lru_cache(maxsize=4096)
def _finds_cells(term: Term) -> bool:
    """Whether the cells that it reads depend on values, as with OFFSET."""
    return any(isinstance(read.source, Apply) and not is_array(read.source) for read, _ in reads_of(term))


class Dependencies:
    """A range is a step of its own between a formula and its cells, since many formulas may share one."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.precedents: dict[Precedent, tuple[Precedent, ...]] = {}
        self.circular: set[Precedent] = set()
        self._columns: dict[tuple[int, int], list[Address]] = {}
        self._finders = [cell for cell, formula in book.formulas.items() if _finds_cells(formula.term)]
        self._link(book.saved)
        # Where OFFSET and its kin point may hang on values that the file does not have.
        for _ in range(_MOST_ROUNDS if self._finders and book.written.keys() - book.saved.keys() else 0):
            if not self._points_elsewhere(values := self.values):
                break
            del self.values
            self._link(values)

    def _link(self, values: Mapping[Address, Value]) -> None:
        book, evaluator, precedents, links = self.book, Evaluator(self.book, values), self.precedents, 0
        precedents.clear()
        self.circular.clear()
        for cell, formula in book.formulas.items():
            precedents[cell] = own = tuple(read_by(formula.term, book.place_of(cell), evaluator))
            links += len(own)
            for area in own:
                if type(area) is Area and area not in precedents:
                    columns = self._columns_in(area)
                    precedents[area] = self._filled(area, columns)
                    links += max(len(precedents[area]), len(columns))
                    if links > MOST_LINKS:
                        break
            if links > MOST_LINKS:
                check_size(0, links=links)
        self.order = self._sorted()

    def _points_elsewhere(self, values: Mapping[Address, Value]) -> bool:
        book, evaluator = self.book, Evaluator(self.book, values)
        return any(
            self.precedents[cell] != tuple(read_by(book.formulas[cell].term, book.place_of(cell), evaluator))
            for cell in self._finders
        )

    @cached_property
    def _keys(self) -> list[tuple[int, int]]:
        return [*self.book.rows]

    def _columns_in(self, area: Area) -> list[tuple[int, int]]:
        keys = self._keys
        return keys[bisect_left(keys, (area.sheet, area.left)) : bisect_right(keys, (area.sheet, area.right))]

    def _filled(self, area: Area, columns: list[tuple[int, int]]) -> tuple[Address, ...]:
        found: list[Address] = []
        for key in columns:
            rows = self.book.rows[key]
            if key not in self._columns:
                self._columns[key] = [Address(key[0], row, key[1]) for row in rows]
            found += self._columns[key][bisect_left(rows, area.top) : bisect_right(rows, area.bottom)]
        return tuple(found)

    def _sorted(self) -> list[Precedent]:
        """Depth first, with a stack of its own: a recursion is as deep as its column is long."""
        precedents, order, is_done = self.precedents, [], dict[Precedent, bool]()
        for root in precedents:
            stack = [] if root in is_done else [(root, iter(precedents[root]))]
            is_done.setdefault(root, False)
            while stack:
                for each in stack[-1][1]:
                    if each not in is_done and each in precedents:
                        is_done[each] = False
                        stack.append((each, iter(precedents[each])))
                        break
                    if is_done.get(each) is False:
                        self.circular.add(each if type(each) is Address else stack[-1][0])
                else:
                    order.append(done := stack.pop()[0])
                    is_done[done] = True
        return order

    def upstream(self, roots: Iterable[Precedent]) -> set[Precedent]:
        """They, and all that they are worked out from."""
        found = set(waiting := [*roots])
        for each in waiting:
            if new := [other for other in self.precedents.get(each, ()) if other not in found]:
                found.update(new)
                waiting += new
        return found

    def downstream(self, seeds: Iterable[Precedent]) -> set[Precedent]:
        """They, and all that is worked out from them."""
        found, precedents = set[Precedent](seeds), self.precedents
        for each in self.order:
            if not found.isdisjoint(precedents[each]):
                found.add(each)
        return found

    def formulas_among(self, cells: Collection[Precedent]) -> list[Address]:
        """In the order of calculation."""
        return [each for each in self.order if each in cells and type(each) is Address]

    @cached_property
    def values(self) -> Mapping[Address, Value]:
        """As saved. What the file has no value for is worked out."""
        unsaved = self.book.written.keys() - self.book.saved.keys()
        return recalculated(self.book, self.book.saved, self.formulas_among(unsaved))

    def values_with(self, numbers: Mapping[Address, float]) -> dict[Address, Value]:
        """Every cell, once these numbers are typed in."""
        order = self.formulas_among(self.downstream(numbers).difference(numbers))
        found = recalculated(self.book, {**self.values, **numbers}, order)
        return dict(self.edited(numbers).values) if self._points_elsewhere(found) else found

    def edited(self, contents: Mapping[Address, Value | Written]) -> "Dependencies":
        if not contents:
            return self
        touched = set[Precedent](contents)
        # A range lists only the cells that were filled, and a blank one may be typed in.
        blank = [cell for cell in contents if cell not in self.book.saved and cell not in self.book.written]
        for area in self.precedents if blank else ():
            if type(area) is Area and any(map(area.holds, blank)):
                touched.add(area)
        return Dependencies(self.book.with_contents(contents, self.formulas_among(self.downstream(touched))))
