"""The dialogs that add to the data: a column from a formula, and columns of a second file."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QListWidget, QListWidgetItem, QWidget

from engine.data.dataset import Dataset
from engine.data.derived import reference
from engine.data.options import Ambiguous
from engine.document.opening import read, with_step
from engine.document.state import DataStep, Document, Source
from engine.report import InputError
from gui.widgets import Choice, Form, label
from gui.workbench import Workbench


class StepDialog(Form):
    """OK works the step out in the background, and the dialog stays to say why if it fails."""

    def __init__(self, parent: QWidget, bench: Workbench, title: str) -> None:
        super().__init__(parent, title)
        self.bench = bench
        self.setMinimumWidth(560)
        self.rejected.connect(lambda: bench.jobs.drop("read"))

    def step(self) -> DataStep:
        raise NotImplementedError

    def accept(self) -> None:
        self.bench.jobs.start(
            "read", partial(with_step, self.bench.document, self.step()), self._done, self._failed
        )

    def _done(self, document: Document) -> None:
        self.bench.edit(lambda _: document)
        QDialog.accept(self)

    def _failed(self, refusal: InputError) -> None:
        self.message.say(refusal)


class ColumnDialog(StepDialog):
    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, bench, "Add a column")
        names = [reference(column.name) for column in bench.document.dataset.columns]
        self.name = QLineEdit(placeholderText="Mid rate")
        self.formula = QLineEdit(placeholderText=f"({names[0]} + {names[-1]}) / 2")
        self.columns = QListWidget()
        self.columns.addItems(names)
        self.columns.itemClicked.connect(self._insert)
        form = QFormLayout()
        form.addRow("Name", self.name)
        form.addRow("Formula", self.formula)
        form.addRow("Click to insert", self.columns)
        about = f"Use + - * / ^ and ABS, SQRT, LN, EXP, MIN, MAX, IF. {names[0]}[-1] is the row before."
        self.arrange(form, label(about, wrap=True, muted=True))

    def _insert(self, item: QListWidgetItem) -> None:
        self.formula.insert(item.text())
        self.formula.setFocus()

    def step(self) -> DataStep:
        return DataStep("column", name=self.name.text(), formula=self.formula.text())


class JoinDialog(StepDialog):
    def __init__(self, parent: QWidget, bench: Workbench, source: Source) -> None:
        super().__init__(parent, bench, "Join a file by date")
        self.source = source
        self.sheet = Choice("Sheet", lambda name: self._read(sheet=name))
        self.summary, self.columns = label("Reading…", wrap=True), QListWidget()
        self.arrange(self.sheet, self.summary, self.columns)
        self.sheet.hide()
        self._read()

    def _read(self, **options: Any) -> None:
        self.message.hide()
        self.source = replace(self.source, options=replace(self.source.options, **options))
        self.bench.jobs.start("read", partial(read, self.source), self._list, self._failed)

    def _list(self, other: Dataset) -> None:
        self.sheet.offer({name: name for name in other.sheets}, other.sheet)
        self.sheet.setVisible(len(other.sheets) > 1)
        self.summary.setText(f"Tick the columns of {other.name} to add. A date that it lacks stays empty.")
        self.columns.clear()
        for column in other.columns:
            item = QListWidgetItem(column.name, self.columns)
            item.setCheckState(Qt.CheckState.Checked if len(other.columns) == 1 else Qt.CheckState.Unchecked)

    def _failed(self, refusal: InputError) -> None:
        if isinstance(refusal, Ambiguous):
            self.message.ask(refusal, self._read)
        else:
            super()._failed(refusal)

    def step(self) -> DataStep:
        items = map(self.columns.item, range(self.columns.count()))
        ticked = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        return DataStep("join", path=self.source.path, options=self.source.options, columns=ticked)
