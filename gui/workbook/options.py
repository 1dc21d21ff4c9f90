"""The seed, and the samplers' settings with a prior for each changing cell."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from engine.estimate.method import Method
from engine.message import msg
from gui.solver.sampler_options import PriorRow, PriorSettings, RunSettings
from gui.widgets.basic import Rows, Tabs, holding, scrolling
from gui.widgets.messages import Form
from gui.widgets.options import Controls
from gui.workbook.work import WorkbookWork


class OptionsDialog(Form):
    def __init__(self, parent: QWidget, work: WorkbookWork) -> None:
        super().__init__(parent, msg("Options"))
        self.work, method, form = work, work.workbook.method, Rows()
        document = replace(work.bench.document, method=method)
        self.general = Controls(Method, only=["seed"]).present(method, document).add_to(form)
        self.run = RunSettings(document)
        self.priors = PriorSettings(
            [PriorRow(name, msg("vague"), method.priors.get(name)) for name in work.changing]
        )
        pages = {
            msg("General"): holding(form),
            msg("Sampler"): self.run,
            msg("Priors"): scrolling(self.priors),
        }
        self.tabs = Tabs(msg("Options"), pages)
        for index in (1, 2):
            self.tabs.setTabVisible(index, method.samples)
        self.tabs.setCurrentIndex(int(method.samples))
        self.arrange(self.tabs)
        self.setMinimumWidth(640)

    def apply(self) -> None:
        method = replace(self.work.workbook.method, **self.general.entered())
        method = self.priors.applied(self.run.applied(method))
        self.work.edit(lambda workbook: replace(workbook, method=method))
