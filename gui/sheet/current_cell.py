"""The formula bar: it shows the current cell, of the grid or a named one, and takes what is typed for it."""

from PySide6.QtCore import QModelIndex, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from engine.document.sheet.column import shown_name
from engine.document.sheet.typed_formulas import with_named_formula
from engine.formula.expression import Node
from gui.language import tr
from gui.sheet.named_cells import NamedCells
from gui.sheet.view import SheetView
from gui.widgets.basic import label, row


class CurrentCell(QWidget):
    typing_ended = Signal()

    def __init__(self, grid: SheetView, named: NamedCells) -> None:
        super().__init__()
        self.grid, self.named, self.table, self.line = grid, named, grid.table, grid.bar
        self.address, self.origin = label(bold=True), label(muted=True)
        self.address.setMinimumWidth(60)
        self.setLayout(row(self.address, self.line, self.origin))
        self._cell: QModelIndex | Node = QModelIndex()
        """The one that is shown. Typed text is for that, even if a click has just chosen another."""
        self._handed_back = False
        grid.selectionModel().currentChanged.connect(self._moved)
        grid.pressed.connect(named.clearSelection)
        grid.typing_ended.connect(self.refresh)
        named.itemSelectionChanged.connect(self.refresh)
        named.itemDoubleClicked.connect(lambda: self.line.setFocus())
        self.line.entered.connect(self._enter)
        self.line.cancelled.connect(self._leave)
        self.line.focus_moved.connect(self._focus_moved)
        self.table.not_taken.connect(self._hand_back)

    @property
    def is_typed_in(self) -> bool:
        return self.grid.cell_line is not None or self.line.isModified() or self._handed_back

    def refresh(self) -> None:
        sheet, index = self.table.sheet, self.grid.currentIndex()
        if sheet is None or not index.isValid() or self.is_typed_in:
            return
        self._cell = cell = self.named.chosen or index
        self.address.setText(
            shown_name(cell) if isinstance(cell, Node) else sheet.address(cell.row(), cell.column())
        )
        if self.line.text() != (content := self._content()):
            self.line.setText(content)
            self.line.setCursorPosition(0)
        self.line.setPlaceholderText(tr(self.table.hint(index)))
        at = index.row()
        as_in_file = at < self.table.filled_rows and sheet.file_rows[at] == sheet.row_numbers[at]
        self.origin.setText(self.table.origin(at))
        self.origin.setVisible(not as_in_file and cell is index)

    def _content(self) -> str:
        if isinstance(self._cell, Node):
            return f"= {self.table.sheet.named_formula(self._cell)}" if self.table.sheet else ""
        return str(self.table.data(self._cell, Qt.ItemDataRole.EditRole))

    def _moved(self) -> None:
        if self.line.hasFocus():
            self.grid.setFocus()
        self.named.clearSelection()
        self.refresh()

    def _take(self) -> bool:
        cell, text = self._cell, self.line.text().strip()
        self.line.setModified(False)
        if not isinstance(cell, Node):
            return cell.isValid() and self.table.setData(cell, text)
        return text == self._content() or self.table.take(
            text, lambda d, sheet: with_named_formula(d, sheet, cell, text)
        )

    def _enter(self) -> None:
        if self._take():
            self._leave()
            if not isinstance(self._cell, Node):
                self.grid.step()

    def _leave(self) -> None:
        self.line.setModified(False)
        self.grid.setFocus()

    def _focus_moved(self, here: bool) -> None:
        if not here:
            self._handed_back = False
            if self.line.isModified():
                self._take()
            self.refresh()
            self.typing_ended.emit()

    def _hand_back(self, text: str, start: int, end: int) -> None:
        """The refused formula is in the bar again, with its mistake selected. Leaving it unchanged drops it."""
        cell = self._cell

        def again() -> None:
            if isinstance(cell, Node):
                self.named.choose(cell)
            else:
                self.grid.go_to(cell.row(), cell.column())
            self.line.setFocus()
            self._handed_back = True
            self.line.setText(text)
            self.line.setSelection(start, end - start)

        QTimer.singleShot(0, self, again)
