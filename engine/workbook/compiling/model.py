"""A workbook's objective as a system whose sum is to be maximised, on the scale of a log-likelihood where it has one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import CycleError
from typing import Literal

from engine.formula.aggregates import reads
from engine.formula.expression import ZERO, Node, number, parameter, simplify, total
from engine.formula.system import Column, System
from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.alignment import Aligned, clock_of
from engine.workbook.compiling.columns import ColumnLowering
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.density import Density, RowProbe, density_of
from engine.workbook.compiling.sums import WeightedSums, sign_as_squares, weighted_sums
from engine.workbook.setups import Goal

Kind = Literal["likelihood", "squares", "other"]
OBJECTIVE = "objective"
"""The derived value that is the objective cell's own."""
SCALE, OFFSET = parameter("scale of the objective"), parameter("offset of the objective")


@dataclass(frozen=True, eq=False)
class Reading:
    """The objective's cells as columns, and what kind of thing it is. Nothing here needs compiling."""

    cone: Cone
    lowering: ColumnLowering
    objective: Node
    aligned: Aligned

    @cached_property
    def start(self) -> dict[Node, float]:
        saved = {parameter(name): self.cone.values.get(cell) for cell, name in self.cone.names.items()}
        return {leaf: value if is_number(value) else 0.0 for leaf, value in saved.items()}

    @cached_property
    def sums(self) -> WeightedSums | None:
        return weighted_sums(self.objective, self.lowering)

    @cached_property
    def times(self) -> list[int]:
        """Of the rows that the objective adds up."""
        summed = (self.lowering.sums[leaf] for leaf in (self.sums.weights if self.sums else ()))
        return sorted({self.aligned.clock.time(each.column, row) for each in summed for row in each.places})

    @cached_property
    def probe(self) -> RowProbe | None:
        return self.sums and RowProbe(self.sums, self.lowering, self.aligned.clock, self.times)

    @cached_property
    def squares(self) -> int:
        return sign_as_squares(self.sums, self.lowering) if self.sums else 0

    @cached_property
    def density(self) -> Density | None:
        return density_of(self.probe, self.start) if self.probe and not self.squares else None

    @cached_property
    def observed(self) -> Address | None:
        """On the middle row. Where no density tells, it is the nearest data that take both signs."""
        if self.density or not (probe := self.probe):
            return self.density.observed if self.density else None
        return next((cell for cell in probe.data_cells() if probe.column(cell).min() < 0), None)

    @cached_property
    def is_recursive(self) -> bool:
        return bool(System(self.aligned.columns, (self.objective,)).recursions)

    def with_numbers(self, node: Node) -> Node:
        return simplify(node, {leaf: number(value) for leaf, value in self.lowering.given.items()})

    @property
    def natural_goal(self) -> Goal | None:
        sign = -self.squares or (self.density.factor if self.density else 0)
        return "max" if sign > 0 else "min" if sign < 0 else None

    def kind(self, goal: Goal) -> Kind:
        return "other" if goal != self.natural_goal else "squares" if self.squares else "likelihood"

    def system(self, goal: Goal, target: float = 0.0) -> tuple[System, int]:
        """With the number of first rows that are not added up."""
        if self.sums is None or goal == "value":
            gap = (self.objective - target) ** 2 if goal == "value" else self.objective
            row, first = SCALE * gap, self.aligned.clock.length - 1
        else:
            row, first = self._row(self.sums, self.kind(goal)), self.times[0]
        system = System(self.aligned.columns, (row,), derived={OBJECTIVE: self.objective})
        try:
            if not system.circular and system.blocks is not None:
                return _fewer_passes(system, first), first
        except CycleError:
            pass
        raise _tangled(self.cone)

    def _row(self, sums: WeightedSums, kind: Kind) -> Node:
        rows = self.aligned.clock.length - self.times[0]
        term = total(weight * leaf.value for leaf, weight in sums.weights.items())
        if kind != "squares":
            rest = ZERO if sums.rest.op == "number" else sums.rest / rows
            return SCALE * (term + rest) + OFFSET
        # The normal likelihood with its variance at its best, which is the mean square. OFFSET keeps that above zero.
        count = len(self.times)
        variance = (
            total(weight * leaf for leaf, weight in sums.weights.items()) * (self.squares / count) + OFFSET
        )
        return -(self.squares * term / variance + count / rows * Node("ln", 2 * math.pi * variance)) / 2


def _tangled(cone: Cone) -> InputError:
    return InputError(
        msg(
            "The columns behind {cell} cannot be worked out row after row: some run down the sheet and some up, or one "
            "needs a total of itself. Let each row read only itself and earlier rows.",
            cell=cone.name_of(cone.objective),
        )
    )


def read_model(cone: Cone) -> Reading:
    lowering = ColumnLowering(cone)
    try:
        objective = lowering.objective()
    except RecursionError:
        raise lowering.irregular_at(cone.objective) from None
    if (clock := clock_of(lowering.columns)) is None:
        raise _tangled(cone)
    return Reading(cone, lowering, objective, Aligned(lowering.columns, lowering.data, clock))


def _fewer_passes(system: System, first: int) -> System:
    """A column that only the objective reads goes into its kernel, where a sum of logarithms costs least.

    The objective cell's own value then needs the column again, but only when it is shown.
    """
    (row,), columns = system.objective, dict(system.columns)
    for name in [str(part) for block in reversed(system.blocks) for part in block if isinstance(part, str)]:
        others = [part for part in system.used_by(row) if part != name]
        if name in system.used_by(row) and name not in system.behind([*others, *system.needs[name]]):
            own = [leaf for leaf in reads(row) if leaf.value[0] == name]
            if _fits_in_the_objective(columns[name], system, first):
                row = simplify(row, {own[0]: columns[name].formula})
    return replace(system, objective=(row,))


def _fits_in_the_objective(column: Column, system: System, first: int) -> bool:
    lagged = any(leaf.value[-1] and leaf.value[0] in system.columns for leaf in reads(column.formula))
    return column.given_rows <= first and not lagged
