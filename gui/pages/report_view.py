"""Any Report of the engine, shown: its sentences, then its tables and charts."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QFrame, QScrollArea, QTableWidget, QTableWidgetItem, QWidget

from engine.language.reports import translated_table
from engine.message import msg
from engine.report import Cell, Note, Report, Table, shown
from gui.charts.deck import ChartDeck
from gui.charts.panels import Panels
from gui.language import tr, translator
from gui.widgets.basic import (
    Action,
    button,
    column,
    copy_rows,
    for_window,
    holding,
    label,
    named,
    row,
    tip,
)
from gui.widgets.glossary import meaning
from gui.widgets.messages import Message

MOST_ROWS_SHOWN = 40


class TableView(QTableWidget):
    def __init__(self, table: Table) -> None:
        super().__init__(len(table.rows), len(table.headers))
        self.table = translated_table(table, translator())
        named(self, table.title)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        for j, header in enumerate(table.headers):
            self._fill_column(j, header, [cells[j] for cells in table.rows])
        self.resizeColumnsToContents()
        for j in range(self.columnCount()):
            self.setColumnWidth(j, min(self.columnWidth(j) + 10, 680))
        rows = min(self.rowCount(), MOST_ROWS_SHOWN)
        bar = self.verticalScrollBar().sizeHint().width() * (rows < self.rowCount())
        height = (
            self.horizontalHeader().sizeHint().height() + rows * self.verticalHeader().defaultSectionSize()
        )
        edges = 2 * self.frameWidth()
        self._whole = QSize(self.horizontalHeader().length() + bar + edges, height + edges)
        self.setMaximumWidth(self._whole.width())
        self.setFixedHeight(self._whole.height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A table wider than the page scrolls by itself, and needs room for the bar."""
        super().resizeEvent(event)
        bar = self.horizontalScrollBar().sizeHint().height() * (self.width() < self._whole.width())
        self.setFixedHeight(self._whole.height() + bar)

    def _fill_column(self, j: int, header: str, cells: list[Cell]) -> None:
        numeric = any(isinstance(cell, int | float) for cell in cells)
        side = Qt.AlignmentFlag.AlignRight if numeric else Qt.AlignmentFlag.AlignLeft
        for i, text in enumerate([header, *(shown(cell, header) for cell in cells)]):
            item = QTableWidgetItem("   " * bool(j and not numeric) + tr(text))
            item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
            item.setToolTip(tip(meaning(text) or tr(text * (len(text) > 60))))
            if i:
                self.setItem(i - 1, j, item)
            else:
                self.setHorizontalHeaderItem(j, item)

    def copy_all(self) -> None:
        copy_rows([self.table.headers, *self.table.rows])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy) or not (chosen := self.selectedIndexes()):
            return super().keyPressEvent(event)
        rows, columns = sorted({i.row() for i in chosen}), sorted({i.column() for i in chosen})
        return copy_rows([self.table.rows[i][j] for j in columns] for i in rows)


class ReportView(QScrollArea):
    def __init__(self, remedy: Callable[[str], Action | None] = lambda name: None) -> None:
        super().__init__()
        self.remedy = remedy
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def show_text(self, text: str) -> None:
        words = label(text, wrap=True, muted=True)
        words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._replace(holding(column(words, margin=40)))

    def show_failure(self, text: str) -> None:
        page = holding(layout := column(margin=12))
        layout.addWidget(self._note(Note(text, "problem"), page))
        layout.addStretch(1)
        self._replace(page)

    def show_report(self, report: Report) -> None:
        page = holding(layout := column(label(tr(report.title), bold=True, grow=3, wrap=True), margin=12))
        for note in report.notes:
            layout.addWidget(self._note(note, page))
        for table in report.tables:
            view = TableView(table)
            copy = button(msg("Copy"), view.copy_all, msg("Copy this table, to paste it into Excel."))
            layout.addSpacing(8)
            layout.addLayout(row(label(table.title, bold=True), copy, None))
            layout.addWidget(view)
        by_subject = [chart for chart in report.charts if chart.subject]
        alone = ([chart] for chart in report.charts if not chart.subject and not chart.panel_of)
        if panels := [chart for chart in report.charts if chart.panel_of]:
            layout.addSpacing(8)
            layout.addWidget(Panels(panels))
        for charts in filter(None, [by_subject, *alone]):
            deck = ChartDeck(sum(chart.subject == charts[0].subject for chart in charts))
            deck.setFixedHeight(280)
            deck.show_charts(charts)
            layout.addSpacing(8)
            layout.addWidget(deck)
        layout.addStretch(1)
        self._replace(page)

    def _replace(self, page: QWidget) -> None:
        # The old page may hold the very button whose click led here, so it must outlive this call.
        if old := self.takeWidget():
            old.setParent(self)
            old.deleteLater()
        self.setWidget(page)

    def buttons_for(self, remedy: str) -> list[Action]:
        return [action] if (action := self.remedy(remedy)) else []

    def _note(self, note: Note, page: QWidget) -> QWidget:
        actions = self.buttons_for(note.remedy) if note.remedy else []
        if note.level == "info" and not actions:
            sentence = label(for_window(note.text), wrap=True)
            sentence.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            return sentence
        message = Message()
        message.setParent(page)
        message.say(note.text, note.level, actions)
        return message
