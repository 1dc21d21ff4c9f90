"""The "Subject to" list, and the dialog that adds or changes a constraint."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from engine.document import edits
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.model.restrictions import kept_defaults, parsed
from engine.report import InputError, listing
from gui import theme
from gui.language import tr
from gui.widgets.basic import button, column, label, named, row
from gui.widgets.messages import Form
from gui.workbench import Workbench


class ConstraintDialog(Form):
    def __init__(self, parent: QWidget, bench: Workbench, old: Constraint | None) -> None:
        super().__init__(parent, msg("Change constraint") if old else msg("Add constraint"))
        self.bench, self.old = bench, old
        self.text = QLineEdit(old.text if old else "", placeholderText="alpha + beta <= 0.99")
        named(self.text, msg("Constraint"))
        names = listing(bench.document.structure.names, most=40)
        self.arrange(
            self.text,
            label(
                msg("Compare two formulas with <, <=, =, >= or >. They may use {names}.", names=names),
                wrap=True,
            ),
        )
        self.setMinimumWidth(480)

    def apply(self) -> None:
        if not (text := self.text.text().strip()):
            raise InputError(msg("Type a constraint, such as alpha + beta <= 0.99."))
        changed = edits.with_constraint(self.bench.document, self.old, text)
        self.bench.edit(lambda _: changed)


class ConstraintList(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.constraints: list[Constraint] = []
        self.list = QListWidget()
        named(self.list, msg("Constraints"))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.add = button(
            msg("Add"), lambda: ConstraintDialog(self, bench, None).open(), msg("Add a constraint.")
        )
        self.change = button(msg("Change"), self._change, msg("Change the selected constraint."))
        self.delete = button(msg("Delete"), self._delete, msg("Delete the selected constraint."))
        about = msg("Put all values, bounds and constraints back to this model's defaults.")
        self.reset = button(msg("Reset"), lambda: bench.edit(edits.with_defaults), about)
        buttons = row(self.add, self.change, self.delete, self.reset)
        self.setLayout(column(label(msg("Subject to"), bold=True), self.list, buttons))
        self.list.itemDoubleClicked.connect(self._change)
        bench.changed.connect(self._refresh)
        bench.previewed.connect(self._refresh)

    def _refresh(self) -> None:
        model, preview = self.bench.document.model, self.bench.preview
        defaults = [c for c in kept_defaults(model, self.bench.document.structure) if not c.bounds]
        constraints = [*defaults, *parsed(self.bench.document.structure, model.constraints)]
        if constraints != self.constraints:
            self.constraints = constraints
            self.list.clear()
            self.list.addItems([c.text for c in constraints])
        self.list.setFixedHeight(min(max(len(constraints), 2), 5) * (self.fontMetrics().height() + 2) + 8)
        for i, constraint in enumerate(constraints):
            broken = preview is not None and any(c.text == constraint.text for c in preview.broken)
            self.list.item(i).setText(constraint.text + tr(msg("   (not met)")) * broken)
            self.list.item(i).setData(
                Qt.ItemDataRole.ForegroundRole, theme.accent("problem") if broken else None
            )
        for control in (self.change, self.delete):
            control.setEnabled(bool(constraints))

    def _chosen(self) -> Constraint | None:
        if self.list.selectedItems() or len(self.constraints) == 1:
            return self.constraints[max(self.list.currentRow(), 0)]
        self.bench.refused.emit(InputError(msg("Select a constraint in the list first.")))
        return None

    def _change(self) -> None:
        if chosen := self._chosen():
            ConstraintDialog(self, self.bench, chosen).open()

    def _delete(self) -> None:
        if chosen := self._chosen():
            self.bench.edit(lambda document: edits.with_constraint(document, chosen, None))
