"""A Sheet as a Qt table model. It formats only the cells in view, so its size does not matter."""

import math
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal

from engine.data.dataset import column_letter, iso_date
from engine.data.transforms.rows import ADDED
from engine.document.sheet.addresses import addresses
from engine.document.sheet.entries import with_entries
from engine.document.sheet.layout import Sheet, SheetColumn
from engine.document.sheet.typed_formulas import names_of
from engine.document.state import Document
from engine.formula.parser import MAX_LENGTH, FormulaError
from engine.message import msg
from gui import theme
from gui.language import local_date, tr, translator
from gui.sheet.formula_line import Coloured
from gui.widgets.basic import tip
from gui.widgets.glossary import meaning
from gui.workbench import Workbench

Index = QModelIndex | QPersistentModelIndex
_EMPTY_COLUMN = msg("Type a formula here, such as =D7^2 or news = D7^2, to add a column to the model.")
_REFERENCE_COLOURS = (0, 4, 2, 3, 1)
"""Of the charts' curves, those first that read best as text."""
_ROOT = QModelIndex()
# Looked up once: Qt asks for seven roles of every cell that it paints.
_DISPLAY, _EDIT, _ALIGN, _BACKGROUND, _TIP = (
    int(getattr(Qt.ItemDataRole, name + "Role"))
    for name in ("Display", "Edit", "TextAlignment", "Background", "ToolTip")
)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_EDITABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable


def _format_of(column: SheetColumn) -> str:
    chance = column.calculates and column.calculates.is_probability
    return "" if column.holds_dates else ".5f" if chance else _number_format(column.values)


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
    """An empty row follows the data, for adding more."""

    not_taken = Signal(str, int, int)
    """A formula that was refused, and where its mistake starts and ends."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.bench = bench
        self.sheet: Sheet | None = None
        self.filled_rows = 0
        self._formats: list[str] = []
        self._shape = [0, 0]
        self._tint = theme.tint("info")

    def show_sheet(self, sheet: Sheet) -> None:
        """Rows and columns come and go at the end, so the selection and the scroll position stay."""
        renamed = self.sheet is None or self.sheet.names != sheet.names
        shape = (len(sheet.positions) + sheet.reaches_the_end, len(sheet.columns))
        self._resize([min(pair) for pair in zip(shape, self._shape, strict=True)])
        self.sheet, self.filled_rows = sheet, len(sheet.positions)
        self._formats = [_format_of(column) for column in sheet.columns]
        self._resize(shape)
        if renamed:
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self._formats) - 1)

    def _resize(self, shape: Sequence[int]) -> None:
        for axis, (name, new, old) in enumerate(zip(("Rows", "Columns"), shape, self._shape, strict=True)):
            if new != old:
                change = ("Insert" if new > old else "Remove") + name
                getattr(self, "begin" + change)(_ROOT, min(new, old), max(new, old) - 1)
                self._shape[axis] = new
                getattr(self, "end" + change)()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self._shape[0]

    def columnCount(self, parent: Index = _ROOT) -> int:
        return self._shape[1]

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _ALIGN:
            return _RIGHT
        if self.sheet is None or role not in (_DISPLAY, _EDIT, _BACKGROUND):
            return None
        row, column = index.row(), self.sheet.columns[index.column()]
        if role == _BACKGROUND:
            return self._tint if column.calculates and row < self.filled_rows else None
        if row >= self.filled_rows:
            return ""
        if role == _EDIT and (formula := self.sheet.formula(row, index.column())):
            return f"= {formula}"
        value, style = column.values[row], self._formats[index.column()]
        if not style:
            return str(local_date(iso_date(value).replace("T", " ")))
        if not math.isfinite(value):
            return "#NUM!" if self.sheet.expression(row, index.column()) else ""
        style = ".15g" if role == _EDIT else style if abs(value) < 1e15 else ".4e"
        return translator().formats.number(format(value, style))

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if self.sheet is None or role not in (_DISPLAY, _TIP):
            return None
        if orientation == Qt.Orientation.Vertical:
            return str(self.sheet.number_of(section)) if role == _DISPLAY else tip(self.origin(section))
        column = self.sheet.columns[section]
        if role == _DISPLAY:
            return f"{column_letter(section)}  {column.title(translator()) or tr(msg('(new)'))}"
        if column.calculates:
            return tip(column.calculates.about or meaning(column.name))
        return tip(column.name or _EMPTY_COLUMN)

    def origin(self, row: int) -> str:
        """Where the row came from."""
        if self.sheet is None or row >= self.filled_rows:
            return msg("Type here to add a row")
        number = int(self.sheet.file_rows[row])
        return msg("Not in your file") if number == ADDED else msg("Row {row} of your file", row=number)

    def hint(self, index: Index) -> str:
        return _EMPTY_COLUMN if self.sheet and self.sheet.columns[index.column()].is_empty else ""

    def references(self, text: str) -> Coloured:
        """The cells that a formula names, each with its colour."""
        if self.sheet is None or "=" not in text or len(text) > MAX_LENGTH:
            return []
        cells = addresses(text, self.sheet, names_of(self.bench.document))
        distinct = dict.fromkeys((cell.columns, cell.rows) for cell in cells)
        colours = dict(zip(distinct, map(theme.curve, cycle(_REFERENCE_COLOURS)), strict=False))
        return [(cell, colours[cell.columns, cell.rows]) for cell in cells]

    def setData(self, index: Index, value: Any, role: int = _EDIT) -> bool:
        if (text := str(value).strip()) == self.data(index, _EDIT):
            return True
        top, left, formats = index.row(), index.column(), translator().formats
        return self.take(text, lambda d, sheet: with_entries(d, sheet, top, left, [[text]], formats))

    def enter(self, top: int, left: int, block: Sequence[Sequence[str]]) -> bool:
        """Put pasted text into the cells, as one edit."""
        return self.edit(lambda d, sheet: with_entries(d, sheet, top, left, block, translator().formats))

    def edit(self, change: Callable[[Document, Sheet], Document]) -> bool:
        """An edit that goes by the sheet as the user sees it."""
        sheet = self.sheet
        return sheet is not None and self.bench.edit(lambda document: change(document, sheet))

    def take(self, text: str, change: Callable[[Document, Sheet], Document]) -> bool:
        """The same for typed text. A formula that is refused is handed back, to be mended."""
        place = [len(text), len(text)]

        def noting_the_place(document: Document, sheet: Sheet) -> Document:
            try:
                return change(document, sheet)
            except FormulaError as mistake:
                place[:] = mistake.start, mistake.end
                raise

        if not (taken := self.edit(noting_the_place)) and "=" in text:
            self.not_taken.emit(text, *place)
        return taken
