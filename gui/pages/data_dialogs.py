"""The dialogs that add to the data: a column from a formula, and columns of a second file."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from engine.data.dataset import Dataset
from engine.data.detection.roles import default_column
from engine.data.options import Ambiguous
from engine.data.selection import Selection
from engine.data.transforms.derived import reference
from engine.data.transforms.realized import MEASURES, is_intraday, usual_minutes
from engine.document.opening import read, with_step
from engine.document.state import DataStep, Document, Source
from engine.message import completed, msg
from engine.report import InputError
from gui.widgets.basic import Rows, label, line_edit, named, row, tick_list, tip
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.widgets.numbers import CountBox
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
        super().__init__(parent, bench, msg("Add a column"))
        names = [reference(column.name) for column in bench.document.dataset.columns]
        self.name = line_edit(msg("Name"), hint=msg("Mid rate"))
        self.formula = QLineEdit(placeholderText=f"({names[0]} + {names[-1]}) / 2")
        self.columns = named(QListWidget(), msg("Columns"))
        self.columns.addItems(names)
        self.columns.itemClicked.connect(self._insert)
        form = Rows()
        form.add(msg("Name"), self.name)
        form.add(msg("Formula"), self.formula)
        form.add(msg("Click to insert"), self.columns)
        about = msg(
            "Use + - * / ^ and ABS, SQRT, LN, EXP, MIN, MAX, IF. {name}[-1] is the row before.", name=names[0]
        )
        self.arrange(form, label(about, wrap=True, muted=True))

    def _insert(self, item: QListWidgetItem) -> None:
        self.formula.insert(item.text())
        self.formula.setFocus()

    def step(self) -> DataStep:
        return DataStep("column", name=self.name.text(), formula=self.formula.text())


class RealizedDialog(StepDialog):
    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, bench, msg("Realized volatility"))
        self.intraday = Intraday()
        self.intraday.offer(bench.document.dataset, bench.document.selection)
        about = msg(
            "Each day becomes one row, with its return and three measures of its volatility: rv, bv and medrv."
        )
        self.arrange(label(about, wrap=True), self.intraday)

    def step(self) -> DataStep:
        return DataStep("realized", self.intraday.prices.value, minutes=self.intraday.minutes.count)


class Intraday(QWidget):
    """Which prices realized measures come from, and at what step."""

    def __init__(self) -> None:
        super().__init__()
        self.prices = Choice(msg("Prices"), lambda _: None)
        self.minutes = CountBox(
            msg("Minutes"), 480, msg("The step of the returns that a day's measures add up.")
        )
        self.setLayout(
            layout := row(
                label(msg("Prices")), self.prices, label(msg("Minutes between returns")), self.minutes
            )
        )
        layout.setStretch(1, 1)

    def offer(self, dataset: Dataset, selection: Selection) -> None:
        self.prices.offer(
            {c.name: c.name for c in dataset.columns}, selection.column or default_column(dataset)
        )
        self.minutes.showing(usual_minutes(dataset))


class JoinDialog(StepDialog):
    """A file of prices within the day, joined to daily data, offers its realized measures."""

    def __init__(self, parent: QWidget, bench: Workbench, source: Source) -> None:
        super().__init__(parent, bench, msg("Join a file by date"))
        self.source, self.realizing = source, False
        self.sheet, self.intraday = Choice(msg("Sheet"), lambda name: self._read(sheet=name)), Intraday()
        self.summary, self.columns = label(msg("Reading…"), wrap=True), tick_list(msg("Columns"))
        self.arrange(self.sheet, self.summary, self.intraday, self.columns)
        self.sheet.hide()
        self.intraday.hide()
        self._read()

    def _read(self, **options: Any) -> None:
        self.message.hide()
        self.source = replace(self.source, options=replace(self.source.options, **options))
        self.bench.jobs.start("read", partial(read, self.source), self._list, self._failed)

    def _list(self, other: Dataset) -> None:
        self.sheet.offer({name: name for name in other.sheets}, other.sheet)
        self.sheet.setVisible(len(other.sheets) > 1)
        self.realizing = is_intraday(other) and not is_intraday(self.bench.document.dataset)
        self.intraday.setVisible(self.realizing)
        text = msg("Tick the columns of {name} to add. A date that it lacks stays empty.")
        if self.realizing:
            text = msg("Tick the daily realized measures of {name} to add. A date that it lacks stays empty.")
        self.summary.setText(completed(text, name=other.name))
        self.columns.clear()
        if self.realizing:
            self.intraday.offer(other, Selection())
        for name in MEASURES if self.realizing else [column.name for column in other.columns]:
            item = QListWidgetItem(name, self.columns)
            item.setToolTip(tip(MEASURES[name] if self.realizing else ""))
            ticked = self.realizing or len(other.columns) == 1
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

    def _failed(self, refusal: InputError) -> None:
        if isinstance(refusal, Ambiguous):
            self.message.ask(refusal, self._read)
        else:
            super()._failed(refusal)

    def step(self) -> DataStep:
        items = map(self.columns.item, range(self.columns.count()))
        ticked = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        step = DataStep("join", path=self.source.path, options=self.source.options, columns=ticked)
        if self.realizing:
            return replace(step, name=self.intraday.prices.value, minutes=self.intraday.minutes.count)
        return step
