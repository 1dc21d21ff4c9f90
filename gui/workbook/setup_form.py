"""What Solver's dialog asks: the objective, the goal, the changing cells, the constraints and the non-negative box."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QLineEdit, QRadioButton, QWidget

from engine.data.numbers import parse_number
from engine.document.workbook import edits
from engine.document.workbook.number_formats import displayed_plainly
from engine.document.workbook_state import SolverBook
from engine.message import msg
from engine.workbook.cells.addresses import Area
from engine.workbook.setups import Goal, Setup
from gui.language import local_number, tr, translator
from gui.widgets.basic import button, column, label, line_edit, row, tick_box
from gui.widgets.choices import Choice
from gui.widgets.options import when_typed
from gui.workbook.changing import ChangingTable
from gui.workbook.constraints import ConstraintList
from gui.workbook.grid import area_of
from gui.workbook.sheets import SheetsPage
from gui.workbook.work import WorkbookWork

_GOALS: dict[Goal, str] = {"max": msg("Max"), "min": msg("Min"), "value": msg("Value of")}
_NO_GOAL = msg("With none chosen, a likelihood is maximised and a sum of squares is minimised.")
_NON_NEGATIVE = msg(
    "Keep every changing cell that has no minimum of its own at 0 or above. While the box is neither ticked nor "
    "empty, Volsheet does so only where a variance needs it."
)


def model_title(setup: Setup) -> str:
    if setup.source == "solver":
        return msg("{cell}, from Solver's settings", cell=setup.objective)
    return msg("{cell}, seen from the formulas", cell=setup.objective)


class SetupForm(QWidget):
    def __init__(self, work: WorkbookWork, sheets: SheetsPage, show_sheets: Callable[[], object]) -> None:
        super().__init__()
        self.work, self.sheets, self.show_sheets = work, sheets, show_sheets
        self.models = Choice(msg("Models found"), self._choose_model)
        self.models.setPlaceholderText(tr(msg("Your own settings")))
        self.objective = line_edit(msg("Objective"), hint=msg("The cell with the total"))
        self.value = label(bold=True, grow=1)
        self.value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.goals, self.target = QButtonGroup(self), line_edit(msg("Value of"))
        self.radios = {goal: QRadioButton(tr(title)) for goal, title in _GOALS.items()}
        for goal, radio in self.radios.items():
            self.goals.addButton(radio)
            radio.clicked.connect(partial(self._choose_goal, goal))
        self.no_goal = label(_NO_GOAL, wrap=True, muted=True, grow=-1)
        self.changing = line_edit(msg("By changing"), hint="H2:H4, K2")
        self.table, self.constraints = ChangingTable(work), ConstraintList(work, self._selected)
        self.non_negative = tick_box(
            msg("Make unconstrained variables non-negative"), self._tick, _NON_NEGATIVE
        )
        self._arrange()
        when_typed(self.objective, lambda: self._set_objective(self.objective.text()))
        when_typed(self.changing, lambda: self._set_changing(self.changing.text()))
        when_typed(self.target, self._set_target)
        work.changed.connect(self._refresh)

    def _arrange(self) -> None:
        about = msg("Choose by clicking in the sheet.")
        self.point_at_objective = button(msg("Point"), self._point_at_objective, about)
        self.point_at_changing = button(msg("Point"), self._point_at_changing, about)
        layout = column(
            self.models,
            row(label(msg("Set objective"), bold=True), None, self.value),
            row(self.objective, self.point_at_objective),
            row(label(msg("To:")), *self.radios.values(), self.target),
            self.no_goal,
            label(msg("By changing"), bold=True),
            row(self.changing, self.point_at_changing),
            self.table,
            self.constraints,
            self.non_negative,
            None,
            margin=6,
        )
        self.setLayout(layout)

    def _refresh(self) -> None:
        workbook, objective = self.work.workbook, self.work.objective
        setup = workbook.setup
        found = next((each for each in workbook.models if each.objective == setup.objective), None)
        self.models.offer({each: model_title(each) for each in workbook.models}, found)
        self.models.setVisible(bool(workbook.models))
        _present(self.objective, setup.objective)
        _present(self.changing, ", ".join(setup.changing))
        _present(self.target, local_number(f"{setup.target:.15g}"))
        value = self.work.cells.values.get(objective) if objective else None
        self.value.setText(displayed_plainly(value, translator().formats, 9))
        self.goals.setExclusive(False)
        for goal, radio in self.radios.items():
            radio.setChecked(goal == setup.goal)
        self.goals.setExclusive(True)
        self.target.setEnabled(setup.goal == "value")
        self.no_goal.setVisible(setup.goal is None)
        states = {None: Qt.CheckState.PartiallyChecked, True: Qt.CheckState.Checked}
        self.non_negative.setCheckState(states.get(setup.non_negative, Qt.CheckState.Unchecked))

    def _set(self, **changes: Any) -> None:
        self._edit(lambda workbook: replace(workbook, setup=replace(workbook.setup, **changes)))

    def _edit(self, change: Callable[[SolverBook], SolverBook]) -> None:
        """A field loses the focus when the workbook is closed, too."""
        if self.work.is_ready:
            self.work.edit(change)
            self._refresh()

    def _choose_goal(self, goal: Goal, _: bool = False) -> None:
        self._set(goal=goal)

    def _tick(self, _: bool) -> None:
        self._set(non_negative=not self.work.workbook.setup.non_negative)

    def _choose_model(self, setup: Setup) -> None:
        self._edit(lambda workbook: edits.with_setup(workbook, setup, self.work.cells.book))
        if objective := self.work.objective:
            self.sheets.go_to(area_of(objective))

    def _set_target(self) -> None:
        text = self.target.text()
        self._edit(lambda now: replace(now, setup=replace(now.setup, target=parse_number(text))))

    def _set_objective(self, text: str) -> None:
        if text != self.work.workbook.setup.objective:
            self._edit(partial(edits.with_objective, text=text, sheet=self.sheets.table.sheet))

    def _set_changing(self, text: str) -> None:
        if text != ", ".join(self.work.workbook.setup.changing):
            self._edit(partial(edits.with_changing, text=text, book=self.work.cells.book))

    def _names(self, areas: list[Area]) -> str:
        home = self.work.objective and self.work.objective.sheet
        return ", ".join(self.work.cells.book.name_of(area, home) for area in areas)

    def _selected(self) -> str:
        return self._names(self.sheets.grid.areas[:1])

    def _point_at_objective(self) -> None:
        def chosen(areas: list[Area]) -> None:
            self._set_objective(self.work.cells.book.name_of(areas[0].first))

        self.show_sheets()
        self.sheets.point(msg("Click the cell that is to be maximised or minimised."), chosen, True)

    def _point_at_changing(self) -> None:
        request = msg("Select the cells that may change. Hold Ctrl to add more, and then press Done.")
        self.show_sheets()
        self.sheets.point(request, lambda areas: self._set_changing(self._names(areas)), False)


def _present(field: QLineEdit, text: str) -> None:
    if not field.isModified() and field.text() != text:
        field.setText(text)
