"""What the user can change in a workbook. Each edit gives a new one, or raises InputError."""

import re
from collections.abc import Mapping
from dataclasses import replace

from engine.document.workbook.calculation import Cells, as_now, cells_of, split
from engine.document.workbook.cell_text import as_typed, content_from, file_formula
from engine.document.workbook_state import Contents, SolverBook
from engine.language.formats import Formats
from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Book, Written
from engine.workbook.cells.values import is_number
from engine.workbook.setups import Setup, areas_in, changing_cells, objective_cell

RELATIONS = ("<=", "<", "=", ">=", ">")
_SIDES = re.compile(r"""((?:"[^"]*"|'[^']*'|\([^)]*\)|[^<=>])*+)(<=|>=|<|=|>)(.*)""")


def with_texts(
    workbook: SolverBook, cells: Cells, texts: Mapping[Address, str], formats: Formats
) -> SolverBook:
    """A text that is what the cell had leaves it alone, with the digits that are not shown."""
    book = as_now(workbook)
    contents = {
        cell: content_from(text, cell, book, cells.values.get(cell), formats)
        for cell, text in texts.items()
        if text != as_typed(cell, book, formats)
    }
    return _with_contents(workbook, cells.book, contents)


def filled_down(workbook: SolverBook, cells: Cells, area: Area) -> SolverBook:
    """From the area's first row."""
    book = as_now(workbook)
    tops = {top.column: top for top in area._replace(bottom=area.top).cells()}
    for cell in (cell for cell in area.cells() if cell in book.written and book.written[cell].is_array):
        raise InputError(msg("{cell} is part of an array formula. Change it in Excel.", cell=cell.text))
    firsts = {
        column: Written(book.text_of(top), top) if top in book.written else book.saved.get(top)
        for column, top in tops.items()
    }
    below = area._replace(top=area.top + 1).cells()
    return _with_contents(workbook, cells.book, {cell: firsts[cell.column] for cell in below})


def _with_contents(workbook: SolverBook, book: Book, contents: Contents) -> SolverBook:
    objective, changing = cells_of(workbook.setup, book)
    for name, cell in changing.items():
        if cell in contents and (isinstance(new := contents[cell], Written) or not is_number(new)):
            raise InputError(
                msg(
                    "{cell} is a changing cell, so it must hold a number. Type one, or take it out of the "
                    "changing cells first.",
                    cell=name,
                )
            )
    if objective and objective in contents and not isinstance(contents[objective], Written):
        raise InputError(msg("{cell} is the objective, so it must hold a formula.", cell=objective.text))
    return workbook.typing(contents) if contents else workbook


def with_setup(workbook: SolverBook, setup: Setup, book: Book) -> SolverBook:
    """Priors of cells that no longer change are dropped."""
    names = cells_of(setup, book)[1]
    priors = {name: prior for name, prior in workbook.method.priors.items() if name in names}
    return replace(workbook, setup=setup, method=replace(workbook.method, priors=priors))


def with_objective(workbook: SolverBook, text: str, sheet: int) -> SolverBook:
    """`sheet` is the one that the user is looking at.

    The other settings stay if their changing cells reach it. Else they are Solver's for that cell, or a guess.
    """
    from engine.workbook.discovery import Survey

    dependencies = split(workbook)[0]
    book = dependencies.book
    areas = areas_in(text, book, sheet)
    is_here = areas and len(areas) == 1 and areas[0].first in book.written
    new = objective_cell(book.name_of(areas[0], None) if areas and is_here else text, book)
    old, changing = cells_of(workbook.setup, book)
    if old and old.sheet == new.sheet and not dependencies.upstream([new]).isdisjoint(changing.values()):
        goal = workbook.setup.goal if new == old else None
        return replace(workbook, setup=replace(workbook.setup, objective=book.name_of(new), goal=goal))
    return with_setup(workbook, Survey(dependencies).setup_for(book.name_of(new)), book)


def _objective(workbook: SolverBook, book: Book) -> Address:
    if not workbook.setup.objective:
        raise InputError(msg("Set the objective first."))
    return objective_cell(workbook.setup.objective, book)


def with_changing(workbook: SolverBook, text: str, book: Book) -> SolverBook:
    sheet = _objective(workbook, book).sheet
    changing_cells([text], book, sheet)
    names = tuple(book.name_of(area, sheet) for area in areas_in(text, book, sheet) or ())
    if names == workbook.setup.changing:
        return workbook
    return with_setup(workbook, replace(workbook.setup, changing=names, source="user"), book)


def sides_of(constraint: str) -> tuple[str, str, str]:
    """With the relation between them."""
    found = _SIDES.fullmatch(constraint)
    return (found[1].strip(), found[2], found[3].strip()) if found else (constraint, RELATIONS[0], "")


def constraint_from(workbook: SolverBook, left: str, relation: str, right: str, book: Book) -> str:
    cell, typed = _objective(workbook, book), [side.strip().removeprefix("=") for side in (left, right)]
    sides = [file_formula(side, cell, book) for side in typed]
    if not all(sides):
        raise InputError(
            msg(
                "The constraint '{text}' cannot be read. Compare cells, as in I9 + I10 < 1.",
                text=f"{left} {relation} {right}",
            )
        )
    return f"{sides[0]} {relation} {sides[1]}"


def with_constraint(workbook: SolverBook, old: str | None, new: str | None) -> SolverBook:
    """No old one adds, and no new one deletes."""
    texts = workbook.setup.constraints
    changed = [*texts, new] if old is None else [new if text == old else text for text in texts]
    return replace(
        workbook, setup=replace(workbook.setup, constraints=(*dict.fromkeys(filter(None, changed)),))
    )
