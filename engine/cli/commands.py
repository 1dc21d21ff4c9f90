"""What each command does, and the one door through which all of them run."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace

from engine.cli import arguments
from engine.cli.terminal import ProgressBar, as_json, as_text
from engine.data.selection import settle
from engine.data.summary import describe
from engine.document.opening import read
from engine.document.preview import preview
from engine.document.solving import solve
from engine.document.state import Document, Source
from engine.files.atomic import refuse_to_overwrite
from engine.files.text import write_rows
from engine.report import InputError, Progress, Report


def _document(given: Namespace, progress: Progress) -> Document:
    source = Source(given.file, options=arguments.read_options(given))
    dataset = read(source, progress)
    return Document(dataset, source, settle(dataset, arguments.selection(given)))


def _read(given: Namespace, progress: Progress) -> Report:
    document = _document(given, progress)
    return describe(document.dataset, document.selection)


def _fit(given: Namespace, progress: Progress) -> Report:
    from engine.estimate.warm import announce

    _check_outputs(given)
    document = replace(
        _document(given, progress), model=arguments.model(given), method=arguments.method(given)
    )
    announce(progress)
    solution = solve(document, progress)
    document = document.solved(solution)
    if given.rows:
        write_rows(preview(document).sheet, given.rows)
    if given.out:
        from engine.files.workbook import export

        export(given.out, document, progress)
    return solution.report


def _check_outputs(given: Namespace) -> None:
    for flag, path, endings in (("--out", given.out, (".xlsx",)), ("--rows", given.rows, (".csv",))):
        if path is not None:
            if path.suffix.lower() not in endings:
                raise InputError(
                    f"{flag} cannot write '{path.name}'. End the name with {' or '.join(endings)}."
                )
            refuse_to_overwrite(given.file, path)


COMMANDS: dict[str, Callable[[Namespace, Progress], Report]] = {"read": _read, "fit": _fit}


def run(argv: Sequence[str]) -> int:
    """Exit status 0 for an answer, 2 for input that cannot be used."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    bar = ProgressBar()
    try:
        try:
            given = arguments.build_parser().parse_args(argv)
            report = COMMANDS[given.command](given, bar)
        finally:
            bar.clear()
    except InputError as refusal:
        print(refusal, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    print(as_json(report) if given.json else as_text(report))
    return 0
