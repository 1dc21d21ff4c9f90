"""Opening any file, and saving to either kind. The heavy libraries load only for the kind that needs them."""

from contextlib import suppress
from pathlib import Path

from engine.data.options import DETECT
from engine.document.opening import new_document
from engine.document.sheet.preview import preview
from engine.document.state import Document, Source
from engine.files.atomic import replacing
from engine.files.excel.recognising import is_export
from engine.files.solved_copy import refuse_the_original, save_solved_copy
from engine.files.text import write_rows
from engine.hybrid.options import Net
from engine.language.translator import ENGLISH, Translator
from engine.message import msg
from engine.report import InputError, Progress, quiet

PROJECT_ENDING = ".volsheet"


def is_project(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == PROJECT_ENDING and path.is_file()


def load(source: Source, progress: Progress = quiet) -> Document:
    """Reading options make an exported workbook plain data again."""
    if source.path is not None and is_project(source.path):
        from engine.files.project import load_project

        return load_project(source.path, progress)
    if (
        source.path is not None
        and source.options == DETECT
        and source.path.is_file()
        and is_export(source.path)
    ):
        from engine.files.excel.restore import restore

        return restore(source.path, progress)
    return new_document(source, progress)


def save(path: Path, document: Document, progress: Progress = quiet, say: Translator = ENGLISH) -> None:
    """As a project or as a workbook, by the name's ending. Only a workbook that we made may be saved over itself."""
    from engine.files.project import save_project

    if not document.source.exported:
        refuse_to_overwrite(document, path)
    if path.suffix.lower() == PROJECT_ENDING:
        save_project(path, document, progress)
    elif document.open_workbook:
        save_solved_copy(path, document.open_workbook, say)
    else:
        from engine.files.excel.export import export

        export(path, document, progress, say)


def refuse_to_overwrite(document: Document, path: Path) -> None:
    if document.workbook:
        refuse_the_original(document.workbook, path)
    for source in (
        document.source.path,
        *(step.path for step in document.source.steps),
        *document.options.files,
    ):
        with suppress(OSError):
            if source is not None and path.samefile(source):
                raise InputError(
                    msg("'{name}' is the file that the data came from. Choose another name.", name=path.name)
                )


def save_sheet(
    path: Path, document: Document, say: Translator, decimal: str, progress: Progress = quiet
) -> None:
    """As CSV, with every column."""
    refuse_to_overwrite(document, path)
    columns = preview(document, progress).sheet.columns
    write_rows([(column.title(say), column.values) for column in columns], path, decimal)


def save_net(path: Path, net: Net) -> None:
    with replacing(path) as stream:
        stream.write(net.content)
