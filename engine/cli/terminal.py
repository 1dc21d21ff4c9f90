"""Reports and progress, shown in a terminal or given as JSON."""

import json
import math
import shutil
import sys
import textwrap
import time
from collections.abc import Mapping
from typing import Any

from engine.report import Report, Step, Table, shown


def as_json(report: Report) -> str:
    return json.dumps(
        _plain({**report.fields, "notes": [note.text for note in report.notes]}), allow_nan=False
    )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(report: Report) -> str:
    width = min(shutil.get_terminal_size().columns, 110)
    marks = {"info": "- ", "warning": "! ", "problem": "!! "}
    notes = [textwrap.fill(marks[n.level] + n.text, width, subsequent_indent="  ") for n in report.notes]
    return "\n\n".join(filter(None, [report.title, "\n".join(notes), *map(_table, report.tables)]))


def _table(table: Table) -> str:
    columns = []
    for header, *cells in zip(table.headers, *table.rows, strict=True):
        texts = [str(header), *(shown(cell, str(header)) for cell in cells)]
        width, wordy = max(map(len, texts)), all(cell is None or isinstance(cell, str) for cell in cells)
        columns.append([text.ljust(width) if wordy else text.rjust(width) for text in texts])
    return "\n".join([table.title, *("  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True))])


class ProgressBar:
    """A progress callback that draws on standard error, once work has lasted long enough to wonder about."""

    def __init__(self) -> None:
        self.due, self.drawn = time.monotonic() + 0.5, False

    def __call__(self, step: Step) -> bool:
        if sys.stderr.isatty() and (step.fraction is None or time.monotonic() > self.due):
            bar = "" if step.fraction is None else f"[{'#' * round(24 * step.fraction):<24}]"
            print(f"\r{step.stage + ' ' + bar:<79}", end="", file=sys.stderr, flush=True)
            self.due, self.drawn = time.monotonic() + 0.1, True
        return False

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self.drawn:
            print(f"\r{'':<79}\r", end="", file=sys.stderr, flush=True)
