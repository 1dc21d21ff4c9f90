"""The pages of Simulate, Recovery, Batch and ANOVA."""

from dataclasses import replace
from functools import partial

from engine.data.detection.roles import likely_series
from engine.document.state import Document
from engine.document.studies import from_simulation, with_box_cox_design
from engine.message import msg
from engine.report import listing
from gui.pages.analysis.page import AnalysisPage
from gui.pages.study.running import RunningPage
from gui.widgets.basic import button, label, row
from gui.widgets.choices import Choice


class SimulatePage(AnalysisPage):
    def lay_out(self) -> None:
        about = msg("Put the simulated series into the sheet, with its true volatility and regime.")
        self.open = button(msg("Open as new data"), self._open, about)
        self.arrange(row(*self.controls.in_line(), None, self.open))

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.open.setEnabled(self.is_current)

    def _open(self) -> None:
        def drawn(document: Document) -> None:
            self.files.unless_unsaved(lambda: self.bench.adopt(document, unsaved=True))

        self.bench.jobs.start(
            "read", partial(from_simulation, self.bench.document), drawn, self.bench.refused.emit
        )


class RecoveryPage(RunningPage):
    def lay_out(self) -> None:
        about = msg(
            "Put a published design into the Solver panel: Box-Cox GARCH with lambda = 0.9, on 1,000 rows."
        )
        preset = button(msg("Box-Cox preset"), lambda: self.bench.edit(with_box_cox_design), about)
        self.arrange(row(*self.controls.in_line(), None, preset))


class BatchPage(RunningPage):
    special = {"files": None}

    def lay_out(self) -> None:
        files = self.controls.options["files"]
        self.others, add = label(muted=True), button(files.label, self._add_files, files.about)
        self.forget = button(msg("Remove the files"), lambda: self.set_option(files=()))
        self.arrange(row(*self.controls.in_line(), None), row(add, self.forget, self.others, None))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options = document.options.batch
        if options.columns is None:
            self.controls["columns"].present(tuple(likely_series(document.dataset)), document)
        self.forget.setEnabled(bool(options.files))
        self.others.setText(listing((path.name[:30] for path in options.files), most=2))

    def _add_files(self) -> None:
        known = self.bench.document.options.batch.files
        self.set_option(
            files=tuple(dict.fromkeys((*known, *self.files.ask_for_files(msg("Add files to the batch")))))
        )


class AnovaPage(AnalysisPage):
    def lay_out(self) -> None:
        self.values = Choice(
            msg("Values"), self._choose_values, msg("The scores to compare. This is the panel's series.")
        )
        self.values.setMinimumContentsLength(14)
        self.arrange(row(label(msg("Values")), self.values, *self.controls.in_line(), None))

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.values.offer({c.name: c.name for c in document.dataset.columns}, document.selection.column)

    def _choose_values(self, name: str) -> None:
        self.bench.edit(lambda d: replace(d, selection=replace(d.selection, column=name, kind=None)))
