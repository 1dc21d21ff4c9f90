"""What each command does, and the one door through which all of them run."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from engine.cli import (
    analysis_commands,
    arguments,
    hybrid_commands,
    outputs,
    solve_command,
    study_commands,
    wildcards,
)
from engine.cli.terminal import ProgressBar, as_json, as_text
from engine.data.options import DETECT, NO_DATES
from engine.data.summary import describe
from engine.document.source_changes import located, source_change
from engine.document.state import Document, Source
from engine.document.workbook.recognising import has_solver_settings, is_workbook
from engine.files.excel.recognising import is_export
from engine.files.kinds import is_project, load
from engine.report import InputError, Note, Progress, Report


def _document(given: Namespace, progress: Progress) -> Document:
    if given.file is None:
        return study_commands.blank_document()
    options = arguments.read_options(given)
    if given.command == "anova" and not is_project(given.file):
        # A factor such as Month must stay a factor.
        options = replace(options, date_column=options.date_column or NO_DATES)
    if is_project(given.file) and options != DETECT:
        raise InputError(
            "A project's data are already read, so leave out --sheet and the other reading options."
        )
    document = load(Source(given.file.absolute(), options=options), progress)
    if document.open_workbook:
        raise InputError(
            f"The project '{given.file.name}' holds a workbook's own model. Use the solve command."
        )
    return document


def _read(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    return document, describe(document.dataset, arguments.selection(given, document))


def _fit(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = analysis_commands.solved(arguments.applied(given, document), progress)
    assert document.solution is not None
    return document, document.solution.report


def _answer(given: Namespace, progress: Progress) -> tuple[Report, Callable[[Progress], None]]:
    """With what writes the files that were asked for."""
    wildcards.expand(given)
    if given.command == solve_command.NAME:
        return solve_command.answer(given, progress)
    document = _document(given, progress)
    outputs.check(given, document)
    changes = _source_notes(given, document, progress)
    document = arguments.with_ready_made_columns(given, document)
    document, report = COMMANDS[given.command](given, document, progress)
    report = replace(report, notes=(*changes, *report.notes, *_model_notes(given)))
    return report, partial(outputs.write, given, document, report)


def _source_notes(given: Namespace, document: Document, progress: Progress) -> tuple[Note, ...]:
    with suppress(InputError):
        source = located(document.source, given.file.absolute()) if is_project(given.file) else None
        if source and (change := source_change(document, source, given.file.stat().st_mtime, progress)):
            return (Note(f"{change} This answer is from the project's own copy of the data.", "warning"),)
    return ()


def _model_notes(given: Namespace) -> tuple[Note, ...]:
    is_foreign = given.command in ("read", "fit") and is_workbook(given.file) and not is_export(given.file)
    text = (
        "The workbook has a model of its own, with Solver's settings. The solve command solves it as it is."
    )
    return (Note(text),) if is_foreign and has_solver_settings(given.file) else ()


COMMANDS: dict[str, Callable[[Namespace, Document, Progress], tuple[Document, Report]]] = {
    "read": _read,
    "fit": _fit,
    **{name: partial(analysis_commands.run, spec) for name, spec in arguments.ANALYSES.items()},
    "realized": hybrid_commands.realized,
    "hybrid": hybrid_commands.hybrid,
    "glar": hybrid_commands.glar,
    "predict": hybrid_commands.predict,
    "simulate": study_commands.simulate,
    "recovery": study_commands.recovery,
    "factorial": study_commands.factorial,
    "batch": study_commands.batch,
    "anova": study_commands.anova,
}
NAMES = (*COMMANDS, "study", solve_command.NAME)


def run(argv: Sequence[str]) -> int:
    """Exit status 0 for an answer, 2 for input that cannot be used."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = arguments.build_parser(
            hybrid_commands.add_options, study_commands.add_options, others=[solve_command.add_command]
        ).parse_args(argv)
        with ProgressBar() as bar:
            report, write = _answer(given, bar)
        # The answer comes first, so that no trouble with a file can take it away.
        _print(as_json(report) if given.json else as_text(report))
        with ProgressBar() as bar:
            write(bar)
    except InputError as refusal:
        print(refusal, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    return 0


def _print(answer: str) -> None:
    try:
        print(answer, flush=True)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
