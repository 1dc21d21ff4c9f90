"""The two pages that train: GARCH-LSTM for volatility, and GLARANN for levels."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QLayout, QWidget

from engine.document.edits import with_options
from engine.document.nets import with_setup
from engine.document.state import Document, Source
from engine.estimate.method import Method
from engine.hybrid.options import PUBLISHED, HybridOptions, Search, Target
from engine.hybrid.volatility.targets import offered
from engine.message import msg
from engine.options import declared
from gui.pages.analysis.page import AnalysisPage
from gui.pages.data_dialogs import JoinDialog
from gui.pages.hybrid.pytorch_offer import PyTorchOffer
from gui.widgets.basic import Rows, button, label, row, tip
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.widgets.options import Controls


class TrainingPage(AnalysisPage):
    live_charts = 2
    without_pytorch = ""
    """The title of the choice to go on without it, if that is of any use."""

    def lay_out(self) -> None:
        self.pytorch = PyTorchOffer(self.bench.jobs, super().run, self.without_pytorch)
        self.save = button(
            msg("Save the net…"), self._save, msg("As one .onnx file, which forecasts from other data too.")
        )
        self.train = self.run_button(msg("Train"))
        self.actions_row = row(self.train, self.stop, self.save)

    def arrange(self, *lines: QLayout | QWidget) -> None:
        super().arrange(*lines, self.pytorch)

    def run(self) -> None:
        self.pytorch.train_or_offer()

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.save.setEnabled(self.name in document.analyses and bool(document.analyses[self.name].nets))

    def _save(self) -> None:
        self.files.save_net(self.bench.document.analyses[self.name].nets[0])


class SettingsDialog(Form):
    """The options that are not on the page itself, the search and the seed."""

    def __init__(self, page: TrainingPage) -> None:
        super().__init__(page, msg("Training settings"))
        self.page, form, document = page, Rows(), page.bench.document
        options = getattr(document.options, page.name)
        self.own = Controls(type(options), only=page.special).present(options, document).add_to(form)
        self.search = Controls(Search).present(options.search, document).add_to(form)
        self.method = Controls(Method, only=["seed"]).present(document.method, document).add_to(form)
        self.method["seed"].setToolTip(
            tip(msg("The same seed gives the same net. The Solver panel shares it."))
        )
        self.setMinimumWidth(420)
        self.arrange(form)

    def apply(self) -> None:
        bench, search = self.page.bench, Search(**self.search.entered())
        document = with_options(bench.document, self.page.name, search=search, **self.own.entered())
        bench.edit(lambda _: replace(document, method=replace(document.method, **self.method.entered())))


class VolatilityPage(TrainingPage):
    special = dict.fromkeys(declared(HybridOptions))

    def lay_out(self) -> None:
        super().lay_out()
        about = msg("What the net forecasts. A realized measure is best; the range and |return| are noisier.")
        self.target = Choice(msg("Target"), lambda target: self.set_option(target=target), about)
        self.target.setMinimumContentsLength(40)
        about = msg(
            "Published also puts its model into the Solver panel: two regimes, skewed GED, ARMA(2,2)."
        )
        self.setup = Choice(msg("Set-up"), self._choose_setup, about)
        self.setup.setMinimumContentsLength(20)
        about = msg(
            "Work out realized volatility from prices within the day, and join it to these data by date."
        )
        intraday = button(msg("From an intraday file…"), self._join, about)
        settings = button(msg("Settings…"), lambda: SettingsDialog(self).open())
        first = row(label(msg("Target")), self.target, intraday, None)
        self.arrange(first, row(label(msg("Set-up")), self.setup, settings, None, self.actions_row))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options, series = document.options.hybrid, document.selection.column
        likely = offered(document.dataset, series)
        others = (Target(c.name) for c in document.dataset.columns if c.name != series)
        every = (*likely, *others, *filter(None, [options.target]))
        self.target.offer(
            {t: t.column or msg("{title} (noisier)", title=t.title) for t in every},
            options.target or likely[0],
        )
        setups = {HybridOptions(): msg("Extended (recommended)"), PUBLISHED: msg("As published")}
        own = replace(options, target=None)
        self.setup.offer(setups | {own: setups.get(own, msg("Your own settings"))}, own)

    def _choose_setup(self, setup: HybridOptions) -> None:
        if setup in (HybridOptions(), PUBLISHED):
            self.bench.edit(partial(with_setup, published=setup == PUBLISHED))

    def _join(self) -> None:
        if path := self.files.ask_for_file(msg("Prices within the day")):
            JoinDialog(self, self.bench, Source(path.absolute())).open()


class LevelsPage(TrainingPage):
    without_pytorch = msg("GLAR alone")

    def lay_out(self) -> None:
        super().lay_out()
        settings = button(msg("Settings…"), lambda: SettingsDialog(self).open())
        self.arrange(
            row(*self.controls.in_line("differences", "lags", "test"), None),
            row(*self.controls.in_line("x"), settings, None, self.actions_row),
        )
