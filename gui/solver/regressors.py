"""The variance's regressors: a line for each, the row that they are read on, and a menu that adds more."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from engine.data.selection import settle
from engine.data.transforms.dummies import WEEKDAYS, is_dummy
from engine.data.typed_dates import typed_date
from engine.document import edits, regressors
from engine.document.opening import with_squared
from engine.document.state import Document
from engine.formula.equation import regressor_index, regressor_name
from engine.message import msg
from gui.language import tr, translator
from gui.widgets.basic import Rows, button, clear, column, holding, label, line_edit, named, row, tip
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.workbench import Workbench

_DAYS = (msg("Monday"), msg("Tuesday"), msg("Wednesday"), msg("Thursday"), msg("Friday"))


class Regressors(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench, self.lines, self.menu = bench, column(), QMenu(self)
        self.menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
        self.menu.setToolTipsVisible(True)
        self.menu.aboutToShow.connect(self._fill_menu)
        self.add = button(msg("Add a regressor"), lambda: None)
        self.add.setMenu(self.menu)
        about = msg("The same row is for what is known beforehand, such as a dummy for a weekday.")
        self.lag = Choice(msg("Regressors read on"), self._pick_lag, about)
        self.setLayout(column(self.lines, last := row(self.add, self.lag)))
        last.setStretch(1, 1)
        self._shown: object = None

    def fill(self, document: Document) -> None:
        structure, lag = document.structure, document.model.x_lag
        typed = structure.entry.name == "formula"
        self.add.setEnabled(not typed)
        self.add.setToolTip(
            tip(
                msg("Press Edit, and write x[-1], x2[-1], ... in the formula.")
                if typed
                else msg("Another column, or a dummy, in the equation of the variance.")
            )
        )
        lags = {lag: msg("{count} rows before", count=lag), 1: msg("The row before"), 0: msg("The same row")}
        self.lag.offer(lags, lag)
        self.lag.setVisible(structure.entry.any_regressors)
        count = max((regressor_index(name) + 1 for name in structure.equation.regressors), default=0)
        names, chosen = [c.name for c in document.dataset.columns], document.selection.x
        removable = count > regressors.fewest_regressors(document.model)
        if (shown := (names, chosen, count, removable)) != self._shown:
            self._shown = shown
            clear(self.lines)
            for i in range(min(count, len(chosen) + 1)):
                self.lines.addWidget(self._line(i, names, chosen[i] if i < len(chosen) else None, removable))

    def _line(self, index: int, names: list[str], chosen: str | None, removable: bool) -> QWidget:
        name, columns = regressor_name(index), self.bench.document.dataset.columns
        dummy = any(column.name == chosen and is_dummy(column.values) for column in columns)
        choice = Choice(msg("Regressor {name}", name=name), partial(self._pick, index))
        choice.setPlaceholderText(tr(msg("Choose a column")))
        choice.offer(dict(zip(names, names, strict=True)), chosen)
        about = msg(
            "Use the square of this column, such as realized variance in place of realized volatility."
        )
        square = button(msg("Square it"), partial(self._square, index), about)
        square.setEnabled(chosen is not None and not dummy)
        title = label(msg("Column for {name}", name=name))
        title.setMinimumWidth(title.fontMetrics().horizontalAdvance(tr(msg("Column for {name}", name="x0"))))
        line = row(title, choice, square)
        line.setStretch(1, 1)
        if removable:
            about = msg("Remove {name}", name=name)
            line.addWidget(remove := named(button("×", partial(self._remove, index), about), about))
            remove.setFixedWidth(remove.sizeHint().height())
        return holding(line)

    def _fill_menu(self) -> None:
        document = self.bench.document
        self.menu.clear()
        dummies = [
            self.menu.addAction(
                tr(msg("Dummies for the weekdays")), partial(self._add, regressors.ALL_WEEKDAYS)
            ),
            (days := self.menu.addMenu(tr(msg("A dummy for one weekday")))).menuAction(),
            self.menu.addAction(
                tr(msg("A dummy for before or after a date…")), lambda: PeriodDialog(self, self.bench).open()
            ),
        ]
        for name, title in zip(WEEKDAYS, _DAYS, strict=False):
            days.addAction(tr(title), partial(self._add, name))
        for action in dummies:
            action.setEnabled(document.dataset.dates is not None)
        split = self.menu.addAction(tr(msg("Continuous and jump parts of rv")), self._split)
        split.setEnabled(regressors.has_jump_parts(document.dataset))
        split.setToolTip(
            tip(msg("Two regressors in place of the present ones. It needs the columns rv and bv."))
        )
        self.menu.addSeparator()
        for name in (c.name for c in document.dataset.columns if c.name not in document.selection.x):
            self.menu.addAction(name.replace("&", "&&"), partial(self._add, name))

    def _add(self, name: str) -> None:
        self.bench.edit(lambda document: regressors.with_added(document, [name]))

    def _split(self) -> None:
        self.bench.edit_in_background(lambda document, _: regressors.with_jump_parts(document))

    def _pick(self, index: int, name: str) -> None:
        chosen = self.bench.document.selection
        x = (*chosen.x[:index], name, *chosen.x[index + 1 :])
        self.bench.edit(lambda d: edits.with_selection(d, settle(d.dataset, replace(chosen, x=x))))

    def _remove(self, index: int) -> None:
        chosen = self.bench.document.selection.x
        self.bench.edit(lambda d: regressors.with_regressors(d, (*chosen[:index], *chosen[index + 1 :])))

    def _square(self, index: int) -> None:
        self.bench.edit_in_background(lambda document, _: with_squared(document, index))

    def _pick_lag(self, lag: int) -> None:
        self.bench.edit(lambda document: edits.with_parts(document, x_lag=lag))


class PeriodDialog(Form):
    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, msg("A dummy for a period"))
        self.bench = bench
        self.side = Choice(msg("It is 1"), lambda _: None)
        sides = {
            "from": msg("on and after the date"),
            "after": msg("after the date"),
            "before": msg("before the date"),
        }
        self.side.offer(sides, "from")
        self.side.setMinimumContentsLength(22)
        dates = bench.document.dataset.dates
        assert dates is not None
        middle = dates[len(dates) // 2].astype("datetime64[D]").item()
        self.date = line_edit(msg("Date"), hint=translator().formats.day(middle))
        form = Rows()
        form.add_named(self.date, self.side)
        self.arrange(form)

    def apply(self) -> None:
        day = typed_date(self.date.text().strip(), translator().formats, last=self.side.value == "after")
        changed = regressors.with_added(self.bench.document, [f"{self.side.value} {day}"])
        self.bench.edit(lambda _: changed)
