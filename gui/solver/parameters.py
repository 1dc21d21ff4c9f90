"""The changing cells: each parameter's value, whether it is fixed, and its bounds."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from engine.data.numbers import parse_number
from engine.document import edits
from engine.document.state import Document
from engine.message import msg
from engine.model.restrictions import kept_defaults, limits_of, user_bounds
from engine.report import InputError, listing
from gui import theme
from gui.language import local_number, tr
from gui.widgets.basic import named, tip
from gui.widgets.glossary import meaning
from gui.workbench import Workbench

VALUE, FIXED, MINIMUM, MAXIMUM = range(4)


def _figures(value: float) -> str:
    """Six figures, unless they would make 0.9999999 look like 1."""
    short = f"{value:.6g}"
    return local_number(f"{value:.10g}" if abs(float(short)) == 1 else short)


class ParameterTable(QTableWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(0, 4)
        self.bench = bench
        self.names: tuple[str, ...] = ()
        self.values: dict[str, float] = {}
        self._filling = False
        named(self, msg("Parameters"))
        self.setStyleSheet(theme.empty_boxes())
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self.setTabKeyNavigation(False)
        for j, (title, term) in enumerate(
            (
                (msg("Value"), msg("Start")),
                (msg("Fixed"), msg("Fixed")),
                (msg("Min"), msg("Min")),
                (msg("Max"), msg("Max")),
            )
        ):
            self.setHorizontalHeaderItem(j, _item(tr(title), meaning(term)))
            self.setColumnWidth(
                j, self.fontMetrics().horizontalAdvance(tr(msg("Fixed")) if j == FIXED else "0.00000") + 16
            )
        self.horizontalHeader().setSectionResizeMode(VALUE, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.verticalHeader().setMaximumWidth(130)
        self.itemChanged.connect(self._typed)
        bench.changed.connect(self._refresh)
        bench.previewed.connect(self._refresh)

    def cell(self, name: str, column: int) -> QTableWidgetItem:
        item = self.item(self.names.index(name), column)
        assert item is not None
        return item

    def _lay_out(self, names: tuple[str, ...]) -> None:
        self.names = names
        self.setRowCount(len(names))
        for i, name in enumerate(names):
            self.setVerticalHeaderItem(i, _item(name, meaning(name) or name))
            for j in range(self.columnCount()):
                self.setItem(i, j, item := _item(""))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            box = self.cell(name, FIXED)
            box.setFlags(box.flags() & ~Qt.ItemFlag.ItemIsEditable)
        rows = len(names) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth())

    def _refresh(self) -> None:
        document, preview = self.bench.document, self.bench.preview
        model, structure = document.model, document.structure
        # A preview of an earlier model has values that are not this one's; a running solve's are.
        current = preview if preview and preview.document.inputs == document.inputs else None
        live = current.values if current and self.bench.jobs.busy("solve") else {}
        self.values = {**(current.values if current else self.values), **model.start, **model.fix, **live}
        bounds = [*kept_defaults(model, structure), *user_bounds(model, structure)]
        self._filling = True
        if structure.names != self.names:
            self._lay_out(structure.names)
        for name in self.names:
            self.cell(name, VALUE).setText(_figures(self.values[name]) if name in self.values else "")
            self.cell(name, FIXED).setCheckState(
                Qt.CheckState.Checked if name in model.fix else Qt.CheckState.Unchecked
            )
            for j, limit in zip((MINIMUM, MAXIMUM), limits_of(name, bounds), strict=True):
                self.cell(name, j).setText(local_number(limit or ""))
            self._flag(name, [c.text for c in (current.broken if current else ()) if name in c.names])
        self._filling = False

    def _flag(self, name: str, broken: list[str]) -> None:
        cell = self.cell(name, VALUE)
        cell.setData(Qt.ItemDataRole.BackgroundRole, theme.tint("problem") if broken else None)
        cell.setData(Qt.ItemDataRole.ForegroundRole, theme.accent("problem") if broken else None)
        cell.setToolTip(
            tip(msg("This value breaks {constraints}", constraints=listing(broken))) if broken else ""
        )

    def _typed(self, item: QTableWidgetItem) -> None:
        if not self._filling:
            name, column = self.names[item.row()], item.column()
            self.bench.edit(lambda document: self._entered(document, name, column))
            self._refresh()

    def _entered(self, document: Document, name: str, column: int) -> Document:
        if column in (MINIMUM, MAXIMUM):
            low, high = (self.cell(name, j).text().strip() or None for j in (MINIMUM, MAXIMUM))
            return edits.with_limits(document, name, (low, high))
        fixed = self.cell(name, FIXED).checkState() == Qt.CheckState.Checked
        if column == FIXED and name in self.values:
            return edits.with_value(document, name, self.values[name], fixed)
        if not (text := self.cell(name, VALUE).text().strip()):
            raise InputError(
                msg("{name} needs a value. Type a number, or press Reset for the defaults.", name=name)
            )
        return edits.with_value(document, name, parse_number(text), fixed)


def _item(text: str, about: str = "") -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setToolTip(tip(about))
    return item
