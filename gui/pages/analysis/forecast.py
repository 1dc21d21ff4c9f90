"""The Forecast page, whose coming values of regressors need a control of their own."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from engine.document.state import Document
from engine.message import msg
from engine.options import Option
from gui.language import tr
from gui.pages.analysis.page import AnalysisPage
from gui.widgets.basic import row
from gui.widgets.choices import Choice
from gui.widgets.numbers import NumbersEdit
from gui.widgets.options import Changed, when_typed


class ComingValues(QWidget):
    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__()
        self.future: Mapping[str, tuple[float, ...]] = {}
        self.regressor = Choice(msg("Regressor"), lambda _: self._show_values())
        self.values = NumbersEdit(msg("Coming values"), ())
        self.values.setPlaceholderText(tr(msg("held at the last value; or type values with spaces between")))
        when_typed(self.values, changed)
        self.setLayout(row(self.regressor, self.values))
        self.setSizePolicy(self.values.sizePolicy())

    def present(self, future: Mapping[str, tuple[float, ...]], document: Document) -> None:
        self.future, names = future, [*document.selection.x, *document.selection.mean_x]
        chosen = self.regressor.value if self.regressor.value in names else next(iter(names), None)
        self.regressor.offer({name: name for name in names}, chosen)
        self._show_values()

    def _show_values(self) -> None:
        if not self.values.isModified():
            self.values.show_numbers(self.future.get(self.regressor.value, ()))

    def entered(self) -> dict[str, tuple[float, ...]]:
        future = {**self.future, self.regressor.value: self.values.numbers}
        return {name: values for name, values in future.items() if values}


class ForecastPage(AnalysisPage):
    special = {"future": ComingValues}

    def lay_out(self) -> None:
        usual = (name for name in self.controls if name != "future")
        self.arrange(row(*self.controls.in_line(*usual), None), row(*self.controls.in_line("future")))
