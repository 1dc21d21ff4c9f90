"""Noticing that the files behind a document no longer hold what it holds."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from engine.data.dataset import Dataset, iso_date
from engine.document.opening import read_again
from engine.document.state import Document, Source
from engine.message import joined, msg, plural
from engine.report import Progress, listing, quiet


class FileState(NamedTuple):
    path: Path
    size: int
    modified: float


def file_state(path: Path) -> FileState | None:
    try:
        return FileState(path, (found := path.stat()).st_size, found.st_mtime) if path.is_file() else None
    except OSError:
        return None


def file_digest(path: Path) -> str | None:
    """None for a file that is not there: a project does not need its files."""
    try:
        return (state := file_state(path)) and _digest(state)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _digest(state: FileState) -> str:
    with state.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def source_states(source: Source) -> list[FileState | None]:
    """Of the file that was opened, and of those that were joined to it."""
    return [file_state(path) for path in (source.path, *(step.path for step in source.steps)) if path]


def located(source: Source, project: Path | None) -> Source | None:
    """Files that moved with the project are found beside it. None if there is nothing to read again."""

    def found(path: Path | None) -> Path | None:
        if path is None or project is None:
            return path
        # A project may come from anyone, and Windows logs in to whichever server a path names.
        other_server = path.drive.startswith("\\\\") and path.drive != project.drive
        return path if not other_server and file_state(path) else project.parent / path.name

    steps = tuple(replace(step, path=found(step.path)) for step in source.steps)
    moved = replace(source, path=found(source.path), steps=steps)
    states = source_states(moved)
    return moved if states and all(states) and not (source.exported or source.simulated) else None


def source_change(document: Document, source: Source, since: float, progress: Progress = quiet) -> str | None:
    """What has changed, found by reading again: a file that was only copied or saved anew is no change.

    Cells and rows that were edited in Volsheet differ anyway, so then they count only in a file modified after `since`.
    """
    old, fresh = document.dataset, read_again(document, source, progress).dataset
    files = [*filter(None, source_states(source))]
    names = listing(dict.fromkeys(f"'{file.path.name}'" for file in files), most=3)
    newer = any(file.modified > since for file in files)
    if old.file_rows is not None and not newer:
        return None
    if old.file_rows is None and (added := len(fresh) - len(old)) > 0:
        grown = plural(
            "The data in {names} have grown by {count:,} row.",
            "The data in {names} have grown by {count:,} rows.",
            count=added,
            names=names,
        )
        return joined(" ", [grown, *_reach(document, fresh)])
    comparable = not source.edited or newer
    if not _same_rows(old, fresh) or (comparable and not _same_values(old, fresh)):
        return msg("The data in {names} have changed since they were read.", names=names)
    return None


def _reach(document: Document, fresh: Dataset) -> Iterator[str]:
    if fresh.dates is not None:
        last, end = fresh.dates.max().astype("datetime64[D]"), document.selection.end
        yield msg("They now end on {date}.", date=iso_date(last))
        if end is not None and end < last.item():
            yield msg("The date range still ends on {end}.", end=end)


def _same_rows(old: Dataset, fresh: Dataset) -> bool:
    if old.dates is None or fresh.dates is None:
        return len(old) == len(fresh)
    return np.array_equal(old.dates, fresh.dates)


def _same_values(old: Dataset, fresh: Dataset) -> bool:
    values = {column.name: column.values for column in fresh.columns}
    return all(
        column.name in values and np.array_equal(column.values, values[column.name], equal_nan=True)
        for column in old.columns
    )
