"""The grid, with the keys and the mouse of a spreadsheet."""

from PySide6.QtCore import QEvent, QItemSelectionModel, QModelIndex, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from engine.message import msg
from gui.sheet.formula_line import FormulaBar, FormulaLine
from gui.sheet.table import Index, SheetModel
from gui.widgets.basic import named

_Move = QAbstractItemView.CursorAction
_Hint = QAbstractItemDelegate.EndEditHint
_STEPS = {_Hint.SubmitModelCache: (1, 0), _Hint.EditNextItem: (0, 1), _Hint.EditPreviousItem: (0, -1)}
"""Where Enter, Tab and Shift+Tab lead from a cell that was typed in."""


class _CellTyping(QStyledItemDelegate):
    """The line in a cell grows with its text, which the formula bar repeats."""

    def __init__(self, grid: "SheetView") -> None:
        super().__init__(grid)
        self.grid = grid
        self.was_taken = True

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        line = named(FormulaLine(self.grid.table.references, parent), msg("Cell"))
        line.textChanged.connect(self._follow)
        self.grid.keep_focus_away(True)
        return line

    def _follow(self, text: str) -> None:
        self.grid.bar.setText(text)
        if (line := self.grid.cell_line) is not None:
            room = self.grid.viewport().width() - line.x()
            line.resize(
                max(line.width(), min(line.fontMetrics().horizontalAdvance(text) + 24, room)), line.height()
            )

    def updateEditorGeometry(self, editor: QWidget, option: QStyleOptionViewItem, index: Index) -> None:
        super().updateEditorGeometry(editor, option, index)
        if isinstance(editor, FormulaLine) and editor.text():
            self._follow(editor.text())

    def setModelData(self, editor: QWidget, model: object, index: Index) -> None:
        assert isinstance(editor, FormulaLine)
        self.was_taken = self.grid.table.setData(index, editor.text())

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut and QApplication.focusWidget() is self.grid.bar:
            # The typing goes on in the bar.
            self.grid.bar.setModified(True)
            self.closeEditor.emit(editor, _Hint.NoHint)
            return False
        return super().eventFilter(editor, event)


class SheetView(QTableView):
    typing_ended = Signal()

    def __init__(self, table: SheetModel, bar: FormulaBar) -> None:
        super().__init__()
        self.table, self.bar, self.typing = table, bar, _CellTyping(self)
        self._pointed_from: QModelIndex | None = None
        self.setItemDelegate(self.typing)
        bar.textChanged.connect(self._repaint)
        bar.focus_moved.connect(self.keep_focus_away)
        self.setModel(table)
        named(self, msg("Sheet"))
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            # A header asks whether its whole column is selected, cell by cell: seconds, on a million rows.
            header.setSelectionModel(QItemSelectionModel(table, self))
            header.setResizeContentsPrecision(0)

    @property
    def cell_line(self) -> FormulaLine | None:
        line = self.indexWidget(self.currentIndex())
        return line if isinstance(line, FormulaLine) else None

    @property
    def line(self) -> FormulaLine | None:
        """The one that is being typed in."""
        return self.bar if self.bar.hasFocus() else self.cell_line

    def keep_focus_away(self, typing: bool) -> None:
        """While a formula is typed, a click on a cell or on a scroll bar must not end it."""
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus if typing else Qt.FocusPolicy.StrongFocus)
        self._repaint()

    def _repaint(self) -> None:
        self.viewport().update()

    def block(self) -> tuple[slice, slice]:
        """The rows and the columns that are selected."""
        selection = self.selectionModel().selection()
        if not (ranges := [selection.at(i) for i in range(selection.count())]):
            return slice(0, 0), slice(0, 0)
        rows = slice(min(r.top() for r in ranges), max(r.bottom() for r in ranges) + 1)
        return rows, slice(min(r.left() for r in ranges), max(r.right() for r in ranges) + 1)

    def go_to(self, row: int, column: int) -> None:
        index = self.table.index(
            min(row, self.table.rowCount() - 1), min(column, self.table.columnCount() - 1)
        )
        self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def fit_columns(self) -> None:
        metrics, rows = self.fontMetrics(), self.table.filled_rows
        for j in range(self.table.columnCount()):
            texts = [self.table.data(self.table.index(i, j)) for i in {0, rows // 2, rows - 1}]
            texts.append(self.table.headerData(j, Qt.Orientation.Horizontal))
            self.setColumnWidth(j, min(max(88, 22 + max(map(metrics.horizontalAdvance, texts))), 220))

    def moveCursor(
        self, action: QAbstractItemView.CursorAction, modifiers: Qt.KeyboardModifier
    ) -> QModelIndex:
        here, last_row, last_column = (
            self.currentIndex(),
            self.table.filled_rows - 1,
            self.table.columnCount() - 1,
        )
        edges = {
            _Move.MoveUp: (0, here.column()),
            _Move.MoveDown: (last_row, here.column()),
            _Move.MoveLeft: (here.row(), 0),
            _Move.MoveRight: (here.row(), last_column),
        }
        if modifiers & Qt.KeyboardModifier.ControlModifier and action in edges:
            return self.table.index(*edges[action])
        return super().moveCursor(action, modifiers)

    def selectionCommand(self, index: QModelIndex, event: object = None) -> QItemSelectionModel.SelectionFlag:  # type: ignore[override]
        if isinstance(event, QKeyEvent) and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return QItemSelectionModel.SelectionFlag.ClearAndSelect
        return super().selectionCommand(index, event)  # type: ignore[arg-type]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
            if event.key() == Qt.Key.Key_F2:
                self._go_on_from_the_end()
        elif self.state() != QAbstractItemView.State.EditingState:
            self.step()

    def _go_on_from_the_end(self) -> None:
        """Qt selects all of a cell that is opened, so that the first key would wipe it out."""
        if line := self.cell_line:
            line.end(False)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        taken, self.typing.was_taken = self.typing.was_taken, True
        self.keep_focus_away(self.bar.hasFocus())
        super().closeEditor(editor, _Hint.NoHint)
        if taken and hint in _STEPS:
            self.step(*_STEPS[hint])
        self.typing_ended.emit()

    def step(self, down: int = 1, right: int = 0) -> None:
        self.go_to(self.currentIndex().row() + down, max(self.currentIndex().column() + right, 0))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        line, cell = self.line, self.indexAt(event.position().toPoint())
        if line and line.awaits_a_cell and cell.isValid() and event.button() == Qt.MouseButton.LeftButton:
            self._pointed_from = cell
            self._point(event.position().toPoint())
        else:
            self.setFocus()
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.line is None:
            super().mouseDoubleClickEvent(event)
            self._go_on_from_the_end()
        else:
            self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pointed_from is None:
            super().mouseMoveEvent(event)
        else:
            self._point(event.position().toPoint())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pointed_from is None:
            super().mouseReleaseEvent(event)
        self._pointed_from = None

    def _point(self, at: QPoint) -> None:
        """Put in the reference of the cell that was pressed, or of the range from there down or up to `at`."""
        start, end, sheet = self._pointed_from, self.indexAt(at), self.table.sheet
        if start is not None and end.isValid() and sheet and self.line:
            rows = sorted({start.row(), end.row()})
            self.line.point_at(":".join(sheet.address(row, start.column()) for row in rows))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if (line := self.line) is None or (sheet := self.table.sheet) is None:
            return
        with QPainter(self.viewport()) as painter:
            for cell, colour in self.table.references(line.text()):
                rows = cell.rows_in(sheet)
                if rows.start < rows.stop and cell.columns[1] < len(sheet.columns):
                    corners = zip((rows.start, rows.stop - 1), cell.columns, strict=True)
                    first, last = (self.visualRect(self.table.index(*corner)) for corner in corners)
                    painter.setPen(QPen(colour, 2))
                    painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 45))
                    painter.drawRect(first.united(last).adjusted(1, 1, 0, 0))
