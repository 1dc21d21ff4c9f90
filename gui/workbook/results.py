"""A workbook's results: each finding with its buttons, and the ways on from here."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.document.workbook.solving import SOLVE, USE_SOLUTION, results_report
from engine.message import msg
from engine.workbook.cells.addresses import Area
from gui.pages.report_view import ReportView
from gui.shell.file_actions import FileActions
from gui.widgets.basic import Action, button, column, row
from gui.workbook.work import WorkbookWork


class _Findings(ReportView):
    def __init__(self, work: WorkbookWork, go_to: Callable[[Area], object]) -> None:
        super().__init__()
        self.work, self.go_to = work, go_to

    def buttons_for(self, remedy: str) -> list[Action]:
        work, result = self.work, self.work.workbook.result
        if remedy == SOLVE:
            return [(msg("Solve"), work.solve)]
        if remedy == "run longer":
            return [(msg("Run longer"), work.run_longer)]
        if remedy == USE_SOLUTION and result:
            return [(msg("Put the solution back"), partial(work.edit, lambda now: now.solved(result)))]
        for mistake in result.mistakes if result else ():
            if mistake.remedy == remedy:
                showing: list[Action] = [(msg("Show me"), partial(self.go_to, a)) for a in mistake.areas[:1]]
                return (
                    [*showing, (mistake.action, partial(work.mend, mistake))] if mistake.action else showing
                )
        return []


class ResultsPage(QWidget):
    def __init__(self, work: WorkbookWork, files: FileActions, go_to: Callable[[Area], object]) -> None:
        super().__init__()
        self.work, self.view = work, _Findings(work, go_to)
        self._showing: object = ()
        about = msg("A copy of your workbook with the solution, your changes and a sheet of these results.")
        self.save = button(msg("Save a solved copy…"), files.export, about)
        about = msg(
            "The same model and data in Volsheet's own sheet, with checks, forecasts and Value at Risk."
        )
        self.go_on = button(msg("Continue as a Volsheet model"), work.go_on, about)
        buttons = row(self.save, self.go_on, None)
        buttons.setContentsMargins(12, 8, 12, 0)
        self.setLayout(column(buttons, self.view))
        work.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if not (self.work.is_ready and self.isVisible()):
            return
        workbook = self.work.workbook
        result, report = workbook.current_result, results_report(workbook)
        self.save.setVisible(result is not None)
        self.go_on.setVisible(result is not None and result.twin is not None)
        if (showing := report and (workbook.result, report.notes)) != self._showing:
            self._showing = showing
            if report:
                self.view.show_report(report)
            else:
                self.view.show_text(msg("There are no results yet. Press Solve."))
