"""The workbook's constraints, and Solver's dialog for one: a cell, a relation and a limit."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QWidget

from engine.document.workbook import edits
from engine.message import msg
from gui.widgets.basic import button, column, label, line_edit, named, row
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.workbook.work import WorkbookWork


class ConstraintDialog(Form):
    def __init__(self, parent: QWidget, work: WorkbookWork, old: str | None, selected: str = "") -> None:
        super().__init__(parent, msg("Change constraint") if old else msg("Add constraint"))
        self.work, self.old = work, old
        left, relation, right = edits.sides_of(old or selected)
        self.left, self.right = line_edit(msg("Cell reference"), left), line_edit(msg("Constraint"), right)
        self.relation = Choice(msg("Relation"), lambda _: None)
        self.relation.offer({each: each for each in edits.RELATIONS}, relation)
        self.relation.setMinimumContentsLength(2)
        about = msg("Each side is a cell, a range, a number or a formula, such as H3 + H4.")
        fields = row(
            column(label(msg("Cell reference")), self.left),
            column(None, self.relation),
            column(label(msg("Constraint")), self.right),
        )
        self.arrange(fields, label(about, wrap=True, muted=True))
        self.setMinimumWidth(480)
        self.left.selectAll()

    def apply(self) -> None:
        work, parts = self.work, (self.left.text(), self.relation.value, self.right.text())
        text = edits.constraint_from(work.workbook, *parts, work.cells.book)
        work.edit(lambda workbook: edits.with_constraint(workbook, self.old, text))


class ConstraintList(QWidget):
    def __init__(self, work: WorkbookWork, selected: Callable[[], str]) -> None:
        """`selected` names the cells that are selected in the sheet."""
        super().__init__()
        self.work, self.texts = work, tuple[str, ...]()
        self.list = named(QListWidget(), msg("Constraints"))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.add = button(
            msg("Add"),
            lambda: ConstraintDialog(self, work, None, selected()).open(),
            msg("Add a constraint."),
        )
        self.change = button(msg("Change"), self._change, msg("Change the selected constraint."))
        self.delete = button(msg("Delete"), self._delete, msg("Delete the selected constraint."))
        self.list.setFixedHeight(3 * self.add.sizeHint().height() + 12)
        buttons = column(self.add, self.change, self.delete)
        self.setLayout(column(label(msg("Subject to"), bold=True), row(self.list, buttons)))
        self.list.itemDoubleClicked.connect(self._change)
        work.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if (texts := self.work.workbook.setup.constraints) != self.texts:
            self.texts, before = texts, self.list.currentRow()
            self.list.clear()
            self.list.addItems(texts)
            self.list.setCurrentRow(min(max(before, 0), len(texts) - 1))
        for control in (self.change, self.delete):
            control.setEnabled(bool(texts))

    def _change(self) -> None:
        ConstraintDialog(self, self.work, self.texts[self.list.currentRow()]).open()

    def _delete(self) -> None:
        old = self.texts[self.list.currentRow()]
        self.work.edit(lambda workbook: edits.with_constraint(workbook, old, None))
