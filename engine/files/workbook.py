"""The Excel export: a sheet for each report, and the calculation row by row."""

import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from engine import __version__
from engine.document.preview import preview
from engine.document.sheet import Sheet
from engine.document.solving import reports
from engine.document.state import Document
from engine.files.atomic import replacing
from engine.report import Cancelled, InputError, Progress, Report, Step, Table, quiet

FORMAT_VERSION = 1
EXCEL_ROWS = 1_048_576
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "caption": {"bold": True},
    "header": {"bold": True, "top": 1, "bottom": 1, "align": "right"},
    "first header": {"bold": True, "top": 1, "bottom": 1},
    "note": {"text_wrap": True, "valign": "top"},
    "number": {"num_format": "[<0.001]General;#,##0.0000"},
    "calculated": {"bg_color": "#EAF2FA"},
    "date": {"num_format": "yyyy-mm-dd"},
    "time": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}


def export(path: Path, document: Document, progress: Progress = quiet) -> None:
    sheet = preview(document, progress).sheet
    if len(sheet.positions) >= EXCEL_ROWS:
        raise InputError(
            f"Excel holds {EXCEL_ROWS - 1:,} rows of data. Narrow the date range, or save as CSV."
        )
    content = io.BytesIO()
    with replacing(path) as stream, tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch})
        book.set_custom_property("Volsheet version", __version__)
        book.set_custom_property("Volsheet format", FORMAT_VERSION)
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        try:
            for name, report in reports(document).items():
                _write_report(book.add_worksheet(name), report, styles)
            _write_rows(book.add_worksheet("Model"), sheet, styles, progress)
        finally:
            book.close()
        stream.write(content.getbuffer())


def _write_report(page: Any, report: Report, styles: dict[str, Any]) -> None:
    page.hide_gridlines(2)
    page.set_column(0, 0, 22)
    page.set_column(1, 7, 14)
    page.write_string(0, 0, report.title, styles["title"])
    for row, note in enumerate(report.notes, start=2):
        page.set_row(row, 15 * (1 + len(note.text) // 115))
        page.merge_range(row, 0, row, 7, "", styles["note"])
        page.write_string(row, 0, note.text, styles["note"])
    row = len(report.notes) + 3
    for table in report.tables:
        _write_table(page, row, table, styles)
        row += len(table.rows) + 3


def _write_table(page: Any, top: int, table: Table, styles: dict[str, Any]) -> None:
    page.write_string(top, 0, table.title, styles["caption"])
    for column, header in enumerate(table.headers):
        page.write_string(top + 1, column, header, styles["header" if column else "first header"])
    for row, cells in enumerate(table.rows, start=top + 2):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                page.write_string(row, column, cell)
            elif cell is not None and np.isfinite(cell):
                page.write_number(row, column, cell, styles["number"] if isinstance(cell, float) else None)


def _write_rows(page: Any, sheet: Sheet, styles: dict[str, Any], progress: Progress) -> None:
    page.freeze_panes(1, 0)
    cells = []
    for index, column in enumerate(sheet.columns):
        values, style = column.values, "calculated" if column.calculates else None
        if values.dtype.kind == "M":
            values = (values - np.datetime64("1899-12-30")) / np.timedelta64(1, "D")
            style = "time" if (values % 1).any() else "date"
        page.set_column(index, index, 20 if style == "time" else 13)
        page.write_string(0, index, column.name, styles["header"])
        cells.append((values, styles.get(style or "")))
    for row in range(len(sheet.positions)):
        if row % 500 == 0 and progress(Step("Exporting", row / len(sheet.positions))):
            raise Cancelled
        for index, (values, style) in enumerate(cells):
            if np.isfinite(values[row]):
                page.write_number(row + 1, index, values[row], style)
