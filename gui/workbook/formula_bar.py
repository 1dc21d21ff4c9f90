"""The formula bar of a workbook: it shows the current cell, and takes what is typed for it."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from engine.workbook.cells.addresses import Address
from gui.widgets.basic import label, row
from gui.workbook.grid import CellGrid, area_of


class CurrentCell(QWidget):
    def __init__(self, grid: CellGrid) -> None:
        super().__init__()
        self.grid, self.table, self.line = grid, grid.table, grid.bar
        self.address = label(bold=True)
        self.address.setMinimumWidth(60)
        self.setLayout(row(self.address, self.line))
        self.cell = Address(0, 1, 1)
        """The one that is shown. Typed text is for that, even if a click has just chosen another."""
        self._refused = ""
        grid.selectionModel().currentChanged.connect(self._moved)
        grid.typing_ended.connect(self.refresh)
        self.line.entered.connect(self._enter)
        self.line.cancelled.connect(self._leave)
        self.line.focus_moved.connect(self._focus_moved)
        self.table.not_taken.connect(self._hand_back)

    def refresh(self) -> None:
        is_typed_in = self.line.isModified() or self.grid.line not in (None, self.line)
        if self.table.work.is_ready and self.grid.currentIndex().isValid() and not is_typed_in:
            self.cell = self.table.cell_at(self.grid.currentIndex())
            self.address.setText(self.cell.text)
            if self.line.text() != (content := self.table.typed(self.cell)):
                self.line.setText(content)
                self.line.setCursorPosition(0)

    def _moved(self) -> None:
        if self.line.hasFocus():
            self.grid.setFocus()
        self.line.setModified(False)
        self.refresh()

    def _take(self) -> bool:
        self.line.setModified(False)
        self._refused = ""
        return self.table.work.is_ready and self.table.enter({self.cell: self.line.text()})

    def _enter(self) -> None:
        if self._take():
            self._leave()
            self.grid.step_down()

    def _leave(self) -> None:
        self.line.setModified(False)
        self.grid.setFocus()
        self.refresh()

    def _focus_moved(self, here: bool) -> None:
        if not here and self.line.isModified() and self.line.text() != self._refused:
            self._take()
        elif not here:
            self.line.setModified(False)
            self.refresh()

    def _hand_back(self, cell: Address, text: str) -> None:
        """A formula that was refused is in the bar again, to be put right. Leaving it unchanged drops it."""

        def again() -> None:
            self.grid.select(area_of(cell))
            self.line.setFocus()
            self.line.setText(text)
            self.line.setModified(True)

        if text.startswith("=") and cell.sheet == self.table.sheet:
            self._refused = text
            QTimer.singleShot(0, self, again)
