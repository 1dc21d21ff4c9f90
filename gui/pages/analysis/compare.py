"""The Compare page: the list of solved models, their comparison, and the search for the best."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGroupBox, QListWidgetItem, QPushButton

from engine.analysis.compare.grid import grid
from engine.analysis.compare.options import GridOptions
from engine.document import edits
from engine.document.analyses import is_current
from engine.document.state import Document
from engine.message import msg
from engine.model.catalogue import plain_entries
from engine.options import declared
from gui.language import tr
from gui.pages.analysis.page import AnalysisPage
from gui.widgets.basic import button, column, label, row, tick_box, tick_list, tip
from gui.widgets.messages import Form


class ModelsPage(AnalysisPage):
    def lay_out(self) -> None:
        self.list = tick_list(msg("Solved models"))
        self.list.setToolTip(
            tip(msg("Ticked models are compared with the first of them. Double-click one to rename it."))
        )
        self.list.setFixedHeight(5 * (self.fontMetrics().height() + 4))
        self.list.itemChanged.connect(self._changed)
        self.buttons = [
            button(
                msg("Use"),
                partial(self._with_chosen, edits.with_kept_model),
                msg("Put this model back into the Solver panel."),
            ),
            button(msg("Rename"), lambda: self.list.editItem(self.list.currentItem())),
            button(
                msg("Make base"),
                partial(self._with_chosen, edits.with_kept_first),
                msg("Compare the others with this one."),
            ),
            button(msg("Remove"), partial(self._with_chosen, edits.without_kept)),
        ]
        self.by_likelihood = self.controls["by_likelihood"]
        controls = row(
            self.list, column(row(*self.buttons[:2]), row(*self.buttons[2:]), self.by_likelihood, None)
        )
        controls.setStretch(0, 1)
        self.arrange(controls)

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.by_likelihood.setVisible(document.method.samples)
        self.list.blockSignals(True)
        chosen = self.list.currentRow()
        while self.list.count() > len(document.models):
            self.list.takeItem(0)
        for i, kept in enumerate(document.models):
            item = self.list.item(i) or QListWidgetItem(self.list)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            item.setText(tr(kept.candidate.name))
            item.setCheckState(Qt.CheckState.Checked if kept.ticked else Qt.CheckState.Unchecked)
        self.list.setCurrentRow(min(max(chosen, 0), self.list.count() - 1))
        self.list.blockSignals(False)
        for control in self.buttons:
            control.setEnabled(bool(document.models))

    def _with_chosen(self, edit: Any) -> None:
        self.bench.edit(lambda document: edit(document, self.list.currentRow()))

    def _changed(self, item: QListWidgetItem) -> None:
        ticked = item.checkState() == Qt.CheckState.Checked
        old = self.bench.document.models[at := self.list.row(item)].candidate.name
        name = old if item.text() == tr(old) else item.text()
        self.bench.edit(lambda document: edits.with_kept_changed(document, at, name, ticked))


class GridDialog(Form):
    def __init__(self, page: "BestPage") -> None:
        super().__init__(page, msg("Models to try"))
        self.page, document = page, page.bench.document
        options, regressors = declared(GridOptions), len(document.selection.x)
        unusable = {entry.name for entry in plain_entries() if len(entry.equation.regressors) > regressors}
        self.boxes = {
            key: {
                value: tick_box(text) for value, text in (own.choices or {}).items() if value not in unusable
            }
            for key, own in options.items()
        }
        groups = {}
        for key, boxes in self.boxes.items():
            for value, box in boxes.items():
                box.setChecked(value in getattr(document.options.ranking, key))
            groups[key] = group = QGroupBox(tr(options[key].label))
            group.setLayout(column(*boxes.values(), None, margin=8))
        if not regressors:
            groups["regressors"].setEnabled(False)
            groups["regressors"].setToolTip(tip(msg("First add a regressor in the Solver panel.")))
            for way, box in self.boxes["regressors"].items():
                box.setChecked(way in GridOptions.regressors)
        layout = (("means", "premiums"), ("variances",), ("dists", "regimes", "regressors"))
        self.arrange(
            row(*(column(*(groups[key] for key in keys)) for keys in layout)),
            label(msg("Every combination is fitted. Regimes take a few seconds for each."), muted=True),
        )

    def apply(self) -> None:
        ticked = GridOptions(
            *(tuple(v for v, box in boxes.items() if box.isChecked()) for boxes in self.boxes.values())
        )
        self.page.set_option(**vars(ticked))


class SearchPage(AnalysisPage):
    """Of an analysis that ranks models."""

    def use_button(self) -> QPushButton:
        self.use = button(
            msg("Use the best"), self._use_best, msg("Put it into the Solver panel, and solve it.")
        )
        return self.use

    def fill(self, document: Document) -> None:
        super().fill(document)
        self.use.setEnabled(is_current(document, self.name) and bool(document.analyses[self.name].found))

    def _use_best(self) -> None:
        if self.bench.edit(
            lambda document: edits.with_candidate(document, document.analyses[self.name].found[0])
        ):
            self.bench.solve()


class BestPage(SearchPage):
    special = dict.fromkeys(declared(GridOptions))

    def lay_out(self) -> None:
        self.count, use = label(muted=True), self.use_button()
        choose = button(msg("Models to try…"), lambda: GridDialog(self).open())
        self.arrange(
            row(self.run_button(msg("Find the best model")), self.stop, use, None, self.count, choose)
        )

    def fill(self, document: Document) -> None:
        self.count.setText(
            msg("{count} models", count=len(grid(document.options.ranking, document.candidate)))
        )
        super().fill(document)
