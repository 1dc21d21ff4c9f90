"""The changing cells, each with its author's label and its value."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from engine.document.workbook import edits
from engine.document.workbook.number_formats import displayed_plainly
from engine.message import msg
from engine.workbook.labels import label_of
from gui.language import tr, translator
from gui.widgets.basic import named
from gui.workbook.work import WorkbookWork

CELL, LABEL, VALUE = range(3)
_MOST_SHOWN = 7


class ChangingTable(QTableWidget):
    def __init__(self, work: WorkbookWork) -> None:
        super().__init__(0, 3)
        self.work = work
        named(self, msg("Changing cells"))
        self.setHorizontalHeaderLabels([*map(tr, (msg("Cell"), msg("Label"), msg("Value")))])
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionResizeMode(CELL, QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(LABEL, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(VALUE, self.fontMetrics().horizontalAdvance("-0.000000E-00") + 20)
        self.itemChanged.connect(self._typed)
        work.changed.connect(self._refresh)

    def _refresh(self) -> None:
        changing, cells = self.work.changing, self.work.cells
        self.blockSignals(True)
        self.setRowCount(len(changing))
        for i, (name, cell) in enumerate(changing.items()):
            value = displayed_plainly(cells.values.get(cell), translator().formats)
            for j, text in enumerate((name, label_of(cells.book, cell), value)):
                self._item(i, j).setText(text)
        self.blockSignals(False)
        rows = min(len(changing), _MOST_SHOWN) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth())
        self.setVisible(bool(changing))

    def _item(self, i: int, j: int) -> QTableWidgetItem:
        if (item := self.item(i, j)) is None:
            self.setItem(i, j, item := QTableWidgetItem())
            if j == VALUE:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            else:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        return item

    def _typed(self, item: QTableWidgetItem) -> None:
        work, texts = self.work, {[*self.work.changing.values()][item.row()]: item.text()}
        work.edit(lambda workbook: edits.with_texts(workbook, work.cells, texts, translator().formats))
        self._refresh()
