"""The cells that are worked out once, in a strip under the grid: derived values and statistics of columns."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListView, QListWidget

from engine.document.sheet.column import shown_name
from engine.document.sheet.layout import Sheet
from engine.formula.expression import Node
from engine.message import msg
from gui import theme
from gui.language import local_number
from gui.widgets.basic import named, tip


class NamedCells(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cells: list[Node] = []
        named(self, msg("Named cells"))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setSpacing(2)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.horizontalScrollBar().rangeChanged.connect(self._fit)
        self._fit()

    @property
    def chosen(self) -> Node | None:
        return next((self.cells[self.row(item)] for item in self.selectedItems()), None)

    def choose(self, cell: Node) -> None:
        if cell in self.cells:
            self.setCurrentRow(self.cells.index(cell))
            self.currentItem().setSelected(True)

    def show_sheet(self, sheet: Sheet) -> None:
        if list(sheet.named) != self.cells:
            self.clearSelection()
            self.clear()
            self.cells = list(sheet.named)
            self.addItems([""] * len(self.cells))
        for i, (cell, value) in enumerate(sheet.named.items()):
            figure = local_number(f"{value:.6g}") if math.isfinite(value) else "#NUM!"
            own = sheet.formulas and sheet.formulas.named.get(cell)
            self.item(i).setText(f" {shown_name(cell)} = {figure} ")
            self.item(i).setToolTip(tip(own.about if own else ""))
            self.item(i).setBackground(theme.tint("info"))

    def _fit(self) -> None:
        bar = self.horizontalScrollBar()
        self.setFixedHeight(self.fontMetrics().height() + 10 + bar.sizeHint().height() * (bar.maximum() > 0))
