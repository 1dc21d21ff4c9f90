"""Simulate, Recovery, Batch and ANOVA, and the page that holds them."""

from dataclasses import replace

from engine.data.selection import likely_series
from engine.document.state import Document
from engine.document.studies import from_simulation, with_box_cox_design
from engine.message import msg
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
            "rows", MOST_ROWS, msg("Of the simulated series."), msg("as many as the data"), least=50
        )
        self.draw = self.count_box(
            "draw", MOST_SERIES, msg("Each number gives another series from the same model.")
        )
        about = msg("Put the simulated series into the sheet, with its true volatility and regime.")
        self.open = button(msg("Open as new data"), self._open, about)
        self.arrange(row(label(msg("Rows")), self.rows, label(msg("Draw")), self.draw, None, self.open))

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.open.setEnabled(self.is_current)

    def _open(self) -> None:
        document = from_simulation(self.bench.document)
        self.files.unless_unsaved(lambda: self.bench.adopt(document, unsaved=True))


class RecoveryPage(RunningPage):
    def __init__(self, bench: Workbench) -> None:
        waiting = msg(
            "Press Run. Many series are simulated from the Solver panel's model at its current values. "
            "Each is estimated again by the panel's method, to show how near the estimates come to the "
            "truth."
        )
        super().__init__(bench, "recovery", waiting)
        self.series = self.count_box("series", MOST_SERIES, msg("How many to simulate."))
        self.rows = self.count_box("rows", MOST_ROWS, msg("Of each simulated series."), least=50)
        about = msg(
            "For each series, how many single searches like Solver's are set against Volsheet's full search."
        )
        self.starts = self.count_box("random_starts", 1000, about, least=0)
        about = msg(
            "Put a published design into the Solver panel: Box-Cox GARCH with lambda = 0.9, on 1,000 rows."
        )
        preset = button(msg("Box-Cox preset"), lambda: bench.edit(with_box_cox_design), about)
        counts = (
            label(msg("Series")),
            self.series,
            label(msg("Rows")),
            self.rows,
            label(msg("Random starts")),
            self.starts,
        )
        self.arrange(row(*counts, None, preset))


class BatchPage(RunningPage):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        waiting = msg(
            "Press Run to estimate the Solver panel's model, by the panel's method, on each ticked "
            "column and on the series of other files."
        )
        super().__init__(bench, "batch", waiting)
        self.files = files
        self.columns = Ticks(
            msg("Columns"), lambda names: self.set_option(columns=names), msg("The series to fit.")
        )
        self.kind = Choice(msg("They hold"), lambda kind: self.set_option(kind=kind))
        self.kind.setMinimumContentsLength(12)
        about = msg("Those that are ticked on the Compare page.")
        self.candidates = tick_box(
            msg("The ticked models too"), lambda on: self.set_option(candidates=on), about
        )
        about = msg("Each gives its closes or prices if it names any, and else all its series.")
        self.others, add = label(muted=True), button(msg("Add files…"), self._add_files, about)
        self.forget = button(msg("Remove the files"), lambda: self.set_option(files=()))
        first = row(
            label(msg("Columns")), self.columns, label(msg("They hold")), self.kind, self.candidates, None
        )
        self.arrange(column(first, row(add, self.forget, self.others, None)))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options = document.options.batch
        chosen = likely_series(document.dataset) if options.columns is None else options.columns
        self.columns.offer([*dict.fromkeys([*(c.name for c in document.dataset.columns), *chosen])], chosen)
        self.kind.offer(
            {
                None: msg("detect"),
                "price": msg("prices"),
                "return": msg("returns"),
                "difference": msg("changes"),
            },
            options.kind,
        )
        self.candidates.setChecked(options.candidates)
        self.forget.setEnabled(bool(options.files))
        self.others.setText(listing((path.name[:30] for path in options.files), most=2))

    def _add_files(self) -> None:
        known = self.bench.document.options.batch.files
        self.set_option(
            files=tuple(dict.fromkeys((*known, *self.files.ask_for_files(msg("Add files to the batch")))))
        )


class AnovaPage(AnalysisPage):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, "anova")
        self.values = Choice(
            msg("Values"), self._choose_values, msg("The scores to compare. This is the panel's series.")
        )
        about = msg("The columns that say which group a row is in.")
        self.factors = Ticks(msg("Factors"), lambda names: self.set_option(factors=names), about)
        about = msg("With repeated measures: what is measured in every group, such as the series.")
        self.subject = Choice(msg("Subject"), lambda name: self.set_option(subject=name), about)
        for choice in (self.values, self.subject):
            choice.setMinimumContentsLength(14)
        self.arrange(
            row(
                label(msg("Values")),
                self.values,
                label(msg("Factors")),
                self.factors,
                label(msg("Subject")),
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
        self.subject.offer({None: msg("none")} | {name: name for name in names}, options.subject)

    def _choose_values(self, name: str) -> None:
        self.bench.edit(lambda d: replace(d, selection=replace(d.selection, column=name, kind=None)))


class StudyPage(Tabs):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        self.simulate, self.recovery = SimulatePage(bench, files), RecoveryPage(bench)
        self.factorial, self.batch = FactorialPage(bench), BatchPage(bench, files)
        self.anova = AnovaPage(bench)
        titles = (msg("Simulate"), msg("Recovery"), msg("Factorial"), msg("Batch"), "ANOVA")
        super().__init__(msg("Study"), {title: getattr(self, title.lower()) for title in titles})
