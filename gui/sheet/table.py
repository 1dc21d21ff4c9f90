"""A Sheet as a Qt table model. It formats only the cells in view, so its size does not matter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from engine.data.dataset import column_letter, iso_date
from engine.data.numbers import parse_like
from engine.document.opening import with_cells
from engine.document.sheet.layout import Sheet, SheetColumn
from engine.document.state import Document
from engine.message import msg
from engine.report import InputError
from gui import theme
from gui.language import local_date, translator
from gui.widgets.basic import tip
from gui.widgets.glossary import meaning
from gui.workbench import Workbench

Index = QModelIndex | QPersistentModelIndex
LOCKED = msg(
    "Only data cells can be changed here, not calculated columns. To correct a date, change the "
    "file and reload it."
)
_ROOT = QModelIndex()
# Looked up once: Qt asks for seven roles of every cell that it paints.
_DISPLAY, _EDIT, _ALIGN, _BACKGROUND, _TIP = (
    int(getattr(Qt.ItemDataRole, name + "Role"))
    for name in ("Display", "Edit", "TextAlignment", "Background", "ToolTip")
)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LOCKED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _LOCKED | Qt.ItemFlag.ItemIsEditable


def _format_of(column: SheetColumn) -> str:
    chance = column.calculates and column.calculates.is_probability
    return "" if column.values.dtype.kind == "M" else ".5f" if chance else _number_format(column.values)


def _number_format(values: Any) -> str:
    """One format for a whole column, so that the decimal marks line up."""
    sample = np.abs(values[:: len(values) // 500 + 1])
    sample = sample[np.isfinite(sample) & (sample > 0)]
    size = float(np.sort(sample)[len(sample) * 9 // 10]) if len(sample) else 1.0
    if not 1e-5 < size < 1e13:
        return ".4e"
    most = max(2, 4 - math.floor(math.log10(size)))
    return f",.{next((n for n in range(most) if (sample.round(n) == sample).all()), most)}f"


class SheetModel(QAbstractTableModel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.bench = bench
        self.sheet: Sheet | None = None
        self._formats: list[str] = []
        self._rows = 0
        self._tint = theme.tint("info")

    def show_sheet(self, sheet: Sheet) -> None:
        """The same shape keeps the selection and the scroll position."""
        reshaped = (len(sheet.positions), len(sheet.columns)) != (self._rows, len(self._formats))
        renamed = self.sheet is None or self.sheet.names != sheet.names
        if reshaped:
            self.beginResetModel()
        self.sheet, self._rows = sheet, len(sheet.positions)
        self._formats = [_format_of(column) for column in sheet.columns]
        if reshaped:
            self.endResetModel()
        elif renamed:
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self._formats) - 1)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self._rows

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self._formats)

    def holds_data(self, column: int) -> bool:
        return (
            self.sheet is not None
            and bool(self._formats[column])
            and not self.sheet.columns[column].calculates
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if index.isValid() and self.holds_data(index.column()) else _LOCKED

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _ALIGN:
            return _RIGHT
        if self.sheet is None or role not in (_DISPLAY, _EDIT, _BACKGROUND):
            return None
        column = self.sheet.columns[index.column()]
        if role == _BACKGROUND:
            return self._tint if column.calculates else None
        value, style = column.values[index.row()], self._formats[index.column()]
        if not style:
            return str(local_date(iso_date(value).replace("T", " ")))
        if not math.isfinite(value):
            return "#NUM!" if self.sheet.expression(index.row(), index.column()) else ""
        style = ".15g" if role == _EDIT else style if abs(value) < 1e15 else ".4e"
        return translator().formats.number(format(value, style))

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if self.sheet is None or role not in (_DISPLAY, _TIP):
            return None
        if orientation == Qt.Orientation.Vertical:
            return (
                str(self.sheet.row_numbers[section])
                if role == _DISPLAY
                else tip(msg("Row {row} of your file", row=int(self.sheet.file_rows[section])))
            )
        column = self.sheet.columns[section]
        if role == _TIP:
            return tip(column.calculates.about or meaning(column.name) if column.calculates else column.name)
        return f"{column_letter(section)}  {column.title(translator())}"

    def describe(self, index: QModelIndex) -> tuple[str, str]:
        """The cell's address, and its formula or else its full value."""
        if (sheet := self.sheet) is None or not index.isValid():
            return "", ""
        formula = sheet.formula(index.row(), index.column())
        address = sheet.address(index.row(), index.column())
        return address, f"= {formula}" if formula else self.data(index, _EDIT)

    def setData(self, index: Index, value: Any, role: int = _EDIT) -> bool:
        return value == self.data(index, _EDIT) or self.enter(index.row(), index.column(), [[str(value)]])

    def enter(self, top: int, left: int, block: Sequence[Sequence[str]]) -> bool:
        """Put typed or pasted text into data cells, as one edit. An empty text clears its cell."""
        sheet = self.sheet
        assert sheet is not None

        def change(document: Document) -> Document:
            if top + len(block) > self._rows:
                raise InputError(
                    msg(
                        "{count:,} rows do not fit below this cell. To add rows, use Paste as new data.",
                        count=len(block),
                    )
                )
            columns = {}
            for j in range(max(map(len, block))):
                if left + j >= self.columnCount() or not self.holds_data(left + j):
                    raise InputError(LOCKED)
                column = sheet.columns[left + j]
                near = column.values[max(top - 20, 0) : top + len(block) + 20]
                typical = (
                    float(np.median(np.abs(near[np.isfinite(near)]))) if np.isfinite(near).any() else 0.0
                )
                texts = [cells[j].strip() if j < len(cells) else "" for cells in block]
                columns[column.name] = [parse_like(text, typical) if text else math.nan for text in texts]
            return with_cells(document, sheet.positions[top:][: len(block)], columns)

        return self.bench.edit(change)
