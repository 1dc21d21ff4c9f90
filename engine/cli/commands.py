"""What each command does, and the one door through which all of them run."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from engine.cli import arguments
from engine.cli.terminal import ProgressBar, as_json, as_text
from engine.data.options import DETECT
from engine.data.summary import describe
from engine.document.preview import preview
from engine.document.solving import solve
from engine.document.state import Document, Source
from engine.files.kinds import PROJECT_ENDING, is_project, load, refuse_to_overwrite, save
from engine.files.text import write_rows
from engine.report import InputError, Progress, Report


def _document(given: Namespace, progress: Progress) -> Document:
    options = arguments.read_options(given)
    if is_project(given.file) and options != DETECT:
        raise InputError(
            "A project's data are already read, so leave out --sheet and the other reading options."
        )
    return load(Source(given.file.absolute(), options=options), progress)


def _read(given: Namespace, progress: Progress) -> Report:
    document = _document(given, progress)
    return describe(document.dataset, arguments.selection(given, document))


def _fit(given: Namespace, progress: Progress) -> Report:
    from engine.estimate.warm import announce

    document = arguments.applied(given, _document(given, progress))
    _check_outputs(given, document)
    announce(progress)
    solution = solve(document, progress)
    document = document.solved(solution)
    if given.rows:
        write_rows(preview(document).sheet, given.rows)
    if given.out:
        save(given.out, document, progress)
    return solution.report


def _check_outputs(given: Namespace, document: Document) -> None:
    for flag, path, endings in (
        ("--out", given.out, (".xlsx", PROJECT_ENDING)),
        ("--rows", given.rows, (".csv",)),
    ):
        if path is not None:
            if path.suffix.lower() not in endings:
                raise InputError(
                    f"{flag} cannot write '{path.name}'. End the name with {' or '.join(endings)}."
                )
            refuse_to_overwrite(document, path)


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
