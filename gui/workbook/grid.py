"""The grid of a workbook's sheet, with the keys of a spreadsheet."""

from bisect import bisect_left, bisect_right
from functools import partial

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPalette,
    QPen,
)
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QMenu,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from engine.document.workbook import edits
from engine.message import msg
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.values import is_number
from gui.language import tr
from gui.sheet.formula_line import FormulaBar, FormulaLine
from gui.widgets.basic import copy_rows, named
from gui.workbook.table import CellTable, Index

_Move, _Select = QAbstractItemView.CursorAction, QItemSelectionModel.SelectionFlag
_STEPS = {_Move.MoveUp: (-1, 0), _Move.MoveDown: (1, 0), _Move.MoveLeft: (0, -1), _Move.MoveRight: (0, 1)}
_EDITOR_WIDTH = 280
_FARTHEST_SPILL, _USUAL_WIDTH, _MARGIN, _MEASURED_ROWS = 14, 9.0, 4, 40


def area_of(cell: Address) -> Area:
    return Area(*cell, *cell[1:])


class _Spilling(QStyledItemDelegate):
    """As in Excel, text runs on over the empty cells to its right, and a number that does not fit is not cut."""

    def __init__(self, grid: "CellGrid") -> None:
        super().__init__(grid)
        self.grid, self.table = grid, grid.table

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        line = named(FormulaLine(self.table.references, parent), msg("Cell"))
        line.setMinimumWidth(min(_EDITOR_WIDTH, parent.width() - option.rect.left()))
        line.textChanged.connect(self.grid.bar.setText)
        self.grid.keep_focus_away(True)
        return line

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        value = self.table.work.cells.values.get(self.table.cell_at(index))
        if isinstance(value, str):
            option.text = ""
        elif option.fontMetrics.horizontalAdvance(option.text) > option.rect.width() - 2 * _MARGIN:
            option.text = "###"

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        values, here = self.table.work.cells.values, self.table.cell_at(index)
        leftwards = (here._replace(column=here.column - i) for i in range(_FARTHEST_SPILL))
        origin = next((cell for cell in leftwards if cell in values), here)
        if isinstance(text := values.get(origin), str):
            is_selected = option.state & QStyle.StateFlag.State_Selected
            role = QPalette.ColorRole.HighlightedText if is_selected else QPalette.ColorRole.Text
            left = self.grid.columnViewportPosition(origin.column - 1) + _MARGIN
            painter.save()
            painter.setClipRect(option.rect)
            painter.setFont(self.table.font_of(origin))
            painter.setPen(option.palette.color(role))
            room = option.rect.adjusted(left - option.rect.left(), 0, 0, 0)
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text[:400])
            painter.restore()


class CellGrid(QTableView):
    typing_ended = Signal()
    clicked_on = Signal()
    """The mouse has finished selecting."""

    def __init__(self, table: CellTable) -> None:
        super().__init__()
        self.table, self.work = table, table.work
        self.bar = named(FormulaBar(table.references), msg("Formula of the selected cell"))
        self.bar.focus_moved.connect(self.keep_focus_away)
        self.bar.textChanged.connect(lambda: self.viewport().update())
        self._pointed_from: Address | None = None
        self.setModel(table)
        self.setItemDelegate(_Spilling(self))
        named(self, msg("Sheet"))
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            # A header asks whether its whole column is selected, cell by cell.
            header.setSelectionModel(QItemSelectionModel(table, self))
            header.setResizeContentsPrecision(0)

    def fit_columns(self, only_wider: bool = False) -> None:
        """Their author's widths, or more where the numbers need it in our font."""
        book, metrics, sheet = self.work.cells.book, self.fontMetrics(), self.table.sheet
        digit, values = metrics.horizontalAdvance("0"), self.work.cells.values
        for column in range(1, min(self.table.columnCount(), 256) + 1):
            rows = book.rows.get((sheet, column), [])
            cells = (Address(sheet, row, column) for row in rows[:_MEASURED_ROWS] + rows[-5:])
            texts = [self.table.shown(cell) for cell in cells if is_number(values.get(cell))]
            needed = max(map(metrics.horizontalAdvance, texts), default=-3 * digit) + 3 * digit
            own = min(book.widths.get((sheet, column), _USUAL_WIDTH), 100) * digit
            least = self.columnWidth(column - 1) if only_wider else round(own)
            self.setColumnWidth(column - 1, max(least, needed))

    @property
    def areas(self) -> list[Area]:
        selection = self.selectionModel().selection()
        ranges = (selection.at(i) for i in range(selection.count()))
        return [
            Area(self.table.sheet, r.top() + 1, r.left() + 1, r.bottom() + 1, r.right() + 1) for r in ranges
        ]

    def _index_of(self, row: int, column: int) -> QModelIndex:
        rows, columns = self.table.size
        return self.table.index(min(max(row, 1), rows) - 1, min(max(column, 1), columns) - 1)

    def select(self, area: Area) -> None:
        first, last = self._index_of(area.top, area.left), self._index_of(area.bottom, area.right)
        is_in_view = self.viewport().rect().contains(self.visualRect(first))
        self.selectionModel().setCurrentIndex(first, _Select.NoUpdate)
        self.selectionModel().select(QItemSelection(first, last), _Select.ClearAndSelect)
        if not is_in_view:
            self.bring_into_view()

    def bring_into_view(self) -> None:
        """The current cell, with the labels before it, and with as much of the top left corner as fits."""
        here = self.table.cell_at(self.currentIndex())
        for index in (
            self._index_of(1, 1),
            self._index_of(here.row + 3, here.column + 1),
            self.currentIndex(),
        ):
            self.scrollTo(index)

    @property
    def line(self) -> FormulaLine | None:
        """The one that is being typed in."""
        line = self.bar if self.bar.hasFocus() else self.indexWidget(self.currentIndex())
        return line if isinstance(line, FormulaLine) else None

    def keep_focus_away(self, typing: bool) -> None:
        """While a formula is typed, a click on a cell or on a scroll bar must not end it."""
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus if typing else Qt.FocusPolicy.StrongFocus)
        self.viewport().update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (
            self.line
            and self.line.awaits_a_cell
            and (index := self.indexAt(event.position().toPoint())).isValid()
        ):
            self._pointed_from = self.table.cell_at(index)
            self.mouseMoveEvent(event)
        else:
            self.setFocus()
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pointed_from is None:
            super().mouseMoveEvent(event)
        elif self.line and (index := self.indexAt(event.position().toPoint())).isValid():
            sheets, rows, columns = zip(self._pointed_from, self.table.cell_at(index), strict=True)
            self.line.point_at(Area(sheets[0], min(rows), min(columns), max(rows), max(columns)).text)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pointed_from is None:
            super().mouseReleaseEvent(event)
            self.clicked_on.emit()
        self._pointed_from = None

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self.viewport()) as painter:
            for place, colour in self.table.references(self.line.text()) if self.line else ():
                corners = zip(place.rows or (), place.columns, strict=True)
                first, last = (self.visualRect(self._index_of(*corner)) for corner in corners)
                painter.setPen(QPen(colour, 2))
                painter.drawRect(first.united(last).adjusted(1, 1, 0, 0))

    def moveCursor(
        self, action: QAbstractItemView.CursorAction, modifiers: Qt.KeyboardModifier
    ) -> QModelIndex:
        """With Ctrl, to the last filled cell that way."""
        if not (modifiers & Qt.KeyboardModifier.ControlModifier and action in _STEPS):
            return super().moveCursor(action, modifiers)
        (down, across), book = _STEPS[action], self.work.cells.book
        sheet, row, column = self.table.cell_at(self.currentIndex())
        if across:
            return self._index_of(row, book.extents[sheet][1] if across > 0 else 1)
        rows = book.rows.get((sheet, column), [])
        ahead = rows[bisect_right(rows, row) :] if down > 0 else rows[: bisect_left(rows, row)][::-1]
        run = sum(each == row + down * (i + 1) for i, each in enumerate(ahead))
        return self._index_of(row + down * run if run else ahead[0] if ahead else row, column)

    def selectionCommand(self, index: QModelIndex, event: object = None) -> QItemSelectionModel.SelectionFlag:  # type: ignore[override]
        if isinstance(event, QKeyEvent):
            is_extending = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            return _Select.SelectCurrent if is_extending else _Select.ClearAndSelect
        return super().selectionCommand(index, event)  # type: ignore[arg-type]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.key() == Qt.Key.Key_D and event.modifiers() == Qt.KeyboardModifier.ControlModifier:
            self.fill_down()
        elif event.key() == Qt.Key.Key_Delete:
            self.clear_cells()
        elif event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif self.state() != QAbstractItemView.State.EditingState:
            self.step_down()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        self.keep_focus_away(self.bar.hasFocus())
        super().closeEditor(editor, hint)
        self.typing_ended.emit()
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            self.step_down()

    def step_down(self) -> None:
        self.setCurrentIndex(self.moveCursor(_Move.MoveDown, Qt.KeyboardModifier.NoModifier))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for title, action in {
            msg("Copy"): self.copy,
            msg("Paste"): self.paste,
            msg("Clear"): self.clear_cells,
            msg("Fill down (Ctrl+D)"): self.fill_down,
        }.items():
            menu.addAction(tr(title), action)
        menu.popup(event.globalPos())

    def copy(self) -> None:
        """Values, as numbers in full."""
        cells = self.work.cells

        def copied(cell: Address) -> float | str:
            value, look = cells.values.get(cell), cells.book.looks.get(cell)
            return value if is_number(value) and not (look and look.is_date) else self.table.shown(cell)

        for area in self.areas[:1]:
            lines = (area._replace(top=row, bottom=row) for row in range(area.top, area.bottom + 1))
            copy_rows([*map(copied, line.cells())] for line in lines)

    def paste(self) -> None:
        lines = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
        for sheet, top, left, _, _ in self.areas[:1]:
            texts = ((i, j, text) for i, line in enumerate(lines) for j, text in enumerate(line))
            self.table.enter({Address(sheet, top + i, left + j): text for i, j, text in texts})

    def clear_cells(self) -> None:
        filled = self.work.cells.values
        self.table.enter({cell: "" for area in self.areas for cell in area.cells() if cell in filled})

    def fill_down(self) -> None:
        """One row alone takes the row above it."""
        for area in self.areas[:1]:
            whole = area._replace(top=max(area.top - 1, 1)) if area.height == 1 else area
            self.work.edit(partial(edits.filled_down, cells=self.work.cells, area=whole))
