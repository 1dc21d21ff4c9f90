"""Stata's .dta files, read by pandas."""

import re
import warnings
from pathlib import Path

from engine.data.cells.grid import Grid
from engine.data.readers.delimited import text_grid
from engine.message import msg
from engine.report import InputError


def is_stata(head: bytes) -> bool:
    """Up to release 115 a file starts with its release, its byte order and a 1."""
    return re.match(rb"<stata_dta>|[\x66-\x73][\0-\2]\x01\0", head) is not None


def stata_grid(path: Path) -> Grid:
    """The names in row 1, and numbers with a decimal point.

    The cells go through text, which gives a 4-byte float the digits that Stata shows for it.
    """
    import pandas

    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                frame = pandas.read_stata(path)
            except ValueError:  # pandas refuses value labels that repeat, which Stata allows.
                frame = pandas.read_stata(path, convert_categoricals=False)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            msg(
                "'{name}' is a Stata file that is cut short or too new. Export it from Stata as CSV.",
                name=path.name,
            )
        ) from error
    return text_grid(frame.to_csv(sep="\t", index=False, lineterminator="\n").encode(errors="replace"), "\t")
