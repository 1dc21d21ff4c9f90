"""The top of the Solver panel: which series, and which model of it."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFormLayout, QLabel, QToolButton, QWidget

from engine.data.selection import settle
from engine.distributions import DISTRIBUTIONS
from engine.document import edits
from engine.document.regressors import with_variance
from engine.document.state import Document
from engine.message import msg
from engine.model.catalogue import find_entry, plain_entries
from engine.model.mean import USUAL_MEANS
from engine.model.structure import Structure
from engine.model.transitions import MOST_REGIMES
from gui.language import local_number, tr
from gui.solver.formula_editor import FormulaEditor, equation_html
from gui.solver.model_list import ModelChoice
from gui.solver.model_options import ModelOptions
from gui.solver.orders import OrdersDialog
from gui.solver.regressors import Regressors
from gui.widgets.basic import (
    Rows,
    button,
    row,
    tip,
)
from gui.widgets.choices import Choice, Ticks
from gui.workbench import Workbench

_ORDERS, _TYPED = object(), object()


class ModelForm(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.series = Choice(msg("Series"), self._pick_column, msg("The column whose volatility you want."))
        about = msg("Prices are turned into percent log returns. Returns are used as they are.")
        self.kind = Choice(msg("Prices or returns"), lambda kind: self._select(kind=kind, scale=1.0), about)
        self.variance = ModelChoice(self._pick_variance)
        self.dist = Choice(msg("Errors"), lambda name: self._change(dist=name))
        self.mean = Choice(msg("Mean"), self._pick_mean)
        about = msg("Columns to add to the mean, each with a coefficient b1, b2, ...")
        self.mean_x = Ticks(
            msg("Regressors"), lambda names: self._select(mean_x=names), about, msg("No regressors")
        )
        self.regimes = Choice(msg("Regimes"), lambda count: self._change(regimes=count))
        self.options, self.regressors = ModelOptions(self._change), Regressors(bench)
        self.more = QToolButton(autoRaise=True)
        self.more.setText(tr(msg("More options")))
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.setToolTip(
            tip(msg("A risk premium, a transform, variance targeting, regressors and dummies."))
        )
        self.more.clicked.connect(lambda: self._show_folded(bench.document))
        self.equation = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.edit = button(
            msg("Edit…"), self.edit_formula, msg("Change the model's formulas, or type your own.")
        )
        self.form = Rows(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.form.add(msg("Series"), row(self.series, self.kind))
        self.form.add(msg("Model"), row(self.variance, self.dist))
        self.form.add(msg("Mean"), row(self.mean, self.mean_x))
        self.form.add(msg("Regimes"), row(self.regimes, self.more))
        self.form.addRow(self.options)
        self.form.addRow(self.regressors)
        self.form.addRow(formula := row(self.equation, self.edit))
        formula.setStretch(0, 1)
        self._folded_for = bench.generation, False
        bench.changed.connect(self._refresh)

    def _refresh(self) -> None:
        document = self.bench.document
        chosen, model, structure = document.selection, document.model, document.structure
        self.series.offer({c.name: c.name for c in document.dataset.columns}, chosen.column)
        kinds = {"price": msg("Prices"), "return": msg("Returns"), "difference": msg("Changes")}
        self.kind.offer(
            {
                k: (tr(t) + local_number(f" × {chosen.scale:g}") * (k == chosen.kind and chosen.scale != 1))
                for k, t in kinds.items()
            },
            chosen.kind,
        )
        entry = find_entry(model.variance)
        entries: dict[Any, str] = {e.name: e.title for e in plain_entries()} | {entry.name: entry.title}
        self.variance.offer(
            entries | {_ORDERS: msg("More lags…"), _TYPED: msg("Type a formula…")}, entry.name
        )
        self.variance.setToolTip(tip(entry.about))
        self._show_parts(structure, model.mean)
        others = (
            c.name for c in document.dataset.columns if c.name != chosen.column or c.name in chosen.mean_x
        )
        self.mean_x.offer([*others], chosen.mean_x)
        self.equation.setText(equation_html(structure.equation))
        self._fit_equation()
        self._show_folded(document)

    def _fit_equation(self) -> None:
        """The form does not ask a wrapped label in a nested row how high it must be."""
        self.equation.setMinimumHeight(0)
        self.equation.setMinimumHeight(self.equation.heightForWidth(max(self.equation.width() - 20, 250)) + 4)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_equation()

    def _show_parts(self, structure: Structure, mean: str) -> None:
        """A choice that the model's own lines replace, or rule out, is disabled and says why."""
        if structure.equation.has_own_likelihood:
            about = msg("The line for lnL takes the place of the errors. Remove it to choose them here.")
            _disable(self.dist, msg("Your own lnL"), about)
        elif structure.entry.errors:
            _disable(self.dist, structure.dist.title, msg("This model is built on these errors."))
        else:
            about = msg(
                "The distribution of the shocks. Daily returns usually need the heavy tails of Student-t."
            )
            _offer(
                self.dist,
                {name: dist.title for name, dist in DISTRIBUTIONS.items()},
                structure.dist.name,
                about,
            )
        if structure.has_chosen_mean:
            means: dict[Any, str] = USUAL_MEANS | {mean: USUAL_MEANS.get(mean, mean.upper())}
            about = msg("The model of the return itself. Constant suits most series.")
            _offer(self.mean, means | {_ORDERS: msg("More lags…")}, mean, about)
        else:
            about = msg("The model's own lines take the place of the mean. Press Edit to change them.")
            _disable(self.mean, msg("In the formulas"), about)
        counts = {
            n: msg("{n}, switching", n=n) if n > 1 else msg("1, no switching")
            for n in range(1, MOST_REGIMES + 1)
        }
        if structure.mean_reads_variance:
            _disable(self.regimes, counts[1], msg("A mean that reads the variance allows no regimes."))
        else:
            about = msg("States such as calm and turbulent, each with its own variance and errors.")
            _offer(self.regimes, counts, structure.regimes, about)

    def _show_folded(self, document: Document) -> None:
        """It unfolds when an option comes into use, and folds when another document has none."""
        model = document.model
        in_use = bool(model.in_mean or model.transform or model.targeting)
        generation, was_in_use = self._folded_for
        if in_use > was_in_use or generation != self.bench.generation:
            self.more.setChecked(in_use)
        self._folded_for = self.bench.generation, in_use
        is_open = self.more.isChecked()
        self.more.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.options.fill(document)
        self.regressors.fill(document)
        self.form.setRowVisible(self.options, is_open)
        self.form.setRowVisible(self.regressors, is_open or bool(document.structure.equation.regressors))

    def _select(self, **changes: Any) -> None:
        self.bench.edit(lambda d: edits.with_selection(d, settle(d.dataset, replace(d.selection, **changes))))

    def _change(self, **parts: Any) -> None:
        if any(getattr(self.bench.document.model, key) != value for key, value in parts.items()):
            self.bench.edit(lambda document: edits.with_parts(document, **parts))

    def _pick_column(self, name: str) -> None:
        if name != self.bench.document.selection.column:
            self._select(column=name, kind=None, scale=1.0)

    def _pick_variance(self, name: object) -> None:
        if name is _TYPED or name == "formula":
            self.edit_formula()
        elif name is _ORDERS:
            OrdersDialog(self, self.bench, "variance").open()
        elif name != self.bench.document.model.variance:
            self.bench.edit(lambda document: with_variance(document, str(name)))
        self._refresh()

    def _pick_mean(self, name: object) -> None:
        if name is _ORDERS:
            OrdersDialog(self, self.bench, "mean").open()
        else:
            self._change(mean=name)
        self._refresh()

    def edit_formula(self) -> None:
        FormulaEditor(self, self.bench).open()


def _offer(choice: Choice, choices: dict[Any, str], current: Any, about: str) -> None:
    choice.offer(choices, current)
    choice.setToolTip(tip(about))
    choice.setEnabled(True)


def _disable(choice: Choice, text: str, about: str) -> None:
    _offer(choice, {None: text}, None, about)
    choice.setEnabled(False)
