"""What the long studies share: where they run, and how long that would take."""

from dataclasses import replace

from PySide6.QtWidgets import QLayout, QWidget

from engine.document.analyses import dependencies
from engine.document.state import Document
from engine.document.studies import time_estimate_of
from engine.message import msg
from engine.report import InputError
from engine.study.options import Place
from gui.pages.analysis.page import AnalysisPage
from gui.widgets.basic import Rows, button, for_window, label, row
from gui.widgets.messages import Form
from gui.widgets.options import Controls


class WorkersDialog(Form):
    def __init__(self, page: "RunningPage") -> None:
        super().__init__(page, msg("Where studies run"))
        self.page, bench, form = page, page.bench, Rows()
        self.controls = Controls(Place).present(bench.place, bench.document).add_to(form)
        about = msg(
            "The results are the same wherever they are worked out. A cluster is sent your data and can run code "
            "on this computer, so use only your own, on a network that you trust."
        )
        self.setMinimumWidth(480)
        self.arrange(form, label(about, wrap=True, muted=True))

    def apply(self) -> None:
        self.page.bench.place = replace(self.page.bench.place, **self.controls.entered())
        self.page.refresh()


class RunningPage(AnalysisPage):
    _estimated: object = None

    def arrange(self, *lines: QLayout | QWidget) -> None:
        self.time_estimate = label(muted=True, wrap=True)
        workers = button(
            msg("Workers…"), lambda: WorkersDialog(self).open(), msg("On this computer, or on a cluster.")
        )
        last = row(self.run_button(msg("Run")), self.stop, workers, self.time_estimate)
        last.setStretch(3, 1)
        super().arrange(*lines, last)

    def fill(self, document: Document) -> None:
        super().fill(document)
        place, running = self.bench.place, self.bench.jobs.busy(self.name)
        if (state := (dependencies(document, self.name), place, running, self.runs)) == self._estimated:
            return
        self._estimated = state
        self.time_estimate.clear()
        if not running:
            self.bench.jobs.start(
                f"time estimate {self.name}",
                lambda progress: time_estimate_of(document, self.name, place, progress),
                self.time_estimate.setText,
                self._cannot_run,
            )

    def _cannot_run(self, refusal: InputError) -> None:
        self.time_estimate.setText(for_window(refusal))
