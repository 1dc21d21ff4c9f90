"""What the grid's context menu and its shortcuts do to the selection."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from engine.document.sheet import entries
from engine.document.sheet.typed_formulas import without_column
from engine.formula.lines import LOGLIK
from engine.message import msg, plural
from gui.language import tr, translator
from gui.sheet.view import SheetView
from gui.widgets.basic import copy_rows

_Key = QKeySequence.StandardKey


class SheetCommands(QObject):
    def __init__(self, grid: SheetView, find: QAction, edit_model: Callable[[], object]) -> None:
        super().__init__(grid)
        self.grid, self.table, self.menu = grid, grid.table, QMenu(grid)
        self._add(msg("Cut"), self.cut, _Key.Cut)
        self._add(msg("Copy"), self.copy, _Key.Copy)
        self._add(msg("Paste"), self.paste, _Key.Paste)
        self._add(msg("Clear"), self.clear, "Del")
        self.menu.addSeparator()
        self.insert = self._add("", self.insert_rows, "Ctrl++")
        self.delete = self._add("", self.delete_rows, "Ctrl+-")
        self.menu.addSeparator()
        self._add(msg("Edit the model's formulas…"), edit_model)
        self.delete_own = self._add("", self._delete_column)
        self.menu.addAction(find)
        for part in (grid, grid.verticalHeader(), grid.horizontalHeader()):
            part.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            part.customContextMenuRequested.connect(partial(self._open, part))

    def _add(self, title: str, run: Callable[[], object], *keys: str | QKeySequence.StandardKey) -> QAction:
        action = self.menu.addAction(tr(title))
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: run())
        self.grid.addAction(action)
        return action

    def _open(self, part: QWidget, at: QPoint) -> None:
        grid, (rows, columns) = self.grid, self.grid.block()
        if part is grid.verticalHeader() and not rows.start <= grid.rowAt(at.y()) < rows.stop:
            grid.selectRow(grid.rowAt(at.y()))
        if part is grid.horizontalHeader() and not columns.start <= grid.columnAt(at.x()) < columns.stop:
            grid.selectColumn(grid.columnAt(at.x()))
        count, own = self._row_count, self._own_column
        self.insert.setText(
            tr(plural("Insert {count:,} row above", "Insert {count:,} rows above", count=count))
        )
        self.delete.setText(tr(plural("Delete {count:,} row", "Delete {count:,} rows", count=count)))
        self.delete_own.setText(tr(msg("Delete the column {name}", name=own or "")))
        self.delete_own.setVisible(own is not None)
        self.menu.popup((grid.viewport() if part is grid else part).mapToGlobal(at))

    @property
    def _row_count(self) -> int:
        rows = self.grid.block()[0]
        return int(rows.stop - rows.start)

    @property
    def _own_column(self) -> str | None:
        """The name of the current column, if it is one that the user added to the model."""
        sheet, at = self.table.sheet, self.grid.currentIndex().column()
        column = sheet.columns[at].calculates if sheet else None
        own = self.table.bench.document.structure.equation.columns.keys() - {LOGLIK}
        return column.defines if column and column.defines in own else None

    def copy(self) -> None:
        """Whole columns come with their names."""
        rows, columns = self.grid.block()
        if sheet := self.table.sheet:
            chosen = sheet.columns[columns]
            whole = rows.start == 0 and rows.stop >= self.table.filled_rows > 1
            names = [[column.title(translator()) for column in chosen]] * whole
            copy_rows([*names, *zip(*(column.values[rows] for column in chosen), strict=True)])

    def cut(self) -> None:
        self.copy()
        self.clear()

    def paste(self) -> None:
        rows, columns = self.grid.block()
        if (lines := QApplication.clipboard().text().splitlines()) and self._row_count:
            self.table.enter(rows.start, columns.start, [line.split("\t") for line in lines])

    def clear(self) -> None:
        self.table.edit(lambda document, sheet: entries.with_cleared(document, sheet, *self.grid.block()))

    def insert_rows(self) -> None:
        if count := self._row_count:
            top = self.grid.block()[0].start
            self.table.edit(lambda document, sheet: entries.with_rows_inserted(document, sheet, top, count))

    def delete_rows(self) -> None:
        rows = self.grid.block()[0]
        if self.table.edit(lambda document, sheet: entries.with_rows_deleted(document, sheet, rows)):
            self.grid.go_to(rows.start, self.grid.currentIndex().column())

    def _delete_column(self) -> None:
        if name := self._own_column:
            self.table.bench.edit(lambda document: without_column(document, name))
