"""The Checks, Forecast and Backtest pages."""

import re

from engine.analysis.options import LONGEST_HORIZON, MOST_LAGS
from engine.data.numbers import parse_number
from engine.document.edits import with_options
from engine.document.state import Document
from engine.message import msg
from engine.report import InputError
from gui.language import local_number, tr
from gui.pages.analysis.page import AnalysisPage
from gui.widgets.basic import column, holding, label, line_edit, row, tick_box, tip
from gui.widgets.choices import Choice
from gui.workbench import Workbench


class ChecksPage(AnalysisPage):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, "checks")
        about = msg("Automatic lets the unit-root tests choose by AIC, and gives the others 10.")
        self.lags = self.count_box("lags", MOST_LAGS, about, msg("automatic"))
        nonlinear = self.count_box(
            "terasvirta_lag", 10, msg("The lags in Terasvirta's test of a nonlinear mean.")
        )
        self.arrange(
            row(label(msg("Lags")), self.lags, label(msg("Lags of the nonlinearity test")), nonlinear, None)
        )


class ForecastPage(AnalysisPage):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, "forecast")
        self.horizon, self.level = (
            self.count_box("horizon", LONGEST_HORIZON, msg("How many rows ahead.")),
            self.level_box(),
        )
        self.position = line_edit(msg("Position"), hint=msg("optional"))
        self.position.setToolTip(
            tip(
                msg("The value of what you hold, without thousands marks. VaR and ES are then also in money.")
            )
        )
        self.position.editingFinished.connect(self._typed_position)
        self.unit = Choice(msg("Unit of the returns"), lambda unit: self.set_option(unit=unit))
        self.unit.setPlaceholderText(tr(msg("Returns are in…")))
        self.unit.setMinimumContentsLength(15)
        self.regressor = Choice(msg("Regressor"), lambda _: self.fill(bench.document))
        self.coming = line_edit(
            msg("Coming values"), hint=msg("held at the last value; or type values with spaces between")
        )
        self.coming.editingFinished.connect(self._typed_coming)
        self.regressors = holding(row(label(msg("Coming values of")), self.regressor, self.coming))
        settings = row(
            label(msg("Rows ahead")),
            self.horizon,
            label(msg("Level")),
            self.level,
            label(msg("Position")),
            self.position,
            self.unit,
            None,
        )
        self.arrange(column(settings, self.regressors))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options, names = document.options.forecast, [*document.selection.x, *document.selection.mean_x]
        self.unit.offer({"percent": msg("Percent (1.5)"), "decimal": msg("Decimals (0.015)")}, options.unit)
        self.unit.setVisible(document.selection.kind == "return")
        self.regressors.setVisible(bool(names))
        self.regressor.offer(
            dict(zip(names, names, strict=True)),
            self.regressor.value if self.regressor.value in names else next(iter(names), None),
        )
        for field, values in (
            (self.position, filter(None, [options.position])),
            (self.coming, options.future.get(self.regressor.value, ())),
        ):
            if not field.isModified():
                field.setText(local_number(" ".join(f"{value:.15g}" for value in values)))

    def _typed_position(self) -> None:
        self.position.setModified(False)
        text = self.position.text().strip()
        try:
            if re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
                raise InputError(
                    msg(
                        "'{text}' could mean thousands or decimals. Type the position without thousands marks.",
                        text=text,
                    )
                )
            self.set_option(position=parse_number(text) if text else None)
        except InputError as refusal:
            self.bench.refused.emit(refusal)

    def _typed_coming(self) -> None:
        self.coming.setModified(False)
        name, words = self.regressor.value, self.coming.text().replace(";", " ").split()

        def change(document: Document) -> Document:
            future = {**document.options.forecast.future, name: tuple(map(parse_number, words))}
            return with_options(document, self.name, future={key: v for key, v in future.items() if v})

        self.bench.edit(change)


class BacktestPage(AnalysisPage):
    def __init__(self, bench: Workbench) -> None:
        waiting = msg(
            "Press Run to refit the panel's model on a moving window, and test its VaR on each next row."
        )
        super().__init__(bench, "backtest", waiting)
        self.rows = self.count_box(
            "window",
            5_000_000,
            msg("The rows in each fit. Automatic is 1,000, or half of a shorter series."),
            msg("automatic"),
        )
        self.refit, self.level = (
            self.count_box("refit", 100_000, msg("The rows between one fit and the next.")),
            self.level_box(),
        )
        self.growth = Choice(msg("Kind of window"), lambda value: self.set_option(expanding=value))
        self.growth.setMinimumContentsLength(9)
        about = msg(
            "A column of realized volatility, in the units of the returns, to score the forecasts against."
        )
        self.rv = Choice(msg("Realized volatility"), lambda name: self.set_option(rv=name), about)
        self.rv.setMinimumContentsLength(12)
        about = msg("Those that are ticked on the Compare page.")
        self.candidates = tick_box(
            msg("The ticked models too"), lambda on: self.set_option(candidates=on), about
        )
        first = row(
            label(msg("Window")),
            self.rows,
            self.growth,
            label(msg("Refit every")),
            self.refit,
            label(msg("Level")),
            self.level,
            None,
        )
        second = row(
            label(msg("Realized volatility")),
            self.rv,
            self.candidates,
            None,
            self.run_button(msg("Run")),
            self.stop,
        )
        self.arrange(column(first, second))

    def fill(self, document: Document) -> None:
        super().fill(document)
        options = document.options.backtest
        self.growth.offer({False: msg("rolling"), True: msg("expanding")}, options.expanding)
        self.rv.offer(
            {None: msg("none"), **{column.name: column.name for column in document.dataset.columns}},
            options.rv,
        )
        self.candidates.setChecked(options.candidates)
