"""A workbook's cells as they were saved, with their formulas."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from engine.workbook.cells.addresses import Address, Area, quoted
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Names, Tree
from engine.workbook.cells.terms import Term, term_of
from engine.workbook.cells.tokens import moved, without_row
from engine.workbook.cells.values import Value

UNREADABLE = "?"
"""Stands for the text of a formula that could not be made out in its file."""


class Written(NamedTuple):
    """A formula's text, without its '=', as it stands in the cell `origin`. Other cells have copies of it."""

    text: str
    origin: Address
    is_array: bool = False
    """Then the other cells are not copies, but the rest of its result."""


class Place(NamedTuple):
    """Where a formula is calculated: in which cell, and for which cell of the ranges that it reads in turn."""

    cell: Address
    down: int = 0
    across: int = 0


class Look(NamedTuple):
    number_format: str = "General"
    is_date: bool = False
    is_bold: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """One object for all the cells of a column that calculate alike."""

    tree: Tree
    term: Term


@dataclass(frozen=True, eq=False)
class Book:
    names: Names
    saved: Mapping[Address, Value]
    """No entry for a blank, nor for a formula whose value the file does not have."""
    written: Mapping[Address, Written]
    looks: Mapping[Address, Look] = field(default_factory=dict)
    widths: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """In characters, by sheet and column."""
    hidden: frozenset[int] = frozenset()
    """Sheets."""
    dates_from_1904: bool = False
    """As Excel for the Mac once counted them."""

    @cached_property
    def formulas(self) -> dict[Address, Formula]:
        by_text: dict[object, Formula] = {}
        by_tree: dict[tuple[int, int, Tree, bool], Formula] = {}

        def formula(cell: Address, written: Written) -> Formula:
            text, origin, is_array = written
            key = written if is_array or origin != cell else without_row(text, cell.row)
            if (found := by_text.get(place := (cell.sheet, cell.column, key))) is None:
                tree = parse(self.text_of(cell), origin if is_array else cell, self.names)
                shape = (cell.sheet, cell.column, tree, is_array)
                if shape not in by_tree:
                    by_tree[shape] = Formula(tree, term_of(tree, is_array))
                found = by_text[place] = by_tree[shape]
            return found

        return {cell: formula(cell, written) for cell, written in self.written.items()}

    def text_of(self, cell: Address) -> str:
        """Of a cell's formula, without its '='."""
        text, origin, is_array = self.written[cell]
        return text if is_array else moved(text, cell.row - origin.row, cell.column - origin.column)

    @cached_property
    def rows(self) -> dict[tuple[int, int], list[int]]:
        """Those that are filled, by sheet and column. Both are in order."""
        found = defaultdict[tuple[int, int], set[int]](set)
        for sheet, row, column in chain(self.saved, self.written):
            found[sheet, column].add(row)
        return {key: sorted(rows) for key, rows in sorted(found.items())}

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        """Each sheet's last row and column."""
        found = [(1, 1)] * len(self.names.sheets)
        for (sheet, column), rows in self.rows.items():
            found[sheet] = (max(found[sheet][0], rows[-1]), max(found[sheet][1], column))
        return found

    def name_of(self, place: Address | Area, seen_from: int | None = None) -> str:
        """`H2` on the sheet `seen_from`, and else `Inputs!H2`."""
        sheet = f"{quoted(self.names.sheets[place.sheet])}!" * (place.sheet != seen_from)
        return sheet + place.text

    def with_contents(
        self, contents: Mapping[Address, Value | Written], stale: Iterable[Address] = ()
    ) -> "Book":
        """Cells typed over. They and the `stale` formulas lose their saved values."""
        gone = {*contents, *stale}
        saved = {cell: value for cell, value in self.saved.items() if cell not in gone}
        saved |= {
            cell: new for cell, new in contents.items() if not (new is None or isinstance(new, Written))
        }
        written = {cell: text for cell, text in self.written.items() if cell not in contents}
        written |= {cell: new for cell, new in contents.items() if isinstance(new, Written)}
        return replace(self, saved=saved, written=written)

    def place_of(self, cell: Address) -> Place:
        _, origin, is_array = self.written[cell]
        return Place(origin, cell.row - origin.row, cell.column - origin.column) if is_array else Place(cell)
