"""The full report as a PDF file. Charts are widgets, so they are drawn first, on the window's thread."""

import datetime
import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import (
    QBuffer,
    QCoreApplication,
    QEvent,
    QEventLoop,
    QMarginsF,
    QRectF,
    QSize,
    QSizeF,
    Qt,
    QUrl,
)
from PySide6.QtGui import QAbstractTextDocumentLayout as Layout
from PySide6.QtGui import (
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from engine import __version__
from engine.document.full_report import FullReport
from engine.files.atomic import replacing
from engine.language.reports import translated_table
from engine.language.translator import Translator
from engine.message import msg
from engine.report import Chart, Note, Report, Table, shown
from gui import theme
from gui.charts.view import ChartView
from gui.language import tr
from gui.solver.formula_editor import equation_html
from gui.widgets.basic import without_flags

DOTS_AN_INCH, CHART_SIZE, MOST_COLUMNS, MOST_ROWS, FOOT = 96, QSize(820, 290), 9, 60, 24
_TINTS = {"warning": "#FCF0D6", "problem": "#F9DDD6"}
_STYLE = (
    "th { background: #E8EEF4 } h2 { color: #0B4F7C; margin-top: 18px } h4 { margin: 10px 0 4px 0 } "
    "p { margin: 4px 0 }"
)


def charts_of(full_report: FullReport) -> list[Chart]:
    return [chart for report in full_report.findings for chart in report.charts]


def printed(chart: Chart) -> QImage:
    """Dark on white, whatever the window's theme."""
    with theme.on_paper():
        view = ChartView()
        view.setPalette(QPalette(theme.paper(), theme.paper()))
        view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        view.resize(CHART_SIZE)
        view.show()
        view.show_chart(chart)
        view.title.setText(": ".join(map(tr, filter(None, (chart.subject, chart.title)))))
        for _ in range(3):
            # The axes ask for their room only once they have been painted.
            view.grab()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        # The title is in the picture, so that no page ends between the two.
        image = view.picture(2, titled=True).toImage()
    view.deleteLater()
    return image


def write_pdf(path: Path, full_report: FullReport, pictures: Mapping[Chart, QImage], say: Translator) -> None:
    _loop = QEventLoop()  # Laying out text sets timers, and a job's thread has nothing to set them in.
    content = QBuffer()
    content.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setResolution(DOTS_AN_INCH)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(18, 16, 18, 12), QPageLayout.Unit.Millimeter)
    writer.setTitle(say(full_report.title))
    writer.setCreator(f"Volsheet {__version__}")
    text = QTextDocument(defaultStyleSheet=_STYLE, defaultFont=QFont(QFont().family(), 9))
    text.documentLayout().setPaintDevice(writer)
    for chart, picture in pictures.items():
        text.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"chart{id(chart)}"), picture)
    text.setHtml("".join(_Pages(say, writer.width() - 10).whole(full_report)))
    text.setPageSize(QSizeF(writer.width(), writer.height() - FOOT))
    _keep_together(text)
    _paint(text, writer)
    with replacing(path) as stream:
        stream.write(content.data().data())


def _keep_together(text: QTextDocument) -> None:
    """A heading goes to the next page if too little would follow it, or a short table under it would be cut."""
    layout, page, block = text.documentLayout(), text.pageSize().height(), text.begin()
    while (following := block.next()).isValid():
        if (form := block.blockFormat()).headingLevel():
            top, table = layout.blockBoundingRect(block).top(), QTextCursor(following).currentTable()
            end = layout.frameBoundingRect(table).bottom() if table else top + page / 8
            if top // page < min(end, top + page / 2) // page:
                form.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(form)
        block = following


def _paint(text: QTextDocument, writer: QPdfWriter) -> None:
    size, context = text.pageSize(), Layout.PaintContext()
    context.palette.setColor(QPalette.ColorRole.Text, Qt.GlobalColor.black)
    with QPainter(writer) as painter:
        for page in range(text.pageCount()):
            if page:
                writer.newPage()
            foot = QRectF(0, size.height(), size.width(), FOOT)
            painter.drawText(foot, Qt.AlignmentFlag.AlignCenter, f"{page + 1} / {text.pageCount()}")
            context.clip = QRectF(0, page * size.height(), size.width(), size.height())
            painter.save()
            painter.translate(0, -page * size.height())
            painter.setClipRect(context.clip)
            text.documentLayout().draw(painter, context)
            painter.restore()


@dataclass(frozen=True)
class _Pages:
    """Writes the HTML. All text passes through `_text`, so none of the user's is read as markup."""

    say: Translator
    width: int

    def _text(self, text: str) -> str:
        return html.escape(without_flags(self.say(text)))

    def whole(self, full_report: FullReport) -> Iterator[str]:
        today = self.say.formats.day(datetime.date.today())
        yield f"<h1>{self._text(full_report.title)}</h1><p>Volsheet {__version__}, {today}</p>"
        if full_report.data:
            yield from self._report(full_report.data)
        equation = full_report.equation
        lead = "" if equation is None else f"<p align=center>{equation_html(equation)}</p>"
        yield from self._report(full_report.model, lead)
        for report in full_report.findings:
            yield from self._report(report)

    def _report(self, report: Report, lead: str = "") -> Iterator[str]:
        yield f"<h2>{self._text(report.title)}</h2>{lead}"
        yield from map(self._note, report.notes)
        for table in report.tables:
            yield from self._table(table)
        for chart in report.charts:
            yield f"<p style='margin-top: 12px'><img src='chart{id(chart)}' width={self.width}></p>"

    def _note(self, note: Note) -> str:
        return f"<p style='background-color: {_TINTS.get(note.level, 'white')}'>{self._text(note.text)}</p>"

    def _table(self, table: Table) -> Iterator[str]:
        """One that is too wide goes on below, with its first column again."""
        local = translated_table(table, self.say)
        yield f"<h4>{self._text(local.title)}</h4>"
        filled = [j for j in range(1, len(table.headers)) if any(shown(cells[j]) for cells in table.rows)]
        for first in range(0, len(filled) or 1, MOST_COLUMNS - 1):
            chosen = [0, *filled[first : first + MOST_COLUMNS - 1]]
            yield "<table cellspacing=0 cellpadding=3 style='font-size: 8pt; margin-bottom: 6px'><thead><tr>"
            yield from (f"<th {_side(table, j)}>{self._text(local.headers[j])}</th>" for j in chosen)
            yield "</tr></thead>"
            for cells in table.rows[:MOST_ROWS]:
                texts = {j: self._text(shown(cells[j], table.headers[j])) for j in chosen}
                yield "<tr>" + "".join(f"<td {_side(table, j)}>{texts[j]}</td>" for j in chosen) + "</tr>"
            yield "</table>"
        if (more := len(table.rows) - MOST_ROWS) > 0:
            yield self._note(Note(msg("The Excel export has the other {more:,} rows.", more=more)))


def _side(table: Table, j: int) -> str:
    numeric = any(isinstance(cells[j], int | float) for cells in table.rows)
    return "align=right style='padding-left: 10px'" if numeric else "align=left style='padding-left: 6px'"
