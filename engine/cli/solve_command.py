"""The `solve` command, which works on a workbook's own formulas and not on a table of data."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from engine.cli import arguments, outputs
from engine.data.limits import check_bytes
from engine.data.numbers import parse_number
from engine.estimate.method import Method
from engine.files.atomic import replacing
from engine.report import InputError, Note, Progress, Report

if TYPE_CHECKING:
    from engine.workbook.setups import Setup

NAME = "solve"
_ABOUT = "solve the model in a workbook, as Excel's Solver would"


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    command = commands.add_parser(NAME, help=_ABOUT, description=_ABOUT, allow_abbrev=False)
    command.add_argument("file", type=Path, metavar="BOOK", help="an xlsx, xlsm or xls file")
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
        "--out", type=Path, metavar="COPY.xlsx", help="a copy with the solution and a results sheet"
    )


def _as_given(given: argparse.Namespace, setup: "Setup") -> "Setup":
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


def _content(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError:
        raise InputError(
            f"'{path}' cannot be opened. Check its name, and close it in other programs."
        ) from None


def _check_out(out: Path, original: Path) -> None:
    ending = ".xlsm" if original.suffix.lower() == ".xlsm" else ".xlsx"
    if out.suffix.lower() != ending:
        raise InputError(f"--out cannot write '{out.name}'. End the name with {ending}.")
    outputs.check_folder(out)
    with suppress(OSError):
        if out.samefile(original):
            raise InputError(
                f"'{out.name}' is the workbook itself, which is never changed. Choose another name."
            )


def answer(given: argparse.Namespace, progress: Progress) -> tuple[Report, Callable[[Progress], None]]:
    """The report, and what writes the copy."""
    from engine.workbook.cells.dependencies import Dependencies
    from engine.workbook.discovery import Survey
    from engine.workbook.formats.copy import XLS_LOSES, solved_copy
    from engine.workbook.formats.reading import is_xls, read_book
    from engine.workbook.report import workbook_report
    from engine.workbook.review import review

    if given.out:
        _check_out(given.out, given.file)
    method, content = arguments.method_of(given, Method(), None), _content(given.file)
    survey = Survey(Dependencies(book := read_book(content)))
    setup = _as_given(given, survey.setup_for(given.objective))
    found = review(survey.dependencies, setup, method, progress)
    notes = [*survey.notes(setup), *[Note(XLS_LOSES)] * bool(given.out and is_xls(content))]
    report, solution = workbook_report(found, given.file.name, notes), found.solution

    def save(path: Path) -> None:
        with replacing(path) as stream:
            stream.write(solved_copy(content, book, solution.numbers, solution.values, report, str))

    return report, lambda _: outputs.write_each({given.out: save} if given.out else {})
