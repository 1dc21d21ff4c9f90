"""Tables as text that a spreadsheet will read: CSV files and the clipboard."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from engine.data.dataset import iso_date
from engine.document.sheet.layout import Sheet
from engine.files.atomic import replacing


def inert(text: str) -> str:
    """Excel runs a field that starts like a formula, even in quotes. An apostrophe keeps it text."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def field(value: Any, decimal: str = ".") -> str:
    if isinstance(value, str):
        return inert(value)
    if isinstance(value, np.datetime64):
        return iso_date(value).replace("T", " ")
    if value is None or not math.isfinite(value):
        return ""
    return repr(float(value)).removesuffix(".0").replace(".", decimal)


def delimited(rows: Iterable[Iterable[Any]], separator: str = "\t", decimal: str = ".") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows([field(value, decimal) for value in row] for row in rows)
    return text.getvalue()


def sheet_columns(sheet: Sheet) -> list[tuple[str, Any]]:
    """The data in use, and the calculation."""
    last = max((i for i, column in enumerate(sheet.columns) if column.calculates), default=len(sheet.columns))
    return [(column.name, column.values) for column in sheet.columns[: last + 1]]


def write_rows(columns: Iterable[tuple[str, Any]], path: Path, decimal: str = ".") -> None:
    """As CSV, with semicolons where the comma is the decimal mark, as Excel has it.

    A byte-order mark tells Excel when the names need UTF-8.
    """
    names, values = zip(*columns, strict=True)
    separator = ";" if decimal == "," else ","
    with replacing(path) as stream:
        stream.write(
            delimited([names], separator).encode("utf-8" if "".join(names).isascii() else "utf-8-sig")
        )
        stream.write(delimited(zip(*values, strict=True), separator, decimal).encode())
