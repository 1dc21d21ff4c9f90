"""The dialog for a mean or a variance with more lags."""

from PySide6.QtWidgets import QSpinBox, QWidget

from engine.document import edits
from engine.document.regressors import with_variance
from engine.message import msg
from engine.model.catalogue import MAX_ORDER, catalogue, plain_name
from gui.widgets.basic import Rows, label
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.workbench import Workbench


class OrdersDialog(Form):
    def __init__(self, parent: QWidget, bench: Workbench, part: str) -> None:
        super().__init__(parent, msg("Lags of the mean") if part == "mean" else msg("Lags of the variance"))
        self.bench, self.part = bench, part
        of_mean = part == "mean"
        families = {
            name.removesuffix("(p,q)"): e.title for name, e in catalogue().items() if name.endswith("(p,q)")
        }
        self.family = Choice(msg("Model"), lambda _: None)
        present = plain_name(bench.document.model.variance).partition("(")[0]
        present = present if present in families else "realgarch" if present == "realgjr" else "garch"
        self.family.offer({"arma": "ARMA"} if of_mean else families, "arma" if of_mean else present)
        self.family.setMinimumContentsLength(16)
        self.p = QSpinBox(minimum=0 if of_mean else 1, maximum=MAX_ORDER, value=2)
        self.q = QSpinBox(maximum=MAX_ORDER, value=1)
        form = Rows()
        form.add(msg("Model"), self.family)
        form.add(
            msg("Lags of the return (p)") if of_mean else msg("Lags of the shock or the measure (p)"), self.p
        )
        form.add(msg("Lags of the shock (q)") if of_mean else msg("Lags of the variance (q)"), self.q)
        hint = msg("To leave out a lag in between, set its phi or theta to 0 in the panel, and tick Fixed.")
        self.arrange(form, *[label(hint, wrap=True, muted=True)] * of_mean)

    def apply(self) -> None:
        name = f"{self.family.value}({self.p.value()},{self.q.value()})"
        document = self.bench.document
        changed = (
            edits.with_parts(document, mean=name) if self.part == "mean" else with_variance(document, name)
        )
        self.bench.edit(lambda _: changed)
