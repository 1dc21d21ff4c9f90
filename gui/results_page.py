"""The Results page: the last solution's report, with a button for each remedy that it suggests."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtGui import QShowEvent

from engine.document import edits
from engine.document.solving import can_run_longer, reports
from engine.document.state import Document
from gui.report_view import ReportView
from gui.widgets import Action
from gui.workbench import Workbench


class ResultsPage(ReportView):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(self._action)
        self.bench = bench
        self._showing: object = ()
        bench.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if self.bench.current is None or not self.isVisible():
            return
        report = reports(self.bench.document).get("Results")
        showing = report and (self.bench.document.solution, report.notes)
        if showing != self._showing:
            self._showing = showing
            if report:
                self.show_report(report)
            else:
                self.show_text("There are no results yet. Press Solve.")

    def _action(self, remedy: str) -> Action | None:
        name, _, factor = remedy.partition(" by ")
        solution = self.bench.document.solution
        if name == "solve":
            return "Solve", self.bench.solve
        if name == "run longer":
            return ("Run longer", self.bench.run_longer) if can_run_longer(self.bench.document) else None
        if name == "use solution" and solution is not None:
            return "Put the solution back", lambda: self.bench.edit(lambda d: d.solved(solution))
        changes: dict[str, tuple[str, Callable[[Document], Document]]] = {
            "prices": ("Treat as prices", lambda d: replace(d, selection=replace(d.selection, kind="price"))),
            "t errors": ("Try t errors", lambda d: edits.with_parts(d, dist="t")),
            "scale": (
                "Convert to percent",
                lambda d: replace(d, selection=replace(d.selection, scale=d.selection.scale * float(factor))),
            ),
        }
        if name not in changes or self.bench.document.out_of_date:
            return None
        title, change = changes[name]
        return title, lambda: self._solve_after(change)

    def _solve_after(self, change: Callable[[Document], Document]) -> None:
        if self.bench.edit(lambda document: change(document).starting_at({})):
            self.bench.solve()
