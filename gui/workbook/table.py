"""One sheet of the workbook as a table: its cells as their author formatted them, with ours marked."""

import re
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont

from engine.document.sheet.addresses import Address as Named
from engine.document.workbook import edits
from engine.document.workbook.cell_text import as_typed
from engine.document.workbook.number_formats import displayed
from engine.message import msg
from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, Area, letters
from engine.workbook.cells.book import Look
from engine.workbook.cells.values import is_number
from engine.workbook.setups import areas_in
from gui import theme
from gui.language import translator
from gui.sheet.formula_line import Coloured
from gui.widgets.basic import tip
from gui.workbook.work import WorkbookWork

Index = QModelIndex | QPersistentModelIndex
MARKS = {
    "good": msg("Objective"),
    "info": msg("Changing cells"),
    "warning": msg("Likely mistake"),
}
"""By the level whose colour they have."""
_Role, _Side = Qt.ItemDataRole, Qt.AlignmentFlag
_SPARE_ROWS, _SPARE_COLUMNS = 40, 14
_RANGE = re.compile(r"(?<![\w.!$:])\$?[A-Za-z]{1,3}\$?\d+(?::\$?[A-Za-z]{1,3}\$?\d+)?(?![\w(!])")
_ROOT = QModelIndex()


class CellTable(QAbstractTableModel):
    not_taken = Signal(object, str)
    """A cell, and the text that was refused for it."""

    def __init__(self, work: WorkbookWork) -> None:
        super().__init__()
        self.work, self.sheet, self.size = work, 0, (0, 0)
        self._mistakes: list[tuple[Area, str]] = []
        self._changing: set[Address] = set()

    def show_sheet(self, sheet: int) -> None:
        rows, columns = self.work.cells.book.extents[sheet]
        size = min(rows + _SPARE_ROWS, LAST_ROW), min(columns + _SPARE_COLUMNS, LAST_COLUMN)
        self._changing, self._mistakes = {*self.work.changing.values()}, self.work.workbook.marked
        if (sheet, size) != (self.sheet, self.size):
            self.beginResetModel()
            self.sheet, self.size = sheet, size
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self.size[0]

    def columnCount(self, parent: Index = _ROOT) -> int:
        return self.size[1]

    def cell_at(self, index: Index) -> Address:
        return Address(self.sheet, index.row() + 1, index.column() + 1)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole:
            return letters(section + 1) if orientation == Qt.Orientation.Horizontal else str(section + 1)
        return _Side.AlignCenter if role == _Role.TextAlignmentRole else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable

    def shown(self, cell: Address) -> str:
        cells = self.work.cells
        return displayed(cell, cells.values.get(cell), cells.book, translator().formats)

    def typed(self, cell: Address) -> str:
        return as_typed(cell, self.work.typed_book, translator().formats)

    def font_of(self, cell: Address) -> QFont:
        font = QFont()
        font.setBold(self.work.cells.book.looks.get(cell, Look()).is_bold)
        return font

    def _mark(self, cell: Address) -> tuple[str, str] | None:
        """Its level, and its explanation."""
        for _, text in (each for each in self._mistakes if each[0].holds(cell)):
            return "warning", text
        level = "good" if cell == self.work.objective else "info" if cell in self._changing else None
        return (level, MARKS[level]) if level else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        cell = self.cell_at(index)
        if role == _Role.DisplayRole:
            return self.shown(cell)
        if role == _Role.EditRole:
            return self.typed(cell)
        if role == _Role.FontRole:
            return self.font_of(cell)
        if role == _Role.TextAlignmentRole:
            value = self.work.cells.values.get(cell)
            return (_Side.AlignRight if is_number(value) else _Side.AlignHCenter) | _Side.AlignVCenter
        if role in (_Role.BackgroundRole, _Role.ToolTipRole) and (mark := self._mark(cell)):
            return mark_colour(mark[0]) if role == _Role.BackgroundRole else tip(mark[1])
        return None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        return self.enter({self.cell_at(index): str(value)})

    def enter(self, texts: Mapping[Address, str]) -> bool:
        work, formats = self.work, translator().formats
        is_taken = work.edit(lambda workbook: edits.with_texts(workbook, work.cells, texts, formats))
        if not is_taken and len(texts) == 1:
            self.not_taken.emit(*next(iter(texts.items())))
        return is_taken

    def references(self, text: str) -> Coloured:
        """The cells of this sheet that a formula names, each with its colour. It may be half typed."""
        found, colours, unused = [], dict[Area, QColor](), map(theme.curve, cycle((0, 4, 2, 3)))
        for match in _RANGE.finditer(text) if text.startswith("=") and self.work.is_ready else ():
            for area in areas_in(match[0], self.work.cells.book, self.sheet) or ():
                colours[area] = colours.get(area) or next(unused)
                place = Named(match[0], match.span(), (area.left, area.right), (area.top, area.bottom))
                found.append((place, colours[area]))
        return found


def mark_colour(level: str) -> QColor:
    return theme.mixed(theme.accent(level), 0.3)
