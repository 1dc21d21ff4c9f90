"""The files that `--out` and `--rows` ask for. What cannot be written there is kept elsewhere."""

import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from engine.cli import arguments
from engine.document.edits import with_options
from engine.document.nets import NET_ENDING
from engine.document.options import TITLES
from engine.document.sheet.preview import preview
from engine.document.state import Document
from engine.files.kinds import PROJECT_ENDING, refuse_to_overwrite, save, save_net
from engine.files.text import sheet_columns, write_rows
from engine.home import home
from engine.hybrid.training.process import require_torch
from engine.report import InputError, Progress, Report

Writer = Callable[[Path], None]


def check(given: Namespace, document: Document) -> None:
    """Before the work, so that a slip in a name costs no time."""
    kinds = (".xlsx", PROJECT_ENDING, *[NET_ENDING] * (given.command in arguments.TRAINING))
    for flag, endings in (("out", kinds), ("rows", (".csv",))):
        if (path := getattr(given, flag, None)) is None:
            continue
        if path.suffix.lower() not in endings:
            raise InputError(
                f"--{flag} cannot write '{path.name}'. End the name with {' or '.join(endings)}."
            )
        check_folder(path)
        if path.suffix.lower() == NET_ENDING:
            require_torch()
        refuse_to_overwrite(with_options(document, "batch", files=tuple(getattr(given, "files", ()))), path)


def check_folder(path: Path) -> None:
    if not path.absolute().parent.is_dir():
        raise InputError(
            f"'{path.name}' could not be saved: its folder does not exist. Choose another folder."
        )


def write(given: Namespace, document: Document, report: Report, progress: Progress) -> None:
    writers: dict[str, Writer] = {
        "rows": lambda path: write_rows(_rows(given.command, document, report), path),
        "out": lambda path: _save(path, given, document, report, progress),
    }
    asked = {path: writer for flag, writer in writers.items() if (path := getattr(given, flag, None))}
    write_each(asked, partial(save, document=document, progress=progress))


def write_each(writers: Mapping[Path, Writer], as_project: Writer | None = None) -> None:
    """Tries each file, and then raises InputError for those that failed."""
    failures = []
    for path, writer in writers.items():
        try:
            writer(path)
        except InputError as refusal:
            kept = _rescued(path.name, writer) or (
                as_project and _rescued(path.stem + PROJECT_ENDING, as_project)
            )
            failures.append(f"{refusal}" + f" The result is kept in {kept}" * bool(kept))
    if failures:
        raise InputError("\n".join(failures))


def _rescued(name: str, writer: Writer) -> Path | None:
    """Where the file could be written instead. A new folder each time, so that nothing is overwritten."""
    for place in (home() / "rescued", Path(tempfile.gettempdir())):
        with suppress(OSError, InputError):
            place.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=time.strftime("volsheet-%Y-%m-%d-"), dir=place))
            try:
                writer(folder / name)
                return folder / name
            except InputError:
                folder.rmdir()
    return None


def _save(path: Path, given: Namespace, document: Document, report: Report, progress: Progress) -> None:
    ending = path.suffix.lower()
    if ending == NET_ENDING:
        save_net(path, document.analyses[given.command].nets[0])
    elif ending != PROJECT_ENDING and (given.file is None or given.command == "anova"):
        from engine.files.excel.export import export_reports

        export_reports(path, {TITLES[given.command]: report}, progress)
    else:
        save(path, document, progress)


def _rows(command: str, document: Document, report: Report) -> Iterable[tuple[str, Any]]:
    """An analysis that has rows of its own gives those, and the others the sheet."""
    if command == "realized":
        dataset = document.dataset
        return [("date", dataset.dates), *((column.name, column.values) for column in dataset.columns)]
    if command == "factorial" and not report.appendices:
        raise InputError(
            "No series has all its scores, so there are no rows to write. Leave out --rows to see why."
        )
    own = (table.items() for table in report.appendices.values() if command != "fit")
    return next(own, None) or sheet_columns(preview(document).sheet)
