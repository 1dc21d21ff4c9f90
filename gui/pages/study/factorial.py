"""The factorial study, and the dialog that holds every figure of its design."""

from dataclasses import replace

from PySide6.QtWidgets import QGridLayout

from engine.distributions import DISTRIBUTIONS
from engine.document.state import Document
from engine.hybrid.options import HybridOptions, Search
from engine.message import msg
from engine.model.transitions import MOST_REGIMES
from engine.options import declared
from engine.study.options import FACTORIALS, FactorialOptions, Regime
from gui.pages.study.running import RunningPage
from gui.widgets.basic import Rows, button, column, label, named, row
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.widgets.numbers import CountBox
from gui.widgets.options import Controls

_PRESETS = {
    "quick": msg("Quick: 6 short series"),
    "one-net": msg("Published, with one size of net"),
    "published": msg("As published"),
}


class DesignDialog(Form):
    def __init__(self, page: "FactorialPage") -> None:
        super().__init__(page, msg("The design of the factorial study"))
        self.page, document = page, page.bench.document
        self.options, nets = document.options.factorial, Rows()
        self.own = Controls(FactorialOptions, only=page.special).present(self.options, document)
        self.figures = [Controls(Regime).present(regime, document) for regime in self.options.process]
        self.net = Controls(HybridOptions).present(self.options.net, document).add_to(nets)
        self.search = Controls(Search).present(self.options.net.search, document).add_to(nets)
        left = column(label(msg("The simulated process"), bold=True), self._process())
        left.addLayout(column(label(msg("The models to compare"), bold=True), self._models(), None))
        self.arrange(sides := row(left, column(label(msg("The nets"), bold=True), nets, None)))
        sides.setSpacing(12)

    def _process(self) -> QGridLayout:
        grid = QGridLayout()
        for i, (key, own) in enumerate(declared(Regime).items(), start=1):
            title = own.label
            grid.addWidget(label(title), i, 0)
            for k, figures in enumerate(self.figures, start=1):
                grid.addWidget(
                    named(figures[key], msg("{title}, regime {number}", title=title, number=k)), i, k
                )
        for k in (1, 2):
            grid.addWidget(label(msg("Regime {number}", number=k)), 0, k)
        last = grid.rowCount()
        for j, widget in enumerate(self.own.in_line("ceiling")):
            grid.addWidget(widget, last, j)
        return grid

    def _models(self) -> Rows:
        form, options = Rows(), self.options
        self.regimes = [CountBox(msg("Regimes"), MOST_REGIMES).showing(count) for count in options.regimes]
        self.dists = [Choice(msg("Errors"), lambda _: None) for _ in options.dists]
        for choice, chosen in zip(self.dists, options.dists, strict=True):
            choice.offer({name: dist.title for name, dist in DISTRIBUTIONS.items()}, chosen)
            choice.setMinimumContentsLength(max(len(choice.itemText(i)) for i in range(choice.count())))
        form.add(msg("Regimes"), row(*self.regimes))
        form.add(msg("Errors"), row(*self.dists))
        form.add_named(self.own["mean"])
        return form

    def apply(self) -> None:
        first, second = (Regime(**own.entered()) for own in self.figures)
        options = replace(
            self.options,
            process=(first, second),
            regimes=(self.regimes[0].count, self.regimes[1].count),
            dists=(self.dists[0].value, self.dists[1].value),
            net=replace(self.options.net, search=Search(**self.search.entered()), **self.net.entered()),
            **self.own.entered(),
        )
        self.page.choose(options)


class FactorialPage(RunningPage):
    special = dict.fromkeys(("ceiling", "mean"))

    def lay_out(self) -> None:
        self.preset = Choice(msg("Preset"), self.choose)
        self.preset.setMinimumContentsLength(26)
        design = button(
            msg("Design…"), lambda: DesignDialog(self).open(), msg("The process, the models and the nets.")
        )
        self.arrange(row(label(msg("Preset")), self.preset, *self.controls.in_line(), design, None))

    def choose(self, options: FactorialOptions) -> None:
        self.set_option(**vars(options))

    def fill(self, document: Document) -> None:
        super().fill(document)
        presets, own = {FACTORIALS[key]: title for key, title in _PRESETS.items()}, document.options.factorial
        self.preset.offer(presets | {own: presets.get(own, msg("Your own settings"))}, own)
