"""What each command does, and the one door through which all of them run."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from engine.cli import analysis_options, arguments, hybrid_commands, study_commands
from engine.cli.analysis_options import analysed
from engine.cli.terminal import ProgressBar, as_json, as_text
from engine.data.options import DETECT, NO_DATES
from engine.data.summary import describe
from engine.document.analyses import TITLES
from engine.document.edits import with_options
from engine.document.nets import NET_ENDING
from engine.document.preview import preview
from engine.document.solving import solve
from engine.document.state import Document, Source
from engine.files.kinds import PROJECT_ENDING, is_project, load, refuse_to_overwrite, save, save_net
from engine.files.text import sheet_columns, write_rows
from engine.hybrid.child import require_torch
from engine.report import InputError, Progress, Report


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
    return load(Source(given.file.absolute(), options=options), progress)


def _read(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    return document, describe(document.dataset, arguments.selection(given, document))


def _solved(document: Document, progress: Progress) -> Document:
    from engine.estimate.warm import announce

    announce(progress)
    return document.solved(solve(document, progress))


def _fit(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = _solved(arguments.applied(given, document), progress)
    assert document.solution is not None
    return document, document.solution.report


def _diagnose(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    parts = (
        *analysis_options.REPEATABLE,
        "init",
        "start",
        "fix",
        "constraint",
        "without",
        "method",
        "x",
        "mean_x",
    )
    document = analysis_options.with_options(given, arguments.applied(given, document), "checks")
    return analysed(
        _solved(document, progress) if any(getattr(given, p) for p in parts) else document, "checks", progress
    )


def _compare(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    changed, listed = (
        analysis_options.with_rivals(given, document),
        any(getattr(given, p) for p in analysis_options.REPEATABLE),
    )
    return analysed(
        replace(changed, models=document.models) if document.models and not listed else changed,
        "compare",
        progress,
    )


def _forecast(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = analysis_options.with_options(given, arguments.applied(given, document), "forecast")
    document, report = analysed(_solved(document, progress), "forecast", progress)
    fit = document.solution.report if document.solution else report
    doubts = tuple(note for note in fit.notes if note.level != "info")
    fields = {key: fit.fields[key] for key in ("n", "converged", "params")}
    return document, replace(report, notes=report.notes + doubts, fields={**report.fields, **fields})


def _backtest(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = analysis_options.with_rivals(given, document)
    given.rivals = len(document.models) > 1
    return analysed(analysis_options.with_options(given, document, "backtest"), "backtest", progress)


def _answer(given: Namespace, progress: Progress) -> Report:
    document = _document(given, progress)
    _check_outputs(given, document)
    document, report = COMMANDS[given.command](given, document, progress)
    if getattr(given, "rows", None):
        write_rows(_rows(given.command, document, report), given.rows)
    if getattr(given, "out", None):
        _save(given, document, report, progress)
    return report


def _save(given: Namespace, document: Document, report: Report, progress: Progress) -> None:
    ending = given.out.suffix.lower()
    if ending == NET_ENDING:
        save_net(given.out, document.analyses[given.command].nets[0])
    elif ending != PROJECT_ENDING and (given.file is None or given.command == "anova"):
        from engine.files.workbook import export_reports

        export_reports(given.out, {TITLES[given.command]: report}, progress)
    else:
        save(given.out, document, progress)


def _rows(command: str, document: Document, report: Report) -> Iterable[tuple[str, Any]]:
    """An analysis that has rows of its own gives those, and the others the sheet."""
    if command == "realized":
        dataset = document.dataset
        return [("date", dataset.dates), *((column.name, column.values) for column in dataset.columns)]
    if command == "factorial" and not report.appendices:
        raise InputError(
            "No series has all its scores, so there are no rows to write. Leave out --rows to see why."
        )
    own = (table.items() for title, table in report.appendices.items() if title.endswith(" rows"))
    return next(own, None) or sheet_columns(preview(document).sheet)


def _check_outputs(given: Namespace, document: Document) -> None:
    kinds = (".xlsx", PROJECT_ENDING, *[NET_ENDING] * (given.command in arguments.TRAINING))
    for flag, endings in (("out", kinds), ("rows", (".csv",))):
        if (path := getattr(given, flag, None)) is None:
            continue
        if path.suffix.lower() not in endings:
            raise InputError(
                f"--{flag} cannot write '{path.name}'. End the name with {' or '.join(endings)}."
            )
        if not path.absolute().parent.is_dir():
            raise InputError(
                f"'{path.name}' could not be saved: its folder does not exist. Choose another folder."
            )
        if path.suffix.lower() == NET_ENDING:
            require_torch()
        refuse_to_overwrite(with_options(document, "batch", files=tuple(getattr(given, "files", ()))), path)


COMMANDS = {
    "read": _read,
    "fit": _fit,
    "diagnose": _diagnose,
    "compare": _compare,
    "forecast": _forecast,
    "backtest": _backtest,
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


def run(argv: Sequence[str]) -> int:
    """Exit status 0 for an answer, 2 for input that cannot be used."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    bar = ProgressBar()
    try:
        try:
            given = arguments.build_parser(
                hybrid_commands.add_options, study_commands.add_options
            ).parse_args(argv)
            report = _answer(given, bar)
        finally:
            bar.clear()
    except InputError as refusal:
        print(refusal, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    try:
        print(as_json(report) if given.json else as_text(report), flush=True)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
