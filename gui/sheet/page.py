"""The Sheet page: the formula bar, the grid, the named cells and the live charts."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QHideEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from engine.document.sheet.arithmetic import totals
from engine.document.sheet.layout import Sheet
from engine.document.sheet.preview import Preview
from engine.estimate.charts import EMPTY_PATH, EMPTY_VOLATILITY
from engine.message import figure, msg
from gui.charts.deck import ChartDeck
from gui.charts.view import ChartView
from gui.language import tr
from gui.sheet.commands import SheetCommands
from gui.sheet.current_cell import CurrentCell
from gui.sheet.find_bar import FindBar
from gui.sheet.formula_line import FormulaBar
from gui.sheet.named_cells import NamedCells
from gui.sheet.table import SheetModel
from gui.sheet.view import SheetView
from gui.widgets.basic import column, holding, named
from gui.workbench import Workbench


class SheetPage(QWidget):
    formula_wanted = Signal()
    summed = Signal(str)
    """The figures of the selected cells, for the status bar."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.table, self.named = bench, SheetModel(bench), NamedCells()
        self.formula = named(FormulaBar(self.table.references), msg("Formula of the selected cell"))
        self.grid = SheetView(self.table, self.formula)
        self.current, self.finder = CurrentCell(self.grid, self.named), FindBar(self.grid)
        self.address = self.current.address
        self.addAction(find := QAction(tr(msg("Find…")), self))
        find.setShortcut(QKeySequence.StandardKey.Find)
        find.triggered.connect(self.finder.open)
        self.commands = SheetCommands(self.grid, find, self.formula_wanted.emit)
        self.volatility, self.search = ChartView(), ChartDeck()
        self._arrange()
        self._generation = -1
        self._column: tuple[str, int] = ("", 0)
        """The one that the user chose, by name and place. It may be away while the model is compiled."""
        self.grid.selectionModel().currentChanged.connect(self._note_column)
        self.grid.selectionModel().selectionChanged.connect(self._sum)
        self.grid.typing_ended.connect(self._catch_up)
        self.current.typing_ended.connect(self._catch_up)
        bench.changed.connect(self._show_search)
        bench.previewed.connect(self._show)
        bench.solving.connect(self._watch)

    def _arrange(self) -> None:
        self.volatility.title.setMinimumHeight(self.search.subject.sizeHint().height())
        charts = QSplitter()
        for chart, share in ((self.volatility, 3), (self.search, 2)):
            charts.addWidget(chart)
            charts.setStretchFactor(charts.count() - 1, share)
        charts.setSizes([600, 340])
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.addWidget(holding(column(self.current, self.finder, self.grid, self.named)))
        halves.addWidget(charts)
        halves.setSizes([370, 260])
        self.setLayout(column(halves, margin=6))

    def _show(self, preview: Preview) -> None:
        self.volatility.show_chart(preview.chart or EMPTY_VOLATILITY)
        old, sheet, grid = self.table.sheet, preview.sheet, self.grid
        rearranged = old is None or old.names != sheet.names
        if rearranged and self.current.is_typed_in and self._generation == self.bench.generation:
            return  # The letters must not change under a formula that is being typed.
        row, chosen = self._place_in(sheet)
        self.named.show_sheet(sheet)
        self.table.show_sheet(sheet)
        if rearranged:
            grid.fit_columns()
        self._return_to(row, *chosen)
        grid.keep_focus_away(grid.line is not None)
        grid.verticalHeader().viewport().update()
        self.current.refresh()
        self._sum()

    def _place_in(self, sheet: Sheet) -> tuple[int, tuple[str, int]]:
        """The row and the column that are to be current in the next sheet."""
        if self.table.sheet is None or self._generation != self.bench.generation:
            self._generation = self.bench.generation
            if self.isVisible():
                self.grid.setFocus()
            # A variance cell a few rows down shows at once what the formula bar is for.
            return 5 + (sheet.formulas.structure.lost_rows if sheet.formulas else 0), (msg("Variance"), 0)
        row, moved = self.grid.currentIndex().row(), _row_of_new_date(self.table.sheet, sheet)
        return (row if moved is None or abs(moved - row) <= 1 else moved), self._column

    def _return_to(self, row: int, name: str, at: int) -> None:
        sheet, here = self.table.sheet, self.grid.currentIndex()
        assert sheet is not None
        stays = not name or name not in sheet.names or sheet.names[at : at + 1] == [name]
        place = (row, at if stays else sheet.names.index(name))
        if place != (here.row(), here.column()) and not self.grid.cell_line:
            self.grid.go_to(*place)
        self._note_column()
        if sheet.formulas is None:
            self._column = (name, at)

    def _catch_up(self) -> None:
        if (preview := self.bench.preview) is not None and preview.sheet is not self.table.sheet:
            self._show(preview)

    def _note_column(self) -> None:
        if self.table.sheet and (at := self.grid.currentIndex().column()) >= 0:
            self._column = (self.table.sheet.names[at], at)

    def _sum(self) -> None:
        count, total = totals(self.table.sheet, *self.grid.block()) if self.table.sheet else (0, 0.0)
        if count < 2 or not self.isVisible():
            self.summed.emit("")
            return
        mean, whole = figure(total / count, ",.8g"), figure(total, ",.10g")
        text = msg("Mean: {mean}    Count: {count:,}    Sum: {total}", mean=mean, count=count, total=whole)
        self.summed.emit(tr(text))

    def showEvent(self, event: QShowEvent) -> None:
        self._sum()

    def hideEvent(self, event: QHideEvent) -> None:
        self.summed.emit("")

    def _show_search(self) -> None:
        document = self.bench.document
        current = document.solution and not document.out_of_date and document.solution.progress_charts
        self.search.show_charts(current or (EMPTY_PATH,))

    def _watch(self, so_far: Any) -> None:
        self.search.show_charts(so_far.charts)


def _row_of_new_date(old: Sheet, new: Sheet) -> int | None:
    """Where a row has gone that was given another date, or has come back."""
    before, after = old.dataset.dates, new.dataset.dates
    if before is None or after is None or before is after:
        return None
    rows = np.flatnonzero(~np.isin(after[new.positions], before))
    return int(rows[0]) if len(rows) == 1 else None
