"""Solver's dialog for a workbook: its settings, the method, Solve, and what came of it."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from engine.document.workbook.solving import can_run_longer
from engine.document.workbook_state import BookResult, SolverBook
from engine.estimate.method import METHODS
from engine.message import first_sentence, msg, plural
from gui.widgets.basic import button, column, label, row, scrolling
from gui.widgets.choices import Choice
from gui.widgets.messages import Message
from gui.workbook.options import OptionsDialog
from gui.workbook.setup_form import SetupForm
from gui.workbook.work import WorkbookWork

_METHODS = METHODS | {"mle": msg("Search for the optimum")}


def _verdict(result: BookResult) -> tuple[str, str]:
    """With its level."""
    doubts = [note for note in result.report.notes if note.level != "info"]
    if doubts and doubts[0].level == "problem":
        text, level = first_sentence(doubts[0].text) + ".", "problem"
    else:
        text = msg("The chains have converged.") if result.chains else msg("Solved. All constraints are met.")
        level = "warning" if doubts else "good"
    if count := len(result.mistakes):
        text += plural(
            " The workbook has {count} likely mistake.",
            " The workbook has {count} likely mistakes.",
            count=count,
        )
    elif level == "warning":
        text += plural(
            " The results have {count} warning.", " The results have {count} warnings.", count=len(doubts)
        )
    return text, level


class WorkbookPanel(QWidget):
    def __init__(self, work: WorkbookWork, form: SetupForm, show_results: Callable[[], object]) -> None:
        super().__init__()
        self.work, self.form, self.show_results = work, form, show_results
        self.outcome = Message(stacked=True)
        self._told: BookResult | None = None
        self.method = Choice(msg("Method"), self._choose_method)
        self.options = button(msg("Options…"), lambda: OptionsDialog(self, work).open())
        self.solve = button(
            msg("Solve"), work.solve, msg("Solve the model as it is, and look for mistakes (F5).")
        )
        self.stop = button(msg("Stop"), work.bench.stop, msg("Stop, and keep the best values so far (Esc)."))
        about = msg("Continue the same chains: to the end, or to twice the draws.")
        self.longer = button(msg("Run longer"), work.run_longer, about)
        self.solve.setStyleSheet("font-weight: bold")
        for control in (self.solve, self.longer, self.stop):
            control.setMinimumHeight(32)
        method, actions = (
            row(label(msg("Method")), self.method, self.options),
            row(self.solve, self.longer, self.stop),
        )
        method.setStretch(1, 1)
        actions.setStretch(0, 1)
        self.setLayout(layout := column(scrolling(form), column(self.outcome, method, actions, margin=6)))
        layout.setStretch(0, 1)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 46)
        work.changed.connect(self._refresh)
        work.bench.jobs.progressed.connect(self._show_busy)

    def _choose_method(self, name: str) -> None:
        self.work.edit(lambda workbook: replace(workbook, method=replace(workbook.method, name=name)))

    def _refresh(self) -> None:
        work = self.work
        self.method.offer(_METHODS, work.workbook.method.name)
        self._show_busy()
        if work.just_solved is None:
            self.outcome.hide()
        elif work.just_solved is not self._told or self.outcome.isHidden():
            self._told = work.just_solved
            restore = msg("Restore old values"), lambda: work.edit(SolverBook.restored)
            choices = [(msg("Keep"), work.keep), restore, (msg("See results"), self.show_results)]
            self.outcome.say(*_verdict(work.just_solved), choices)

    def _show_busy(self) -> None:
        if not self.work.is_ready:
            return
        solving, workbook = self.work.bench.jobs.busy("solve"), self.work.workbook
        self.stop.setEnabled(solving)
        # The values stay readable as they move, but cannot be clicked.
        self.form.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, solving)
        for control in (self.method, self.options, self.solve):
            control.setEnabled(not solving)
        self.longer.setVisible(workbook.method.samples)
        self.longer.setEnabled(not solving and workbook.method.samples and can_run_longer(workbook))
