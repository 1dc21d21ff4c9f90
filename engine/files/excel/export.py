"""The Excel export: a workbook that still calculates, and that Volsheet can open again."""

import io
import json
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from engine.data.dataset import column_letter
from engine.data.limits import MOST_BYTES
from engine.document import full_report
from engine.document.sheet.preview import preview
from engine.document.solving import reports
from engine.document.state import Document
from engine.estimate.problem import pose
from engine.files.atomic import replacing
from engine.files.codec import converter, stamp
from engine.files.excel import conventions, model_page, weights_page
from engine.files.excel.model_page import ModelPage
from engine.files.excel.recognising import SETTINGS_NAME
from engine.files.excel.report_pages import Charts, write_appendices, write_columns, write_report
from engine.files.excel.solver_settings import write_solver
from engine.files.excel.stored import KIND, VERSION, Stored, column_mark
from engine.language.reports import translated
from engine.language.translator import ENGLISH, Translator
from engine.message import msg
from engine.report import InputError, Note, Progress, Report, Table, quiet

OTHER_ROWS, STORE = msg("Other rows"), "Volsheet"
_TOO_LARGE = msg("These data are too many for a workbook. Narrow the date range, or save a project instead.")
_ABOUT = (
    msg(
        "On the Model sheet, change a yellow cell and everything recalculates. Excel's Solver opens "
        "filled in."
    ),
    msg(
        "Volsheet can open this workbook again. It takes up the parameter cells, the data and "
        "Solver's constraints as they then are, but not changes to the formulas. The sheets of "
        "results hold values, and do not recalculate."
    ),
)


def export(path: Path, document: Document, progress: Progress = quiet, say: Translator = ENGLISH) -> None:
    """Where the model cannot be calculated, as for a table that is no time series, the reports alone."""
    shown = preview(document, progress)
    if shown.sheet.formulas is None or shown.sheet.data is None:
        if not document.analyses:
            raise InputError(msg("There is no calculation to export. {trouble}", trouble=shown.trouble))
        return export_reports(path, reports(document), progress, say)
    if (
        len(document.dataset) - len(shown.sheet.positions) >= conventions.ROWS
        or len(shown.sheet.positions) >= conventions.ROWS
    ):
        raise InputError(
            msg(
                "An Excel sheet holds {rows:,} rows of data. Save a project instead.",
                rows=conventions.ROWS - 1,
            )
        )
    page = ModelPage(shown.sheet, pose(document.model, shown.sheet.data), say)
    with _new_book(path) as book:
        return _fill(book, document, page, progress)


def export_reports(
    path: Path, made: Mapping[str, Report], progress: Progress = quiet, say: Translator = ENGLISH
) -> None:
    with _new_book(path) as book:
        styles = _styles(book, say)
        _write_chart_data(book, _write_reports(book, made, styles, progress, say), styles, progress)


@contextmanager
def _new_book(path: Path) -> Iterator[Any]:
    content = io.BytesIO()
    with replacing(path) as stream, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        try:
            yield book
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet._opt_close()  # Its scratch file would stay open after a Stop.
        # A workbook past the reader's limit could never be opened again.
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > MOST_BYTES:
            raise InputError(_TOO_LARGE)
        stream.write(content.getbuffer())


def _styles(book: Any, say: Translator) -> dict[str, Any]:
    """Excel itself writes numbers in the reader's locale."""
    dates = {"date": {"num_format": say.formats.date}, "time": {"num_format": f"{say.formats.date} hh:mm:ss"}}
    return {name: book.add_format(style) for name, style in (conventions.STYLES | dates).items()}


def _fill(book: Any, document: Document, page: ModelPage, progress: Progress) -> None:
    styles, settings = _styles(book, page.say), translated(_settings(document), page.say)
    page.write(book, book.add_worksheet(model_page.NAME), styles, progress)
    if page.formulas.weights:
        weights = book.add_worksheet(weights_page.NAME)
        weights_page.write_weights(weights, page.sheet, page.names, styles, page.say)
    charts = _write_reports(book, reports(document), styles, progress, page.say)
    write_report(book, book.add_worksheet(settings.title), settings, styles)
    _write_data(book, document, page, styles, progress)
    _write_chart_data(book, charts, styles, progress)
    _store(book, document, page)


def _write_reports(
    book: Any, made: Mapping[str, Report], styles: dict[str, Any], progress: Progress, say: Translator
) -> Charts:
    charts = Charts(book, say)
    for name, original in made.items():
        report = translated(original, say)
        write_report(book, sheet := book.add_worksheet(say(name)), report, styles)
        charts.place(sheet, report.charts)
        write_appendices(book, report.appendices, styles, progress)
    return charts


def _write_chart_data(book: Any, charts: Charts, styles: dict[str, Any], progress: Progress) -> None:
    if charts.columns:
        write_columns(book.add_worksheet(charts.sheet_name), charts.columns, styles, progress)


def _settings(document: Document) -> Report:
    table = Table(
        msg("The Model sheet's settings"), (msg("Part"), msg("Setting")), full_report.settings(document)
    )
    return Report(msg("Settings"), tuple(map(Note, _ABOUT)), (table,))


def _write_data(
    book: Any, document: Document, page: ModelPage, styles: dict[str, Any], progress: Progress
) -> None:
    """Mark the data columns of the Model sheet, and keep the rows outside the date range on a sheet of their own."""
    dataset, other_rows = document.dataset, page.say(OTHER_ROWS)
    given: dict[int | None, tuple[str, Any]] = {i: (c.name, c.values) for i, c in enumerate(dataset.columns)}
    places = {column.name: j for j, column in enumerate(page.sheet.columns) if not column.calculates}
    if dataset.dates is not None:
        given = {None: (dataset.date_name or "Date", dataset.dates), **given}
    outside = np.setdiff1d(np.arange(len(dataset)), page.sheet.positions)
    if len(outside):
        columns = [(name, values[outside]) for name, values in given.values()]
        write_columns(book.add_worksheet(other_rows), columns, styles, progress)
    for j, (index, (name, _)) in enumerate(given.items()):
        letter = column_letter(model_page.LEFT + (0 if index is None else places[name]))
        conventions.define(book, column_mark(index), f"{model_page.NAME}!${letter}$1", hidden=True)
        if len(outside):
            conventions.define(
                book, column_mark(index, True), f"'{other_rows}'!${column_letter(j)}$1", hidden=True
            )


def _store(book: Any, document: Document, page: ModelPage) -> None:
    dataset, rules = document.dataset, write_solver(book, page)
    columns = tuple(column.name for column in dataset.columns)
    stored = Stored(
        dataset.name,
        dataset.date_name,
        columns,
        page.sheet.selection,
        document.model,
        document.method,
        page.names,
        rules,
        document.models,
        document.options,
    )
    text = json.dumps(stamp(KIND, VERSION) | {"settings": converter().unstructure(stored)})
    sheet = book.add_worksheet(STORE)
    sheet.hide()
    # A cell holds 32,767 characters. The bars keep a space at the edge of a piece from being trimmed.
    for row, start in enumerate(range(0, len(text), 30_000)):
        sheet.write_string(row, 0, f"|{text[start : start + 30_000]}|")
    conventions.define(book, SETTINGS_NAME, f"{STORE}!$A$1", hidden=True)
