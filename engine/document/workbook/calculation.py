"""A workbook's cells with what the user has typed, recalculated."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from engine.document.workbook_state import Entry, SolverBook, contents_of
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.cells.values import Value, is_number
from engine.workbook.setups import Setup, changing_cells, objective_cell


@dataclass(frozen=True, eq=False)
class Cells:
    content: bytes
    """Of the file."""
    book: Book
    """For its formulas and its looks. What the cells show is in `values`."""
    values: Mapping[Address, Value]
    circular: Address | None
    """A cell of a circular reference, if there is one."""


@lru_cache(maxsize=2)
def as_saved(content: bytes) -> Dependencies:
    from engine.workbook.formats.reading import read_book

    return Dependencies(read_book(content))


@lru_cache(maxsize=3)
def _rebuilt(content: bytes, typed: tuple[Entry, ...]) -> Dependencies:
    return as_saved(content).edited(contents_of(typed))


@lru_cache(maxsize=1)
def _typed_in(content: bytes, typed: tuple[Entry, ...]) -> Book:
    return as_saved(content).book.with_contents(contents_of(typed))


def as_now(workbook: SolverBook) -> Book:
    """What each cell holds, at once: nothing is recalculated, so the formulas' values are not to be used."""
    return _typed_in(workbook.content, workbook.typed)


def split(workbook: SolverBook) -> tuple[Dependencies, dict[Address, float]]:
    """The numbers that were typed over numbers, which are quick to recalculate, and the book with all else typed in."""
    book = as_saved(workbook.content).book
    numbers = {
        each.cell: each.value
        for each in workbook.typed
        if is_number(each.value) and is_number(book.saved.get(each.cell)) and each.cell not in book.written
    }
    rest = tuple(each for each in workbook.typed if each.cell not in numbers)
    return _rebuilt(workbook.content, rest), numbers


def calculated(workbook: SolverBook, live: Mapping[Address, float] | None = None) -> Cells:
    """`live` are a running search's values."""
    dependencies, numbers = split(workbook)
    numbers |= live or {}
    values = dependencies.values_with(numbers) if numbers else dependencies.values
    circular = min((each for each in dependencies.circular if isinstance(each, Address)), default=None)
    return Cells(workbook.content, dependencies.book, values, circular)


def cells_of(setup: Setup, book: Book) -> tuple[Address | None, dict[str, Address]]:
    """The objective, and the changing cells by the names that a result has for them, as far as the setup holds."""
    objective, changing = None, tuple[Address, ...]()
    with suppress(InputError):
        objective = objective_cell(setup.objective, book)
        changing = changing_cells(setup.changing, book, objective.sheet)
    sheets = {cell.sheet for cell in changing}
    home = sheets.pop() if len(sheets) == 1 else objective and objective.sheet
    return objective, {book.name_of(cell, home): cell for cell in changing}
