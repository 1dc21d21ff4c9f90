"""A workbook's model with its settings, checked and ready for the search or the samplers."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.compiler.calculation import Calculation
from engine.compiler.program import Program
from engine.estimate.evaluation import evaluate_at
from engine.estimate.feasible_set import FeasibleSet
from engine.estimate.optimisation import Optimisation
from engine.formula.aggregates import reads
from engine.formula.constraint import Constraint
from engine.formula.expression import ZERO, Node, leaves, parameter, walk
from engine.formula.system import System
from engine.message import msg
from engine.optimize.objective import Objective
from engine.report import Floats, InputError
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.model import OBJECTIVE, OFFSET, SCALE, Kind, Reading, read_model
from engine.workbook.compiling.variances import variance_formulas
from engine.workbook.setups import Goal, Setup, changing_cells, objective_cell
from engine.workbook.solving.constraints import Constraints, constraints_of

_USUAL_CHANGE = 100.0
"""An objective that is no likelihood is scaled to change by this when a cell does by a tenth, as ln L would."""


@dataclass(frozen=True)
class ChangingCells:
    names: tuple[str, ...]

    def resolve(self, expression: Node) -> Node:
        return expression

    def depends_on(self, expression: Node) -> list[str]:
        return leaves("parameter", expression)


@dataclass(frozen=True, eq=False, kw_only=True)
class SheetProblem(Optimisation):
    setup: Setup
    reading: Reading
    goal: Goal
    constraints: Constraints
    floors: tuple[Constraint, ...]
    """Those of the feasible set that only keep a cell from being negative."""
    program: Program
    first: int

    @property
    def cone(self) -> Cone:
        return self.reading.cone

    @property
    def kind(self) -> Kind:
        return self.reading.kind(self.goal)

    def in_the_cell(self, theta: Floats) -> float:
        """The objective in the sheet's own terms."""
        return self.likelihood.derived(theta)[OBJECTIVE]

    def without(self, floors: list[Constraint]) -> "SheetProblem":
        rest = tuple(each for each in self.feasible.constraints if each not in floors)
        kept = tuple(each for each in self.floors if each not in floors)
        return replace(self, feasible=replace(self.feasible, constraints=rest), floors=kept)

    def scaled_at(self, theta: Floats) -> "SheetProblem":
        """With the sizes of the cells, and the scale of an objective that is no likelihood, as they are there."""
        likelihood = self.likelihood
        if self.kind == "other":
            likelihood = _objective(self.program, self.first, self.reading, self.goal, theta)
        feasible = replace(self.feasible, typical=theta, sizes=_sizes(likelihood, theta))
        return replace(self, likelihood=likelihood, feasible=feasible)


def cone_of(dependencies: Dependencies, setup: Setup) -> Cone:
    book = dependencies.book
    objective = objective_cell(setup.objective, book)
    changing = changing_cells(setup.changing, book, objective.sheet)
    blank = [cell for cell in changing if cell not in book.saved and cell not in book.written]
    cone = Cone(dependencies.edited(dict.fromkeys(blank, 0.0)), objective, changing)
    if objective not in cone.live:
        raise InputError(
            msg(
                "The objective {cell} depends on no changing cell. Choose the cells that hold its parameters.",
                cell=setup.objective,
            )
        )
    return cone


def pose(dependencies: Dependencies, setup: Setup) -> SheetProblem:
    """It compiles, and proves the reading against the saved values."""
    cone = cone_of(dependencies, setup)
    cone.prove()
    reading = read_model(cone)
    constraints, goal = (
        constraints_of(setup.constraints, reading),
        setup.goal or reading.natural_goal or "max",
    )
    system, first = reading.system(goal, setup.target)
    program = Program(system, [*reading.start], [SCALE, OFFSET, *reading.lowering.given])
    start, floors = np.array([*reading.start.values()]), _floors(setup, reading, constraints)
    used = {name for each in constraints.enforced for name in each.names}
    idle = [name for cell, name in cone.names.items() if cell not in cone.cells and name not in used]
    likelihood = _objective(program, first, reading, goal, start)
    feasible = FeasibleSet(
        ChangingCells(tuple(cone.names.values())),
        start,
        _sizes(likelihood, start),
        tuple(dict.fromkeys([*constraints.enforced, *floors])),
        {name: reading.start[parameter(name)] for name in idle},
    )
    return SheetProblem(
        likelihood=likelihood,
        feasible=feasible,
        start=start,
        kinked=_kinked(system),
        setup=setup,
        reading=reading,
        goal=goal,
        constraints=constraints,
        floors=floors,
        program=program,
        first=first,
    )


def _floors(setup: Setup, reading: Reading, constraints: Constraints) -> tuple[Constraint, ...]:
    is_inferred = setup.non_negative is None and variance_formulas(reading.cone, reading.cone.values)
    limited = {
        each.bounds for each in constraints.enforced if each.is_lower and each not in constraints.hidden
    }
    floored = (
        leaf for leaf, saved in reading.start.items() if setup.non_negative or (is_inferred and saved >= 0)
    )
    return tuple(
        Constraint(f"{leaf.value} >= 0", leaf, ">=", ZERO) for leaf in floored if leaf.value not in limited
    )


def _objective(program: Program, first: int, reading: Reading, goal: Goal, theta: Floats) -> Objective:
    def scaled(scale: float, offset: float) -> Objective:
        given = [scale, offset, *reading.lowering.given.values()]
        new = partial(Calculation, program, reading.aligned.data, conditioning=first, given=given)
        return Objective(new, reading.aligned.clock.length)

    kind, sign = reading.kind(goal), 1.0 if goal == "max" else -1.0
    if kind == "likelihood" and (density := reading.density) and (sums := reading.sums):
        rest = sums.rest.value if sums.rest.op == "number" else 0.0
        offset = rest / density.factor - density.constant * len(reading.times)
        return scaled(1 / density.factor, offset / (reading.aligned.clock.length - first))
    if kind == "squares":
        # A perfect fit would have an infinite ln L. This floor under the variance is far below any real one.
        mean = scaled(1.0, 1.0).calculation
        mean.complete(theta)
        size = max(abs(mean.numbers()[leaf]) for leaf in reading.sums.weights) if reading.sums else 0.0
        return scaled(1.0, 1e-22 * size / len(reading.times) if 0 < size < math.inf else 1e-200)
    plain = scaled(1.0, 0.0)
    steps = np.diag(0.1 * np.where(theta, np.abs(theta), 1.0))
    with np.errstate(invalid="ignore"):
        moves = np.abs(np.array([plain.value(theta - step) for step in steps]) - plain.value(theta))
    moves = moves[np.isfinite(moves) & (moves > 0)]
    return scaled(sign * _USUAL_CHANGE / (float(np.median(moves)) if len(moves) else 1.0), 0.0)


def _sizes(likelihood: Objective, theta: Floats) -> Floats:
    """A cell's own size, or if that is more, how far it must move to change a typical row's ln L by one."""
    own, steps = np.abs(theta), 1e-6 * np.where(theta, np.abs(theta), 1e-3)
    values, _, rows = evaluate_at(likelihood, np.vstack([theta, theta + np.diag(steps)]), lambda: None, True)
    with np.errstate(all="ignore"):
        reach = steps / np.sqrt(np.mean((rows[1:] - rows[0]) ** 2, axis=1))
    is_known = np.isfinite(values[1:] + values[0]) & (reach > 0) & (reach < 1e3 * np.maximum(own, 1))
    return np.maximum(own, np.where(is_known, reach, np.where(own, own, 0.1)))


def _kinked(system: System) -> frozenset[str]:
    """The cells that move the place of an ABS, a MAX or an IF, as a mean does and a variance does not."""
    formulas = [*system.objective, *(formula for part in system.needs for formula in system.formulas(part))]
    kinks = (node for node in walk(*formulas) if node.op in ("abs", "lt", "le") and node.varies)
    waiting = [side for node in kinks if not _is_a_floor(node) for side in node.args]
    found: set[str] = set()
    for side in waiting:
        inside = walk(side, stop=lambda node: node.op in ("reciprocal", "sqrt", "exp", "pow"))
        found.update(node.value for node in inside if node.op == "parameter")
        for name in (
            node.value[0] for node in inside if node.op == "series" and node.value[0] in system.columns
        ):
            formula = system.columns[name].formula
            if formula not in waiting and all(leaf.value[0] != name for leaf in reads(formula)):
                waiting.append(formula)
    return frozenset(found)


def _is_a_floor(comparison: Node) -> bool:
    """As in MAX(h, 1E-10), which is there for bad start values and has no part in the answer."""
    return any(side.op == "number" and 0 < abs(side.value) < 1e-5 for side in comparison.args)
