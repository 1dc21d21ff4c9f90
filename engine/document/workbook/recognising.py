"""Quick looks at a file, to tell whether it is worth searching for a model."""

import re
import zipfile
from pathlib import Path

from engine.data.limits import check_bytes
from engine.message import msg
from engine.report import InputError

ENDINGS = (".xlsx", ".xlsm", ".xls")
MOST_UNASKED = 30_000_000
"""Bytes of cells that are searched where Solver has stored nothing: a few seconds of reading."""
_TOTAL = re.compile(rb"(?:SUM\w{0,7}|AVERAGE|PRODUCT)\(")
_SOLVER = "solver_opt"


def is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in ENDINGS


def content_of(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError:
        raise InputError(
            msg("'{name}' cannot be opened. Check its name, and close it in other programs.", name=str(path))
        ) from None


def has_solver_settings(path: Path) -> bool:
    try:
        if not zipfile.is_zipfile(path):
            content = content_of(path)
            return any(_SOLVER.encode(code) in content for code in ("ascii", "utf-16-le"))
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as listing:
            return _SOLVER.encode() in listing.read(10_000_000)
    except Exception:
        return False  # Whatever is wrong with it, the reader of plain data will say.


def may_have_a_model(path: Path) -> bool:
    """A model has Solver's settings, or a total."""
    if has_solver_settings(path):
        return True
    try:
        if not zipfile.is_zipfile(path):
            return path.stat().st_size < MOST_UNASKED / 3
        with zipfile.ZipFile(path) as archive:
            sheets = [each for each in archive.infolist() if "worksheets" in each.filename.lower()]
            is_small = sum(each.file_size for each in sheets) < MOST_UNASKED
            return is_small and any(_TOTAL.search(archive.read(each)) for each in sheets)
    except Exception:
        return False
