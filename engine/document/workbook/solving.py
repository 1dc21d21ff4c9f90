"""Solving a workbook as the user has it, and keeping what came of it as plain data."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, starmap
from typing import TYPE_CHECKING

from engine.document.workbook.calculation import as_saved, split
from engine.document.workbook.cell_text import as_typed
from engine.document.workbook_state import (
    BookResult,
    Entry,
    Mistake,
    OwnModel,
    SolverBook,
    entries_of,
)
from engine.estimate.method import Chain, Method
from engine.message import msg
from engine.model.spec import Model
from engine.report import Cancelled, Cell, InputError, Note, Progress, Report, Table, quiet
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Book
from engine.workbook.findings.finding import MEND, Finding, Mend, spanning

if TYPE_CHECKING:
    from engine.workbook.review import Review

SOLVE, USE_SOLUTION = "solve", "use solution"
UNSOLVED = msg("This needs a solved model. Press Solve first.")
_MOST_LISTED = 40


def reviewed(workbook: SolverBook, progress: Progress = quiet, resume: Sequence[Chain] = ()) -> "Review":
    from engine.workbook.review import review
    from engine.workbook.solving.problem import cone_of

    if not (workbook.setup.objective and workbook.setup.changing):
        raise InputError(msg("Set the objective and the changing cells first."))
    dependencies, numbers = split(workbook)
    if numbers:
        # Typing a start value drops the saved values, so the reading is proved against them first.
        cone_of(dependencies, workbook.setup).prove()
    return review(dependencies.edited(numbers), workbook.setup, workbook.method, progress, resume)


def result_of(workbook: SolverBook, review: "Review", more: Sequence[Note] = ()) -> BookResult:
    from engine.workbook.discovery import Survey
    from engine.workbook.report import workbook_report

    solution, cone = review.solution, review.solution.problem.cone
    after = entries_of(solution.numbers)
    inputs = replace(workbook, setup=replace(workbook.setup, goal=solution.problem.goal)).inputs(after)
    notes = [*Survey(cone.dependencies).notes(workbook.setup), *more]
    report = workbook_report(review, workbook.name, notes)
    if rows := [*_changes(inputs.typed, as_saved(workbook.content).book, cone.book)]:
        changes = Table(msg("Cells changed in Volsheet"), (msg("Cells"), msg("Was"), msg("Is")), tuple(rows))
        report = replace(report, tables=(*report.tables, changes))
    return BookResult(
        inputs,
        report,
        entries_of({cell: review.saved[name] for cell, name in cone.names.items()}),
        after,
        bool(report.fields["converged"]),
        tuple(starmap(_mistake, enumerate(review.findings))),
        review.draws.chains if review.draws else (),
    )


def _mistake(number: int, finding: Finding) -> Mistake:
    areas = tuple(each if isinstance(each, Area) else Area(*each, *each[1:]) for each in finding.cells)
    mend = finding.mend or Mend("")
    return Mistake(
        finding.text, f"{MEND} {number}", areas, mend.action, entries_of(mend.contents), mend.setup
    )


def _changes(typed: Sequence[Entry], saved: Book, now: Book) -> Iterator[tuple[Cell, ...]]:
    """Neighbours in a column as one range, with what its first cell holds."""

    def run(numbered: tuple[int, Address]) -> object:
        place, cell = numbered
        return cell.sheet, cell.column, cell.row - place, cell.row if len(typed) <= _MOST_LISTED else None

    cells = sorted((each.cell for each in typed), key=lambda cell: (cell.sheet, cell.column, cell.row))
    for _, found in groupby(enumerate(cells), run):
        own = [cell for _, cell in found]
        texts = [as_typed(own[0], book) for book in (saved, now)]
        if len(own) > 1 or texts[0] != texts[1]:
            yield now.name_of(spanning(own)), *(text + " …" * (len(own) > 1) for text in texts)


def solve(workbook: SolverBook, progress: Progress = quiet, resume: Sequence[Chain] = ()) -> BookResult:
    """For the window, which must not compile."""
    from engine.estimate.precompile import compiling_elsewhere, prepare

    prepare(Model(), progress, workbook.method.name)
    rehearsal = partial(_rehearse, replace(workbook, method=Method(seed=workbook.method.seed), result=None))
    review = compiling_elsewhere(partial(reviewed, workbook, progress, resume), rehearsal, progress)
    result = result_of(workbook, review)
    with suppress(Cancelled):
        return replace(result, twin=compiling_elsewhere(partial(own_model, review), rehearsal, progress))
    return result


def _rehearse(workbook: SolverBook) -> None:
    own_model(reviewed(workbook))


def own_model(review: "Review") -> OwnModel | None:
    from engine.workbook.twin import twin_of

    twin = twin_of(review.solution)
    return None if twin is None else OwnModel(twin.model, twin.dataset, twin.selection)


def can_run_longer(workbook: SolverBook) -> bool:
    return bool((result := workbook.current_result) and result.chains)


def lengthened(workbook: SolverBook) -> SolverBook:
    """The workbook whose solve continues the chains. They are scaled by the maximum, so it starts as they did."""
    assert workbook.result is not None
    done = min(len(chain.rows) for chain in workbook.result.chains) - 1
    return replace(workbook.restored(), method=workbook.method.continued(done))


def results_report(workbook: SolverBook) -> Report | None:
    """The result's report, saying so if the workbook has moved on from it."""
    if (result := workbook.result) is None:
        return None
    notes = result.report.notes
    if workbook.out_of_date:
        text = msg("These results are out of date: cells or settings have changed since. Solve again.")
        notes = (Note(text, "problem", SOLVE), *(replace(note, remedy=None) for note in notes))
    elif not workbook.holds_solution:
        text = msg("The changing cells now hold other values than this solution.")
        notes = (Note(text, "warning", USE_SOLUTION), *notes)
    return replace(result.report, notes=notes)


def finished_result(workbook: SolverBook) -> BookResult:
    if (result := workbook.current_result) is None:
        raise InputError(UNSOLVED)
    return result
