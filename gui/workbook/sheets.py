"""The page of the user's own sheets: the formula bar, the grid, and a tab for each sheet."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QLabel, QTabBar, QWidget

from engine.message import msg
from engine.report import Chart, Step
from engine.workbook.cells.addresses import Address, Area
from gui.charts.deck import ChartDeck
from gui.widgets.basic import column, label, line_edit, named, row
from gui.widgets.messages import Message
from gui.workbook.grid import CellGrid
from gui.workbook.table import MARKS, CellTable, mark_colour
from gui.workbook.work import WorkbookWork

Chosen = Callable[[list[Area]], object]


def _key(level: str) -> QLabel:
    key = label(MARKS[level], grow=-1)
    key.setStyleSheet(f"background: {mark_colour(level).name()}; padding: 2px 6px")
    return key


class SheetsPage(QWidget):
    def __init__(self, work: WorkbookWork) -> None:
        super().__init__()
        self.work, self.table = work, CellTable(work)
        self.grid = CellGrid(self.table)
        self.address, self.formula = label(bold=True), line_edit(msg("Formula of the selected cell"))
        self.address.setMinimumWidth(60)
        self.tabs = named(QTabBar(expanding=False, drawBase=False), msg("Sheets of the workbook"))
        self.tabs.setShape(QTabBar.Shape.RoundedSouth)
        self.request, self.traces = Message(), ChartDeck()
        self.traces.setFixedHeight(230)
        self.traces.hide()
        self._shown: object = None
        self._on_click: Callable[[], None] | None = None
        foot = row(self.tabs, *map(_key, MARKS))
        foot.setStretch(0, 1)
        self.setLayout(
            column(self.request, row(self.address, self.formula), self.grid, foot, self.traces, margin=6)
        )
        self._connect()

    def _connect(self) -> None:
        self.tabs.currentChanged.connect(self._show_sheet)
        self.grid.selectionModel().currentChanged.connect(self._moved)
        self.grid.clicked_on.connect(self._clicked)
        self.formula.returnPressed.connect(self._entered)
        leave = QShortcut(Qt.Key.Key_Escape, self.formula, context=Qt.ShortcutContext.WidgetShortcut)
        leave.activated.connect(self._leave_the_bar)
        self.work.changed.connect(self._refresh)
        self.work.sampled.connect(self._show_traces)
        self.work.bench.jobs.progressed.connect(self._progressed)

    @property
    def cell(self) -> Address:
        return self.table.cell_at(self.grid.currentIndex())

    def _refresh(self) -> None:
        if (showing := (self.work.bench.generation, self.work.cells.content)) != self._shown:
            self._shown = showing
            self._list_sheets()
        before, size = self.cell, self.table.size
        self.table.show_sheet(self.tabs.currentIndex())
        if self.table.size != size:
            self.grid.fit_columns()
            self.grid.select(Area(*before, *before[1:]))
        self.grid.viewport().update()
        if not self.formula.isModified():
            self._describe()

    def _list_sheets(self) -> None:
        book, objective = self.work.cells.book, self.work.objective
        self.stop_pointing()
        self.tabs.blockSignals(True)
        while self.tabs.count():
            self.tabs.removeTab(0)
        for name in book.names.sheets:
            self.tabs.addTab(name.replace("&", "&&"))
        first = next((i for i in range(self.tabs.count()) if i not in book.hidden), 0)
        self.tabs.setCurrentIndex(objective.sheet if objective else first)
        for sheet in book.hidden - {self.tabs.currentIndex()}:
            self.tabs.setTabVisible(sheet, False)
        self.tabs.blockSignals(False)
        self._show_sheet(self.tabs.currentIndex())

    def _show_sheet(self, sheet: int) -> None:
        self.table.show_sheet(sheet)
        self.grid.fit_columns()
        objective = self.work.objective
        first = objective if objective and objective.sheet == sheet else Address(sheet, 1, 1)
        self.grid.scrollToTop()
        self.grid.select(Area(*first, *first[1:]))

    def go_to(self, area: Area) -> None:
        self.tabs.setTabVisible(area.sheet, True)
        self.tabs.setCurrentIndex(area.sheet)
        self.grid.select(area)
        self.grid.setFocus()

    def _moved(self) -> None:
        if self.work.is_ready:
            self._describe()

    def _describe(self) -> None:
        is_cell = self.grid.currentIndex().isValid()
        self.address.setText(self.cell.text if is_cell else "")
        self.formula.setText(self.table.typed(self.cell) if is_cell else "")
        self.formula.setCursorPosition(0)

    def _entered(self) -> None:
        """A formula that is refused stays in the bar, to be put right."""
        if self.grid.currentIndex().isValid() and self.table.enter({self.cell: self.formula.text()}):
            self.grid.step_down()
            self._leave_the_bar()

    def _leave_the_bar(self) -> None:
        self._describe()
        self.grid.setFocus()

    def point(self, request: str, chosen: Chosen, at_a_click: bool) -> None:
        """Asks for cells, and gives them to `chosen` when the user says Done, or else at the first click."""

        def done() -> None:
            self.stop_pointing()
            if areas := self.grid.areas:
                chosen(areas)

        self._on_click = done if at_a_click else None
        self.request.say(request, "info", [(msg("Done"), done), (msg("Cancel"), self.stop_pointing)])
        self.grid.setFocus()

    def stop_pointing(self) -> None:
        self._on_click = None
        self.request.hide()

    def _clicked(self) -> None:
        if self._on_click:
            self._on_click()

    def _show_traces(self, charts: tuple[Chart, ...]) -> None:
        self.traces.show_charts(charts)
        self.traces.show()

    def _progressed(self, lane: str, step: Step | None) -> None:
        if lane == "solve" and step is None:
            self.traces.hide()
