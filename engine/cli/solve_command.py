"""The `solve` command, which works on a workbook's own formulas and not on a table of data."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from engine.cli import arguments, outputs
from engine.data.numbers import parse_number
from engine.document.state import Document, Source
from engine.document.workbook.calculation import split
from engine.document.workbook.opening import workbook_document
from engine.document.workbook.recognising import content_of
from engine.document.workbook.solving import own_model, result_of, reviewed
from engine.document.workbook_state import SolverBook
from engine.estimate.method import Method
from engine.files.kinds import PROJECT_ENDING, is_project, load, save
from engine.files.solved_copy import copy_ending, refuse_the_original, save_solved_copy
from engine.report import InputError, Note, Progress, Report
from engine.workbook.setups import Setup, objective_cell

NAME = "solve"
_ABOUT = "solve the model in a workbook, as Excel's Solver would"


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    command = commands.add_parser(NAME, help=_ABOUT, description=_ABOUT, allow_abbrev=False)
    command.add_argument(
        "file", type=Path, metavar="BOOK", help="an xlsx, xlsm or xls file, or a project of one"
    )
    group = command.add_argument_group(
        "model (what is not given comes from Solver's settings, or from the formulas)"
    )
    group.add_argument("--objective", metavar="CELL", help="such as 'Sheet1!I15'")
    group.add_argument("--changing", action="append", metavar="CELLS", help="such as I8:I10,K2")
    goal = group.add_mutually_exclusive_group().add_argument
    goal("--maximise", "--maximize", dest="goal", action="store_const", const="max")
    goal("--minimise", "--minimize", dest="goal", action="store_const", const="min")
    goal("--value-of", metavar="NUMBER", help="bring the objective to this value")
    group.add_argument(
        "--constraint", action="append", metavar="TEXT", help="such as 'I9 + I10 < 1'; added to Solver's"
    )
    group.add_argument(
        "--without", action="append", metavar="TEXT", help="one of Solver's constraints to leave out"
    )
    group.add_argument(
        "--allow-negative", action="store_true", help="put no floor at zero under the changing cells"
    )
    arguments.method_options(command)
    command.add_argument(
        "--seed", type=arguments.seed, help=f"for the random numbers (default {Method.seed})"
    )
    command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    command.add_argument(
        "--out",
        type=Path,
        metavar="COPY.xlsx",
        help="a copy with the solution and a results sheet, or a project",
    )


def _as_given(given: argparse.Namespace, setup: Setup) -> Setup:
    def bare(text: str) -> str:
        return "".join(text.replace("$", "").lower().split())

    dropped = {bare(text): text for text in given.without or ()}
    for key in dropped.keys() - set(map(bare, setup.constraints)):
        stored = "; ".join(setup.constraints) or "none"
        raise InputError(f"'{dropped[key]}' is not one of Solver's constraints. They are: {stored}.")
    kept = (text for text in setup.constraints if bare(text) not in dropped)
    setup = replace(setup, constraints=(*kept, *(given.constraint or ())), goal=given.goal or setup.goal)
    if given.value_of is not None:
        setup = replace(setup, goal="value", target=parse_number(given.value_of))
    if given.changing:
        setup = replace(setup, changing=tuple(given.changing), source="user")
    return replace(setup, non_negative=False) if given.allow_negative else setup


def _check_out(out: Path, workbook: SolverBook) -> None:
    if out.suffix.lower() not in (endings := (copy_ending(workbook.name), PROJECT_ENDING)):
        raise InputError(f"--out cannot write '{out.name}'. End the name with {' or '.join(endings)}.")
    outputs.check_folder(out)
    refuse_the_original(workbook, out)


def _document(path: Path, progress: Progress) -> Document:
    if not is_project(path):
        return workbook_document(SolverBook(path.name, content_of(path), path.absolute()))
    document = load(Source(path.absolute()), progress)
    if document.workbook is None:
        raise InputError(
            f"The project '{path.name}' holds no workbook. Solve its model with the fit command."
        )
    return document


def _set_up(given: argparse.Namespace, workbook: SolverBook) -> SolverBook:
    """A project has settings of its own, unless another objective is asked for."""
    from engine.workbook.discovery import Survey

    method = arguments.method_of(given, workbook.method, None)
    survey, setup = Survey(split(workbook)[0]), workbook.setup
    book = survey.dependencies.book
    if not setup.objective or (
        given.objective and book.name_of(objective_cell(given.objective, book)) != setup.objective
    ):
        setup = survey.setup_for(given.objective)
    keeps_models = not workbook.models and given.out and given.out.suffix.lower() == PROJECT_ENDING
    models = tuple(survey.models) if keeps_models else workbook.models
    return replace(workbook, models=models, setup=_as_given(given, setup), method=method)


def answer(given: argparse.Namespace, progress: Progress) -> tuple[Report, Callable[[Progress], None]]:
    """The report, and what writes the copy or the project."""
    from engine.workbook.formats.copy import XLS_LOSES
    from engine.workbook.formats.reading import is_xls

    document = _document(given.file, progress)
    assert document.workbook is not None
    if given.out:
        _check_out(given.out, document.workbook)
    workbook = _set_up(given, document.workbook)
    as_project = given.out and given.out.suffix.lower() == PROJECT_ENDING
    found = reviewed(workbook, progress)
    notes = [Note(XLS_LOSES)] * bool(given.out and not as_project and is_xls(workbook.content))
    result = result_of(workbook, found, notes)

    def write(path: Path) -> None:
        if as_project:
            save(path, replace(document, workbook=workbook.solved(replace(result, twin=own_model(found)))))
        else:
            save_solved_copy(path, workbook.solved(result))

    return result.report, lambda _: outputs.write_each({given.out: write} if given.out else {})
