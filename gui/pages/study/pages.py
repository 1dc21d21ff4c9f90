"""Simulate, Recovery, Batch and ANOVA, and the page that holds them."""

from dataclasses import replace

from engine.data.selection import likely_series
from engine.document.state import Document
from engine.document.studies import from_simulation, with_box_cox_design
from engine.report import listing
from engine.study.options import MOST_ROWS, MOST_SERIES
from gui.pages.analysis.page import AnalysisPage
from gui.pages.study.factorial import FactorialPage
from gui.pages.study.running import RunningPage
from gui.shell.file_actions import FileActions
from gui.widgets.basic import Tabs, button, column, label, row, tick_box
from gui.widgets.choices import Choice, Ticks
from gui.workbench import Workbench


class SimulatePage(AnalysisPage):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        super().__init__(bench, "simulate")
        self.files = files
        self.rows = self.count_box(
            "rows", MOST_ROWS, "Of the simulated series.", "as many as the data", least=50
        )
        self.draw = self.count_box(
            "draw", MOST_SERIES, "Each number gives another series from the same model."
        )
        about = "Put the simulated series into the sheet, with its true volatility and regime."
        self.open = button("Open as new data", self._open, about)
        self.arrange(row(label("Rows"), self.rows, label("Draw"), self.draw, None, self.open))

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.open.setEnabled(self.is_current)

    def _open(self) -> None:
        document = from_simulation(self.bench.document)
        self.files.unless_unsaved(lambda: self.bench.adopt(document, unsaved=True))


class RecoveryPage(RunningPage):
    def __init__(self, bench: Workbench) -> None:
        waiting = (
            "Press Run. Many series are simulated from the Solver panel's model at its current values. Each is "
            "estimated again by the panel's method, to show how near the estimates come to the truth."
        )
        super().__init__(bench, "recovery", waiting)
        self.series = self.count_box("series", MOST_SERIES, "How many to simulate.")
        self.rows = self.count_box("rows", MOST_ROWS, "Of each simulated series.", least=50)
        about = (
            "For each series, how many single searches like Solver's are set against Volsheet's full search."
        )
        self.starts = self.count_box("random_starts", 1000, about, least=0)
        about = (
            "Put a published design into the Solver panel: Box-Cox GARCH with lambda = 0.9, on 1,000 rows."
        )
        preset = button("Box-Cox preset", lambda: bench.edit(with_box_cox_design), about)
        counts = (label("Series"), self.series, label("Rows"), self.rows, label("Random starts"), self.starts)
        self.arrange(row(*counts, None, preset))


class BatchPage(RunningPage):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        waiting = (
            "Press Run to estimate the Solver panel's model, by the panel's method, on each ticked column and on the "
            "series of other files."
        )
        super().__init__(bench, "batch", waiting)
        self.files = files
        self.columns = Ticks("Columns", lambda names: self.set_option(columns=names), "The series to fit.")
        self.kind = Choice("They hold", lambda kind: self.set_option(kind=kind))
        self.kind.setMinimumContentsLength(12)
        about = "Those that are ticked on the Compare page."
        self.candidates = tick_box("The ticked models too", lambda on: self.set_option(candidates=on), about)
        about = "Each gives its closes or prices if it names any, and else all its series."
        self.others, add = label(muted=True), button("Add files…", self._add_files, about)
        self.forget = button("Remove the files", lambda: self.set_option(files=()))
        first = row(label("Columns"), self.columns, label("They hold"), self.kind, self.candidates, None)
        self.arrange(column(first, row(add, self.forget, self.others, None)))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options = document.options.batch
        chosen = likely_series(document.dataset) if options.columns is None else options.columns
        self.columns.offer([*dict.fromkeys([*(c.name for c in document.dataset.columns), *chosen])], chosen)
        self.kind.offer(
            {None: "detect", "price": "prices", "return": "returns", "difference": "changes"}, options.kind
        )
        self.candidates.setChecked(options.candidates)
        self.forget.setEnabled(bool(options.files))
        self.others.setText(listing((path.name[:30] for path in options.files), most=2))

    def _add_files(self) -> None:
        known = self.bench.document.options.batch.files
        self.set_option(
            files=tuple(dict.fromkeys((*known, *self.files.ask_for_files("Add files to the batch"))))
        )


class AnovaPage(AnalysisPage):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, "anova")
        self.values = Choice(
            "Values", self._choose_values, "The scores to compare. This is the panel's series."
        )
        about = "The columns that say which group a row is in."
        self.factors = Ticks("Factors", lambda names: self.set_option(factors=names), about)
        about = "With repeated measures: what is measured in every group, such as the series."
        self.subject = Choice("Subject", lambda name: self.set_option(subject=name), about)
        for choice in (self.values, self.subject):
            choice.setMinimumContentsLength(14)
        self.arrange(
            row(
                label("Values"),
                self.values,
                label("Factors"),
                self.factors,
                label("Subject"),
                self.subject,
                None,
            )
        )

    def fill(self, document: Document) -> None:
        dataset, options = document.dataset, document.options.anova
        numbers = [c.name for c in dataset.columns]
        names = [*(c.name for c in dataset.text_columns), *numbers]
        self.values.offer({name: name for name in numbers}, document.selection.column)
        self.factors.offer([*dict.fromkeys([*names, *options.factors])], options.factors)
        self.subject.offer({None: "none"} | {name: name for name in names}, options.subject)

    def _choose_values(self, name: str) -> None:
        self.bench.edit(lambda d: replace(d, selection=replace(d.selection, column=name, kind=None)))


class StudyPage(Tabs):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        self.simulate, self.recovery = SimulatePage(bench, files), RecoveryPage(bench)
        self.factorial, self.batch = FactorialPage(bench), BatchPage(bench, files)
        self.anova = AnovaPage(bench)
        titles = ("Simulate", "Recovery", "Factorial", "Batch", "ANOVA")
        super().__init__("Study", {title: getattr(self, title.lower()) for title in titles})
