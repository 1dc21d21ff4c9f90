"""What each command does, and the one door through which all of them run."""

import io
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from engine.cli import arguments
from engine.cli.terminal import ProgressBar, as_json, as_text
from engine.data.selection import select, settle
from engine.report import InputError, Progress, Report


def _read(given: Namespace, progress: Progress) -> Report:
    from engine.data.reading import read_file
    from engine.data.summary import describe

    return describe(
        read_file(given.file, arguments.read_options(given), progress), arguments.selection(given)
    )


def _fit(given: Namespace, progress: Progress) -> Report:
    from engine.data.reading import read_file
    from engine.estimate.mle import maximise
    from engine.estimate.summary import fit_report
    from engine.estimate.warm import announce
    from engine.files.sheet import Sheet
    from engine.files.text import write_rows

    _check_outputs(given)
    dataset = read_file(given.file, arguments.read_options(given), progress)
    selection = settle(dataset, arguments.selection(given))
    data = select(dataset, selection)
    announce(progress)
    fit = maximise(arguments.model(given), data, given.seed or 0, progress)
    report, sheet = fit_report(fit), Sheet(dataset, selection, data, fit.structure, fit.columns)
    if given.rows:
        write_rows(sheet, given.rows)
    if given.out:
        from engine.files.workbook import export

        export(given.out, sheet, {"Results": report}, progress)
    return report


def _check_outputs(given: Namespace) -> None:
    from engine.files.atomic import refuse_to_overwrite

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
