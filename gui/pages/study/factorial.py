"""The factorial study, and the dialog that holds every figure of its design."""

from dataclasses import replace

from PySide6.QtWidgets import QGridLayout

from engine.distributions import DISTRIBUTIONS
from engine.document.state import Document
from engine.message import msg
from engine.model.mean import USUAL_MEANS
from engine.model.transitions import MOST_REGIMES
from engine.study.options import FACTORIALS, MOST_ROWS, MOST_SERIES, FactorialOptions, Regime
from gui.pages.analysis.controls import CountBox, NetFields, NumbersEdit, SearchFields
from gui.pages.hybrid.pytorch_offer import PyTorchOffer
from gui.pages.study.running import RunningPage
from gui.widgets.basic import Rows, button, column, label, row
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.workbench import Workbench

_PRESETS = {
    "quick": msg("Quick: 6 short series"),
    "one-net": msg("Published, with one size of net"),
    "published": msg("As published"),
}
_FIGURES = {
    "omega": ("omega", msg("The constant of the variance. The returns are decimals, not percent.")),
    "alpha": ("alpha", ""),
    "beta": (
        "beta",
        msg("The paper prints 0.086 for regime 1, which gives a kurtosis far from the one that it reports."),
    ),
    "stay": (msg("Chance of staying"), ""),
    "xi": ("xi", msg("The skew of the errors.")),
    "nu": ("nu", msg("The shape of their tails.")),
    "noise": (
        msg("Noise"),
        msg("The variance is multiplied by exp(noise * volatility * a standard normal draw)."),
    ),
}


class DesignDialog(Form):
    def __init__(self, page: "FactorialPage") -> None:
        super().__init__(page, msg("The design of the factorial study"))
        self.page, self.options = page, page.bench.document.options.factorial
        nets = Rows()
        self.net, self.search = NetFields(nets, self.options.net), SearchFields(nets, self.options.net.search)
        left = column(label(msg("The simulated process"), bold=True), self._process())
        left.addLayout(column(label(msg("The models to compare"), bold=True), self._models(), None))
        self.arrange(sides := row(left, column(label(msg("The nets"), bold=True), nets, None)))
        sides.setSpacing(12)

    def _process(self) -> QGridLayout:
        grid = QGridLayout()
        self.figures: list[dict[str, NumbersEdit]] = [{}, {}]
        for k, regime in enumerate(self.options.process, start=1):
            grid.addWidget(label(msg("Regime {number}", number=k)), 0, k)
            for i, (key, (title, about)) in enumerate(_FIGURES.items(), start=1):
                self.figures[k - 1][key] = NumbersEdit(
                    msg("{title}, regime {number}", title=title, number=k), [getattr(regime, key)], about
                )
                grid.addWidget(self.figures[k - 1][key], i, k)
        about = msg("A path whose volatility passes this is drawn again.")
        self.ceiling = NumbersEdit(msg("Highest volatility"), [self.options.ceiling], about)
        for i, title in enumerate(
            [*(title for title, _ in _FIGURES.values()), msg("Highest volatility")], start=1
        ):
            grid.addWidget(label(title), i, 0)
        grid.addWidget(self.ceiling, len(_FIGURES) + 1, 1)
        return grid

    def _models(self) -> Rows:
        form, options = Rows(), self.options
        self.regimes = [CountBox(msg("Regimes"), MOST_REGIMES).showing(count) for count in options.regimes]
        self.dists = [Choice(msg("Errors"), lambda _: None) for _ in options.dists]
        for choice, chosen in zip(self.dists, options.dists, strict=True):
            choice.offer({name: dist.title for name, dist in DISTRIBUTIONS.items()}, chosen)
        self.mean = Choice(msg("Mean"), lambda _: None)
        self.mean.offer({options.mean: options.mean} | USUAL_MEANS, options.mean)
        form.add(msg("Regimes"), row(*self.regimes))
        form.add(msg("Errors"), row(*self.dists))
        form.add_named(self.mean)
        return form

    def apply(self) -> None:
        first, second = (Regime(**{key: edit.number for key, edit in own.items()}) for own in self.figures)
        options = replace(
            self.options,
            process=(first, second),
            ceiling=self.ceiling.number,
            regimes=(self.regimes[0].count, self.regimes[1].count),
            dists=(self.dists[0].value, self.dists[1].value),
            mean=self.mean.value,
            net=replace(self.options.net, search=self.search.search, **self.net.changes),
        )
        self.page.choose(options)


class FactorialPage(RunningPage):
    def __init__(self, bench: Workbench) -> None:
        waiting = msg(
            "Press Run to repeat a published study. Series with two regimes are simulated, and their "
            "volatility is forecast by four GARCH models, by each joined to an LSTM, and by the LSTM "
            "alone. An ANOVA then says which choice matters most."
        )
        super().__init__(bench, "factorial", waiting)
        self.preset = Choice(msg("Preset"), self.choose)
        self.preset.setMinimumContentsLength(26)
        self.series = self.count_box("series", MOST_SERIES, msg("How many to simulate."), least=2)
        self.rows = self.count_box("rows", MOST_ROWS, msg("Of each simulated series."), least=200)
        design = button(
            msg("Design…"), lambda: DesignDialog(self).open(), msg("The process, the models and the nets.")
        )
        self.pytorch = PyTorchOffer(bench.jobs, super().run)
        sizes = row(label(msg("Series")), self.series, label(msg("Rows")), self.rows)
        self.arrange(column(row(label(msg("Preset")), self.preset, sizes, design, None), self.pytorch))

    def run(self) -> None:
        if self.bench.place.scheduler:  # A cluster trains with its own PyTorch.
            super().run()
        else:
            self.pytorch.train_or_offer()

    def choose(self, options: FactorialOptions) -> None:
        self.set_option(**vars(options))

    def fill(self, document: Document) -> None:
        super().fill(document)
        presets, own = {FACTORIALS[key]: title for key, title in _PRESETS.items()}, document.options.factorial
        self.preset.offer(presets | {own: presets.get(own, msg("Your own settings"))}, own)
