"""Saving a copy of the user's own workbook, with what they typed and its solution."""

from contextlib import suppress
from pathlib import Path

from engine.document.workbook.calculation import as_saved, calculated
from engine.document.workbook.solving import finished_result
from engine.document.workbook_state import SolverBook, contents_of
from engine.files.atomic import replacing
from engine.language.translator import ENGLISH, Translator
from engine.message import msg
from engine.report import InputError


def copy_ending(name: str) -> str:
    """Macros survive only in an xlsm."""
    return ".xlsm" if name.lower().endswith(".xlsm") else ".xlsx"


def refuse_the_original(workbook: SolverBook, path: Path) -> None:
    """It may have been moved since, so it is known by its bytes too."""
    is_original = False
    with suppress(OSError):
        is_original = path.stat().st_size == len(workbook.content) and path.read_bytes() == workbook.content
        is_original = is_original or (workbook.path is not None and path.samefile(workbook.path))
    if is_original:
        raise InputError(
            msg(
                "'{name}' is the workbook itself, which is never changed. Choose another name.",
                name=path.name,
            )
        )


def save_solved_copy(path: Path, workbook: SolverBook, say: Translator = ENGLISH) -> None:
    from engine.workbook.formats.copy import solved_copy

    result = finished_result(workbook)
    solved, book = workbook.solved(result), as_saved(workbook.content).book
    values = calculated(solved).values
    copy = solved_copy(workbook.content, book, contents_of(solved.typed), values, result.report, say)
    with replacing(path) as stream:
        stream.write(copy)
