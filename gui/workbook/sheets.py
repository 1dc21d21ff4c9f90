"""The page of the user's own sheets: the formula bar, the grid, and a tab for each sheet."""

from collections.abc import Callable

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QLabel, QTabBar, QWidget

from engine.message import figure, msg
from engine.report import Chart, Step
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.values import is_number
from gui.charts.deck import ChartDeck
from gui.language import tr
from gui.widgets.basic import column, label, named, row
from gui.widgets.messages import Message
from gui.workbook.find_bar import CellFinder
from gui.workbook.formula_bar import CurrentCell
from gui.workbook.grid import CellGrid, area_of
from gui.workbook.table import MARKS, CellTable, mark_colour
from gui.workbook.work import WorkbookWork

Chosen = Callable[[list[Area]], object]


def _key(level: str) -> QLabel:
    key = label(MARKS[level], grow=-1)
    key.setStyleSheet(f"background: {mark_colour(level).name()}; padding: 2px 6px")
    return key


class SheetsPage(QWidget):
    summed = Signal(str)
    """The figures of the selected cells, for the status bar."""

    def __init__(self, work: WorkbookWork) -> None:
        super().__init__()
        self.work, self.table = work, CellTable(work)
        self.grid = CellGrid(self.table)
        self.current, self.finder = CurrentCell(self.grid), CellFinder(self.grid)
        self.tabs = named(QTabBar(expanding=False, drawBase=False), msg("Sheets of the workbook"))
        self.tabs.setShape(QTabBar.Shape.RoundedSouth)
        self.request, self.traces = Message(), ChartDeck()
        self.traces.setFixedHeight(230)
        self.traces.hide()
        self._shown: object = None
        self._fitted: object = None
        self._on_click: Callable[[], None] | None = None
        foot = row(self.tabs, *map(_key, MARKS))
        foot.setStretch(0, 1)
        self.setLayout(
            column(self.request, self.current, self.finder, self.grid, foot, self.traces, margin=6)
        )
        self._connect()

    def _connect(self) -> None:
        self.tabs.currentChanged.connect(self._show_sheet)
        self.grid.selectionModel().selectionChanged.connect(self._sum)
        self.grid.clicked_on.connect(self._clicked)
        QShortcut(QKeySequence.StandardKey.Find, self, self.finder.open)
        self.work.changed.connect(self._refresh)
        self.work.sampled.connect(self._show_traces)
        self.work.bench.jobs.progressed.connect(self._progressed)

    def _refresh(self) -> None:
        if (showing := (self.work.bench.generation, self.work.cells.content)) != self._shown:
            self._shown = showing
            self._list_sheets()
        before, size = self.current.cell, self.table.size
        self.table.show_sheet(self.tabs.currentIndex())
        if self.table.size != size:
            self.grid.fit_columns()
            self.grid.select(area_of(before))
        elif self.work.cells is not self._fitted and not self.work.bench.jobs.busy("solve"):
            self._fitted = self.work.cells
            self.grid.fit_columns(only_wider=True)
        self.grid.viewport().update()
        self.current.refresh()
        self._sum()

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
        if self.grid.line:
            self.grid.setFocus()
        self.table.show_sheet(sheet)
        self.grid.fit_columns()
        objective = self.work.objective
        first = objective if objective and objective.sheet == sheet else Address(sheet, 1, 1)
        self.grid.select(area_of(first))
        # The grid may not have its size yet.
        QTimer.singleShot(0, self, self.grid.bring_into_view)

    def go_to(self, area: Area) -> None:
        self.tabs.setTabVisible(area.sheet, True)
        self.tabs.setCurrentIndex(area.sheet)
        self.grid.select(area)
        self.grid.setFocus()

    def _sum(self) -> None:
        areas = self.grid.areas if self.work.is_ready and self.isVisible() else []
        values = self.work.cells.values if areas else {}
        cells = {cell for area in areas for cell in area.cells() if cell in values}
        numbers = [value for cell in cells if is_number(value := values[cell])]
        count, total = len(numbers), sum(numbers)
        mean, whole = figure(total / (count or 1), ",.8g"), figure(total, ",.10g")
        text = msg("Mean: {mean}    Count: {count:,}    Sum: {total}", mean=mean, count=count, total=whole)
        self.summed.emit(tr(text) * (count > 1))

    def hideEvent(self, event: QHideEvent) -> None:
        self.summed.emit("")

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
