"""What the analysis pages share: settings above, a report below, and the work in between."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from engine.analysis.spec import Spec
from engine.document.analyses import analyse, is_current, with_analysis
from engine.document.edits import with_options
from engine.document.solving import analysis_report
from engine.document.state import Analysis, Document
from engine.message import msg
from engine.options import Option
from engine.report import InputError, Step
from gui.charts.deck import ChartDeck
from gui.pages.remedies import remedy_action
from gui.pages.report_view import ReportView
from gui.shell.file_actions import FileActions
from gui.widgets.basic import button, column, for_window, row
from gui.widgets.options import Changed, Controls
from gui.workbench import Workbench

_IN_A_ROW = 4
"""As many controls as fit beside the Solver panel on a small screen."""


class AnalysisPage(QWidget):
    """A page with a `waiting` text runs when asked. One without runs by itself whenever it is looked at.

    It has a control for each of the analysis's options. A subclass may replace some, and lay them out itself.
    """

    special: Mapping[str, Callable[[Option, Changed], QWidget] | None] = {}
    live_charts = 1

    def __init__(self, bench: Workbench, files: FileActions, spec: Spec) -> None:
        super().__init__()
        self.bench, self.files, self.spec = bench, files, spec
        self.name, self.waiting = spec.name, spec.waiting
        self.controls = Controls(spec.options, self._entered, None, **self.special)
        self.view, self.live = ReportView(self._remedy), ChartDeck(self.live_charts, stacked=True)
        self.live.hide()
        self.stop = button(msg("Stop"), lambda: bench.jobs.stop(self.name))
        self.runs = 0
        self._showing: object = ()
        self._asked: object = None
        self._refusal: InputError | None = None
        self._starters: list[QPushButton] = []
        bench.changed.connect(self.refresh)
        bench.jobs.progressed.connect(self._progressed)
        self.lay_out()

    def lay_out(self) -> None:
        names = [*self.controls]
        groups = [names[i : i + _IN_A_ROW] for i in range(0, len(names), _IN_A_ROW)]
        lines = [self.controls.in_line(*group) for group in groups] or [[]]
        buttons = (self.run_button(msg("Run")), self.stop) if self.waiting else ()
        self.arrange(*(row(*line, None) for line in lines[:-1]), row(*lines[-1], None, *buttons))

    def arrange(self, *lines: QLayout | QWidget) -> None:
        controls = column(*lines)
        controls.setContentsMargins(12, 8, 12, 0)
        self.setLayout(layout := column(controls, self.live, self.view))
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)

    @property
    def is_current(self) -> bool:
        return is_current(self.bench.document, self.name)

    def set_option(self, **changes: Any) -> None:
        self.bench.edit(lambda document: with_options(document, self.name, **changes))

    def _entered(self, key: str) -> None:
        control = self.controls[key]
        self.bench.edit(lambda document: with_options(document, self.name, **{key: control.entered()}))

    def run_button(self, text: str) -> QPushButton:
        """It is disabled while the work runs, so that a second click cannot throw the work away."""
        self._starters.append(starter := button(text, self.run))
        return starter

    def fill(self, document: Document) -> None:
        self.controls.present(getattr(document.options, self.name, None), document)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if (document := self.bench.current) is None or not self.isVisible():
            return
        self.fill(document)
        self._show_busy()
        due = not (self.waiting or is_current(document, self.name) or self.bench.jobs.busy("solve"))
        if due and self._asked is not document:
            self.run()
        elif not self.bench.jobs.busy(self.name) and not (due and self._refusal):
            self._show_report(document)

    def _show_report(self, document: Document) -> None:
        report = analysis_report(document, self.name)
        if (showing := report and (document.analyses[self.name], report.notes)) != self._showing:
            self._showing = showing
            if report:
                self.view.show_report(report)
            else:
                self.view.show_text(self.waiting or msg("Stopped. Change a setting to run it again."))

    def run(self) -> None:
        self._asked = document = self.bench.document
        name, self._refusal, self._showing = self.name, None, ()
        self.runs += 1
        if not is_current(document, name) or self.waiting:
            self.view.show_text(msg("Working…"))

        def done(analysis: Analysis) -> None:
            self.bench.annotate(lambda current: with_analysis(current, name, analysis))

        work = partial(analyse, document, name, place=self.bench.place)
        self.bench.jobs.start(name, work, done, self._refused, self._watch)
        self.bench.jobs.progressed.emit(name, Step(msg("Working")))
        self.fill(document)

    def _refused(self, refusal: InputError) -> None:
        self._showing, self._refusal = (), refusal
        # A page that runs unasked has not failed anyone: it only says what it still needs.
        (self.view.show_failure if self.waiting else self.view.show_text)(for_window(refusal))

    def _watch(self, step: Step) -> None:
        if hasattr(type(step.partial), "report") and self.waiting:
            self.view.show_report(step.partial.report)
        elif hasattr(type(step.partial), "charts"):
            self.live.show_charts(step.partial.charts)
            self.live.show()
            self.view.hide()

    def _progressed(self, lane: str, step: Step | None) -> None:
        self._show_busy()
        if lane in (self.name, "solve") and step is None:
            # Queued, so that it follows the job's own result; after a Stop there is none.
            QTimer.singleShot(0, self, self._ended)

    def _ended(self) -> None:
        if self._refusal is None or self._asked is not self.bench.current:
            self.refresh()

    def _show_busy(self) -> None:
        self.stop.setEnabled(busy := self.bench.jobs.busy(self.name))
        for starter in self._starters:
            starter.setEnabled(not busy)
        if not busy:
            self.live.hide()
            self.view.show()

    def _remedy(self, remedy: str) -> Any:
        if remedy == "resume" and self.is_current:
            return msg("Go on"), self.run
        if remedy == "run again":
            return msg("Run again"), self.run
        return remedy_action(self.bench, remedy) if self.is_current else None
