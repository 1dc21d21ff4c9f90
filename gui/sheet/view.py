"""The grid, with the keys of a spreadsheet."""

from PySide6.QtCore import QItemSelectionModel, QItemSelectionRange, QModelIndex, Qt
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QMenu,
    QTableView,
    QWidget,
)

from engine.message import msg
from engine.report import InputError
from gui.language import tr, translator
from gui.sheet.table import LOCKED, SheetModel
from gui.widgets.basic import copy_rows, named

_Move = QAbstractItemView.CursorAction
_Hint = QAbstractItemDelegate.EndEditHint


class SheetView(QTableView):
    def __init__(self, table: SheetModel) -> None:
        super().__init__()
        self.table = table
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

    def fit_columns(self) -> None:
        metrics, rows = self.fontMetrics(), self.table.rowCount()
        for j in range(self.table.columnCount()):
            texts = [self.table.data(self.table.index(i, j)) for i in {0, rows // 2, rows - 1}]
            texts.append(self.table.headerData(j, Qt.Orientation.Horizontal))
            self.setColumnWidth(j, min(max(88, 22 + max(map(metrics.horizontalAdvance, texts))), 220))

    def moveCursor(
        self, action: QAbstractItemView.CursorAction, modifiers: Qt.KeyboardModifier
    ) -> QModelIndex:
        here, last_row, last_column = (
            self.currentIndex(),
            self.table.rowCount() - 1,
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
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() == Qt.Key.Key_Delete:
            self.clear_cells()
        elif event.text().strip().isalnum() and not self.table.holds_data(self.currentIndex().column()):
            self.table.bench.refused.emit(InputError(LOCKED))
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif self.state() != QAbstractItemView.State.EditingState:
            self._step_down()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        if hint == _Hint.SubmitModelCache:
            self._step_down()

    def _step_down(self) -> None:
        self.setCurrentIndex(super().moveCursor(_Move.MoveDown, Qt.KeyboardModifier.NoModifier))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for title, action in (
            (msg("Copy"), self.copy),
            (msg("Paste"), self.paste),
            (msg("Clear"), self.clear_cells),
        ):
            menu.addAction(tr(title), action)
        menu.popup(event.globalPos())

    def _block(self) -> QItemSelectionRange | None:
        selection = self.selectionModel().selection()
        if not selection.count():
            return None
        ranges = [selection.at(i) for i in range(selection.count())]
        first = self.table.index(min(r.top() for r in ranges), min(r.left() for r in ranges))
        return QItemSelectionRange(
            first, self.table.index(max(r.bottom() for r in ranges), max(r.right() for r in ranges))
        )

    def copy(self) -> None:
        """Whole columns come with their names."""
        if (block := self._block()) is not None and (sheet := self.table.sheet):
            columns = sheet.columns[block.left() : block.right() + 1]
            names = (
                [[column.title(translator()) for column in columns]]
                if block.height() == self.table.rowCount() > 1
                else []
            )
            copy_rows(
                [*names, *zip(*(c.values[block.top() : block.bottom() + 1] for c in columns), strict=True)]
            )

    def paste(self) -> None:
        lines = QApplication.clipboard().text().splitlines()
        if lines and (block := self._block()) is not None:
            self.table.enter(block.top(), block.left(), [line.split("\t") for line in lines])

    def clear_cells(self) -> None:
        if (block := self._block()) is not None:
            self.table.enter(block.top(), block.left(), [[""] * block.width()] * block.height())
