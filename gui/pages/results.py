"""The Results page: the last solution's report, with a button for each remedy that it suggests."""

from functools import partial

from PySide6.QtGui import QShowEvent

from engine.document.solving import results_report
from engine.message import msg
from gui.pages.remedies import remedy_action
from gui.pages.report_view import ReportView
from gui.workbench import Workbench


class ResultsPage(ReportView):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(partial(remedy_action, bench))
        self.bench = bench
        self._showing: object = ()
        bench.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if self.bench.current is None or not self.isVisible():
            return
        report = results_report(self.bench.document)
        showing = report and (self.bench.document.solution, report.notes)
        if showing != self._showing:
            self._showing = showing
            if report:
                self.show_report(report)
            else:
                self.show_text(msg("There are no results yet. Press Solve."))
