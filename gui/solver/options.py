"""The settings that most users never need."""

from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QWidget

from engine.data.numbers import parse_number
from engine.document import edits
from engine.estimate.method import Method
from engine.message import msg
from gui.language import local_number
from gui.solver.sampler_options import PriorSettings, RunSettings, prior_rows
from gui.widgets.basic import Rows, Tabs, holding, scrolling
from gui.widgets.choices import Choice
from gui.widgets.glossary import meaning
from gui.widgets.messages import Form
from gui.widgets.options import Controls
from gui.workbench import Workbench

_START_UPS = {
    "presample": msg("The sample variance, before the first row (as fGarch)"),
    "first": msg("The sample variance, on the first row (as a Solver sheet)"),
    "long-run": msg("The long-run variance (as MSGARCH)"),
    None: msg("A number that I give"),
}


class OptionsDialog(Form):
    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, msg("Options"))
        self.bench = bench
        init = bench.document.structure.init
        self.start_up = Choice(
            msg("Start-up"), lambda rule: self.first.setEnabled(rule is None), meaning("Start-up")
        )
        self.start_up.offer(_START_UPS, init if isinstance(init, str) else None)
        self.start_up.setMinimumContentsLength(44)
        self.first = QLineEdit("1" if isinstance(init, str) else local_number(f"{init:.15g}"))
        self.first.setEnabled(not isinstance(init, str))
        form = Rows()
        form.add(msg("Start the variance at"), self.start_up)
        form.add(msg("First variance"), self.first)
        self.method = (
            Controls(Method, only=["seed"]).present(bench.document.method, bench.document).add_to(form)
        )
        self.run, self.priors = RunSettings(bench.document), PriorSettings(prior_rows(bench.document))
        self.tabs = Tabs(
            msg("Options"),
            {msg("General"): holding(form), msg("Sampler"): self.run, msg("Priors"): scrolling(self.priors)},
        )
        for index in (1, 2):
            self.tabs.setTabVisible(index, bench.document.method.samples)
        self.tabs.setCurrentIndex(int(bench.document.method.samples))
        self.arrange(self.tabs)
        self.setMinimumWidth(640)

    def apply(self) -> None:
        document = edits.with_model(
            self.bench.document, init=self.start_up.value or parse_number(self.first.text())
        )
        method = self.priors.applied(self.run.applied(replace(document.method, **self.method.entered())))
        self.bench.edit(lambda _: replace(document, method=method))
