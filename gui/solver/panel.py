"""The Solver panel: the model, the objective, the changing cells, the constraints, and Solve."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine.document.sheet.preview import Preview
from engine.document.solving import can_run_longer
from engine.estimate.method import METHODS
from engine.message import figure, msg, plural
from gui.solver.constraints import ConstraintList
from gui.solver.derived import DerivedValues
from gui.solver.model_form import ModelForm
from gui.solver.options import OptionsDialog
from gui.solver.parameters import ParameterTable
from gui.widgets.basic import (
    button,
    column,
    for_window,
    holding,
    label,
    row,
    scrolling,
    tip,
)
from gui.widgets.choices import Choice
from gui.widgets.glossary import meaning
from gui.widgets.messages import Message
from gui.workbench import Workbench


class SolverPanel(QWidget):
    results_wanted = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.model, self.parameters, self.constraints = (
            ModelForm(bench),
            ParameterTable(bench),
            ConstraintList(bench),
        )
        self.derived = DerivedValues(bench)
        self.objective = label(bold=True, grow=1)
        self.objective.setToolTip(tip(meaning("ln L")))
        self.objective.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.method = Choice(
            msg("Method"), lambda name: bench.edit(lambda d: replace(d, method=replace(d.method, name=name)))
        )
        self.options = button(msg("Options…"), lambda: OptionsDialog(self, bench).open())
        method = row(label(msg("Method")), self.method, self.options)
        method.setStretch(1, 1)
        objective = row(label(msg("Maximise"), bold=True), None, self.objective)
        changing = label(msg("By changing"), bold=True)
        self.settings = holding(
            column(
                self.model,
                objective,
                changing,
                self.parameters,
                self.derived,
                self.constraints,
                None,
                margin=6,
            )
        )
        self.outcome = Message(stacked=True)
        self.solve = button(msg("Solve"), bench.solve, msg("Find the values that maximise ln L (F5)."))
        self.stop = button(msg("Stop"), bench.stop, msg("Stop, and keep the best values so far (Esc)."))
        self.longer = button(
            msg("Run longer"),
            bench.run_longer,
            msg("Continue the same chains: to the end, or to twice the draws."),
        )
        self.longer.setMinimumHeight(32)
        self.solve.setStyleSheet("font-weight: bold")
        self.solve.setMinimumHeight(32)
        self.stop.setMinimumHeight(32)
        actions = row(self.solve, self.longer, self.stop)
        actions.setStretch(0, 1)
        self.setLayout(
            layout := column(scrolling(self.settings), column(self.outcome, method, actions, margin=6))
        )
        layout.setStretch(0, 1)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 46)
        bench.changed.connect(self._refresh)
        bench.previewed.connect(self._show_objective)
        bench.jobs.progressed.connect(self._show_busy)

    def _refresh(self) -> None:
        self.method.offer(METHODS, self.bench.document.method.name)
        self._show_busy()
        self._show_outcome()
        if self.bench.preview is None or self.bench.preview.document.model != self.bench.document.model:
            self.objective.setText(msg("ln L = …"))

    def _show_busy(self) -> None:
        solving = self.bench.jobs.busy("solve")
        self.stop.setEnabled(solving)
        # The values stay readable as they move, but cannot be clicked.
        self.parameters.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, solving)
        for control in (self.model, self.constraints, self.method, self.options, self.solve):
            control.setEnabled(not solving)
        if (document := self.bench.current) is not None:
            self.longer.setVisible(document.method.samples)
            self.longer.setEnabled(not solving and can_run_longer(document))

    def _show_objective(self, preview: Preview) -> None:
        missing = msg("none") if preview.trouble else "…"
        if not self.bench.jobs.busy("solve") and preview.document.model != self.bench.document.model:
            return
        self.objective.setText(
            msg(
                "ln L = {value}",
                value=missing if preview.loglik is None else figure(preview.loglik, ",.4f"),
            )
        )

    def _show_outcome(self) -> None:
        solution = self.bench.document.solution
        if self.bench.undecided is None or solution is None:
            self.outcome.hide()
            return
        doubts = [note for note in solution.report.notes if note.level != "info"]
        if doubts and doubts[0].level == "problem":
            text: str = for_window(doubts[0].text).partition(": ")[0].removesuffix(".") + "."
            level = "problem"
        else:
            text = (
                msg("The chains have converged.")
                if solution.chains
                else msg("Solved. All constraints are met.")
            )
            text += plural(
                " The results have {count} warning.", " The results have {count} warnings.", count=len(doubts)
            ) * bool(doubts)
            level = "warning" if doubts else "good"
        choices = [(msg("Keep"), self.bench.keep), (msg("Restore old values"), self.bench.restore)]
        self.outcome.say(text, level, [*choices, (msg("See results"), self.results_wanted.emit)])
