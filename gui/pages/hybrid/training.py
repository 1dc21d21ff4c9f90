"""The two pages that train: GARCH-LSTM for volatility, and GLARANN for levels."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QLayout

from engine.document.edits import with_options
from engine.document.nets import with_setup
from engine.document.state import Document, Source
from engine.hybrid.options import MOST_GLAR_LAGS, PUBLISHED, HybridOptions, Target
from engine.hybrid.volatility.targets import offered
from engine.message import msg
from gui.pages.analysis.controls import CountBox, NetFields, SearchFields
from gui.pages.analysis.page import AnalysisPage
from gui.pages.data_dialogs import JoinDialog
from gui.pages.hybrid.pytorch_offer import PyTorchOffer
from gui.shell.file_actions import FileActions
from gui.widgets.basic import Rows, button, column, label, row
from gui.widgets.choices import Choice, Ticks
from gui.widgets.messages import Form
from gui.workbench import Workbench


class TrainingPage(AnalysisPage):
    def __init__(
        self, bench: Workbench, files: FileActions, name: str, waiting: str, without: str = ""
    ) -> None:
        super().__init__(bench, name, waiting, live_charts=2)
        self.files, self.pytorch = files, PyTorchOffer(bench.jobs, super().run, without)
        self.save = button(
            msg("Save the net…"), self._save, msg("As one .onnx file, which forecasts from other data too.")
        )
        self.train = self.run_button(msg("Train"))
        self.actions_row = row(self.train, self.stop, self.save)

    def arrange(self, controls: QLayout) -> None:
        super().arrange(column(controls, self.pytorch))

    def run(self) -> None:
        self.pytorch.train_or_offer()

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.save.setEnabled(self.name in document.analyses and bool(document.analyses[self.name].nets))

    def _save(self) -> None:
        self.files.save_net(self.bench.document.analyses[self.name].nets[0])


class SettingsDialog(Form):
    """The search, the seed, and whatever rows a page adds before them."""

    def __init__(self, page: TrainingPage) -> None:
        super().__init__(page, msg("Training settings"))
        self.page, self.form, document = page, Rows(), page.bench.document
        self.add_own(options := getattr(document.options, page.name))
        self.search = SearchFields(self.form, options.search)
        about = msg("The same seed gives the same net. The Solver panel shares it.")
        self.seed = CountBox(msg("Seed"), 2**31 - 1, about, least=0).showing(
            min(document.method.seed, 2**31 - 1)
        )
        self.form.add_named(self.seed)
        self.setMinimumWidth(420)
        self.arrange(self.form)

    def add_own(self, options: Any) -> None:
        pass

    def own(self) -> dict[str, Any]:
        return {}

    def apply(self) -> None:
        document = with_options(
            self.page.bench.document, self.page.name, search=self.search.search, **self.own()
        )
        self.page.bench.edit(
            lambda _: replace(document, method=replace(document.method, seed=self.seed.count))
        )


class VolatilitySettings(SettingsDialog):
    def add_own(self, options: HybridOptions) -> None:
        self.net = NetFields(self.form, options)

    def own(self) -> dict[str, Any]:
        return self.net.changes


class VolatilityPage(TrainingPage):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        waiting = msg(
            "Press Train. The Solver panel's model is fitted to the first rows, and a neural net learns "
            "to improve on its forecast. Both then meet simple rivals on the last rows, which neither "
            "has seen."
        )
        super().__init__(bench, files, "hybrid", waiting)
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
        settings = button(msg("Settings…"), lambda: VolatilitySettings(self).open())
        first = row(label(msg("Target")), self.target, intraday, None)
        self.arrange(column(first, row(label(msg("Set-up")), self.setup, settings, None, self.actions_row)))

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
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        waiting = msg(
            "Press Train to forecast the level of the panel's series, such as a monthly exchange rate: "
            "by a linear model (GLAR), by a neural net (ANN), and by both together (GLARANN)."
        )
        super().__init__(bench, files, "glar", waiting, msg("GLAR alone"))
        about = msg("Other columns whose past may help to forecast the series.")
        self.regressors = Ticks(msg("Regressors"), lambda names: self.set_option(x=names), about)
        about = msg("Automatic differences until the ADF test rejects a unit root.")
        self.differences = self.count_box("differences", 2, about, msg("automatic"), least=0)
        self.lags = self.count_box("lags", MOST_GLAR_LAGS, msg("Automatic chooses by AIC."), msg("automatic"))
        self.test = self.count_box(
            "test", 1_000_000, msg("The last rows. Nothing is fitted to them."), least=2
        )
        settings = button(msg("Settings…"), lambda: SettingsDialog(self).open())
        first = row(
            label(msg("Differences")),
            self.differences,
            label(msg("Lags")),
            self.lags,
            label(msg("Test rows")),
            self.test,
            None,
        )
        self.arrange(
            column(first, row(label(msg("Regressors")), self.regressors, settings, None, self.actions_row))
        )

    def fill(self, document: Document) -> None:
        super().fill(document)
        chosen = document.options.glar.x
        names = [c.name for c in document.dataset.columns if c.name != document.selection.column]
        self.regressors.offer([*dict.fromkeys([*names, *chosen])], chosen)
