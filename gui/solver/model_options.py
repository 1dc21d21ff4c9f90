"""The model's options that fold away: a risk premium, a transform of the returns, and variance targeting."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.document.state import Document
from engine.message import msg
from engine.model.catalogue import find_entry
from engine.model.variants import PREMIUMS, TRANSFORMS
from gui.widgets.basic import Rows, tick_box, tip
from gui.widgets.choices import Choice

_PREMIUM = msg("GARCH-in-mean: the expected return rises or falls with the risk, by the parameter premium.")
_TRANSFORM = msg("Model a transform of the returns, whose shape kappa is estimated too.")
_TARGETING = msg("Set omega so that the variance settles at the sample variance. It saves one parameter.")
_IN_THE_LINES = msg("The model's own lines take the place of the mean. Press Edit to change them.")


class ModelOptions(QWidget):
    def __init__(self, change: Callable[..., None]) -> None:
        super().__init__()
        self.premium = Choice(msg("Risk premium"), lambda kind: change(in_mean=kind))
        self.transform = Choice(msg("Transform"), lambda kind: change(transform=kind))
        self.targeting = tick_box(msg("Variance targeting"), lambda on: change(targeting=on))
        form = Rows(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.add_named(self.premium, self.transform)
        form.addRow(self.targeting)

    def fill(self, document: Document) -> None:
        model, structure = document.model, document.structure
        self.premium.offer({None: msg("No premium"), **PREMIUMS}, model.in_mean)
        self.transform.offer(
            {None: msg("No transform"), **TRANSFORMS, "modulus": msg("Modulus")}, model.transform
        )
        self.targeting.setChecked(model.targeting)
        typed = None if structure.has_chosen_mean else _IN_THE_LINES
        regimes = msg("A mean that reads the variance allows no regimes.") if model.regimes > 1 else None
        no_level = msg("This model's level cannot be written down, so there is nothing to target.")
        _allow(self.premium, _PREMIUM, typed or regimes)
        _allow(self.transform, _TRANSFORM, typed)
        _allow(self.targeting, _TARGETING, None if find_entry(model.variance).target else no_level)


def _allow(control: QWidget, about: str, obstacle: str | None) -> None:
    control.setEnabled(obstacle is None)
    control.setToolTip(tip(obstacle or about))
