"""The Sheet page: the formula bar, the grid, and the live charts."""

from typing import Any

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QSplitter, QWidget

from engine.document.sheet.column import shown_name
from engine.document.sheet.preview import Preview
from engine.estimate.charts import EMPTY_PATH, EMPTY_VOLATILITY
from engine.message import msg
from gui.charts.deck import ChartDeck
from gui.charts.view import ChartView
from gui.sheet.named_cells import NamedCells
from gui.sheet.table import SheetModel
from gui.sheet.view import SheetView
from gui.widgets.basic import column, holding, label, named, row
from gui.workbench import Workbench


class SheetPage(QWidget):
    formula_wanted = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.table = SheetModel(bench)
        self.grid = SheetView(self.table)
        self.named = NamedCells()
        self.address, self.formula = label(bold=True), QLineEdit(readOnly=True)
        self.address.setMinimumWidth(60)
        named(self.formula, msg("Formula of the selected cell"))
        self.volatility, self.search = ChartView(), ChartDeck()
        self.volatility.title.setMinimumHeight(self.search.subject.sizeHint().height())
        charts = QSplitter()
        for chart, share in ((self.volatility, 3), (self.search, 2)):
            charts.addWidget(chart)
            charts.setStretchFactor(charts.count() - 1, share)
        charts.setSizes([600, 340])
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.addWidget(holding(column(row(self.address, self.formula), self.grid, self.named)))
        halves.addWidget(charts)
        halves.setSizes([360, 270])
        self.setLayout(column(halves, margin=6))
        self.grid.selectionModel().currentChanged.connect(self.named.clearSelection)
        self.grid.selectionModel().currentChanged.connect(self._describe)
        self.named.itemSelectionChanged.connect(self._describe)
        self.grid.doubleClicked.connect(self._open_formula)
        bench.changed.connect(self._show_search)
        bench.previewed.connect(self._show)
        bench.solving.connect(self._watch)

    def _show(self, preview: Preview) -> None:
        old, sheet, row_before = self.table.sheet, preview.sheet, self.grid.currentIndex().row()
        self.table.show_sheet(sheet)
        self.named.show_sheet(sheet)
        if old is None or old.names != sheet.names:
            self.grid.fit_columns()
        if not self.grid.currentIndex().isValid():
            # A variance cell a few rows down shows at once what the formula bar is for.
            same_rows = old is not None and len(old.positions) == len(sheet.positions)
            variance = sheet.places.get("h", 0)
            self.grid.setCurrentIndex(
                self.table.index(row_before if same_rows else min(5, len(sheet.positions) - 1), variance)
            )
        self.grid.viewport().update()
        self.grid.verticalHeader().viewport().update()
        self._describe()
        self.volatility.show_chart(preview.chart or EMPTY_VOLATILITY)

    def _describe(self) -> None:
        address, content = self.table.describe(self.grid.currentIndex())
        if (cell := self.named.chosen) and self.table.sheet:
            address, content = shown_name(cell), f"= {self.table.sheet.named_formula(cell)}"
        self.address.setText(address)
        self.formula.setText(content)
        self.formula.setCursorPosition(0)

    def _open_formula(self, index: QModelIndex) -> None:
        if self.table.sheet and self.table.sheet.columns[index.column()].calculates:
            self.formula_wanted.emit()

    def _show_search(self) -> None:
        document = self.bench.document
        current = document.solution and not document.out_of_date and document.solution.progress_charts
        self.search.show_charts(current or (EMPTY_PATH,))

    def _watch(self, so_far: Any) -> None:
        self.search.show_charts(so_far.charts)
