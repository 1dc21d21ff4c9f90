"""Where the search ended, with standard errors if the objective is of a kind that has them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from engine.estimate.covariance import Hessian
from engine.estimate.mle.multistart import Multistart
from engine.estimate.mle.result import BY_CONSTRAINTS, NOT_IDENTIFIED, ON_BOUND
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.report import Floats
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.values import Value, agree, is_number
from engine.workbook.solving.problem import SheetProblem

Outcome = Literal["converged", "stopped", "no optimum", "spike"]
NO_EFFECT = msg("no effect")


@dataclass(frozen=True, eq=False)
class Solution:
    problem: SheetProblem
    theta: Floats
    outcome: Outcome
    std_errors: Mapping[str, float | None]
    robust_std_errors: Mapping[str, float | None]
    no_error: Mapping[str, str]
    """Why a cell has no standard error, where others have."""
    limits: tuple[Constraint, ...]
    """Those that bind."""
    starts: int
    agreeing: int
    highest: float
    """That any search reached, whether or not it was a true optimum."""

    @cached_property
    def params(self) -> dict[str, float]:
        return self.problem.named(self.theta)

    @cached_property
    def numbers(self) -> dict[Address, float]:
        return dict(zip(self.problem.cone.changing, self.theta.tolist(), strict=True))

    @cached_property
    def values(self) -> dict[Address, Value]:
        """Of every cell of the workbook."""
        return self.problem.cone.dependencies.values_with(self.numbers)

    @property
    def objective(self) -> float | None:
        value = self.values[self.problem.cone.objective]
        return value if is_number(value) else None

    @cached_property
    def height(self) -> float:
        """What the search maximised: ln L, or the objective on a scale like that of one."""
        return self.problem.likelihood.value(self.theta)

    @property
    def loglik(self) -> float | None:
        return self.height if self.problem.kind == "likelihood" else None

    @cached_property
    def is_confirmed(self) -> bool:
        """Whether the cells, worked out one by one, give what the compiled columns gave."""
        size = (
            abs(saved) if is_number(saved := self.problem.cone.values[self.problem.cone.objective]) else 0.0
        )
        return agree(self.objective, self.problem.in_the_cell(self.theta), 1e-7, 1e-3 * size)

    @cached_property
    def broken(self) -> list[str]:
        """Of the constraints that the search could not follow."""
        evaluator = Evaluator(self.problem.cone.book, self.values)
        return [each.text for each in self.problem.constraints.checked if not each.holds(evaluator)]

    @property
    def misses_target(self) -> bool:
        target, saved = self.problem.setup.target, self.problem.cone.values[self.problem.cone.objective]
        return self.problem.goal == "value" and not agree(
            self.objective, target, 1e-6, saved if is_number(saved) else 1.0
        )

    @property
    def converged(self) -> bool:
        return self.outcome == "converged" and self.is_confirmed and not (self.broken or self.misses_target)


def solution_at(
    multistart: Multistart[SheetProblem], theta: Floats, outcome: Outcome, hessian: Hessian | None = None
) -> Solution:
    problem, feasible = multistart.problem, multistart.problem.feasible
    limits = tuple(each for i in feasible.touching(theta) if (each := feasible.rows[i]))
    errors: list[dict[str, float | None]] = [dict.fromkeys(problem.names), dict.fromkeys(problem.names)]
    no_error = dict.fromkeys(feasible.fixed, NO_EFFECT)
    if hessian is not None:
        for reason, marks in ((NOT_IDENTIFIED, hessian.unidentified), (BY_CONSTRAINTS, hessian.pinned)):
            no_error |= {
                name: reason for name, marked in zip(feasible.free_names, marks, strict=True) if marked
            }
    no_error |= {each.bounds: ON_BOUND for each in limits if each.bounds}
    if hessian is not None and problem.kind != "other":
        count, rows = len(feasible.free) - len(limits), len(problem.reading.times)
        # Least squares divides by the rows less the parameters, where the likelihood divides by the rows.
        widening = (
            1.0 if problem.kind == "likelihood" else rows / (rows - count) if rows > count else math.nan
        )
        for known, covariance in zip(errors[: 2 - hessian.from_scores], hessian.covariances, strict=False):
            pairs = zip(
                feasible.free_names, np.sqrt(widening * np.abs(np.diag(covariance))).tolist(), strict=True
            )
            known |= {name: error for name, error in pairs if name not in no_error and math.isfinite(error)}
    agreeing = multistart.agreeing_with(theta, problem.likelihood.value(theta))
    return Solution(
        problem,
        theta,
        outcome,
        errors[0],
        errors[1],
        no_error,
        limits,
        len(multistart.optima),
        agreeing,
        multistart.best.loglik,
    )
