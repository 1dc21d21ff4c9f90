"""The values that the model's lines work out from its parameters, with their errors once it is solved."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from engine.formula.expression import parameter
from engine.message import msg
from gui.language import local_number, tr
from gui.widgets.basic import named, tip
from gui.workbench import Workbench


class DerivedValues(QLabel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.bench = bench
        named(self, msg("Derived values"))
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setToolTip(tip(msg("Worked out by the model's lines. Once solved, ± is one standard error.")))
        bench.changed.connect(self._refresh)
        bench.previewed.connect(self._refresh)

    def _refresh(self) -> None:
        document, preview = self.bench.document, self.bench.preview
        structure, solution = document.structure, document.solution
        current = preview if preview and preview.document.inputs == document.inputs else None
        at_solution = solution and current and not document.out_of_date and current.values == solution.values
        errors = solution.derived_errors if solution and at_solution else {}
        lines = []
        for name in (each for plain in structure.equation.derived for each in structure.everywhere(plain)):
            value = current.sheet.named.get(parameter(name)) if current else None
            text = "…" if value is None else local_number(f"{value:.6g}")
            lines.append(
                f"{name} = {text}" + (local_number(f" ± {errors[name]:.3g}") if name in errors else "")
            )
        self.setText("\n".join([tr(msg("Derived values")) + ":", *lines]))
        self.setVisible(bool(lines))
