"""Numbering regimes from the calmest up, where the user's settings do not tell them apart."""

import numpy as np

from engine.compiler.tape import evaluate, record
from engine.estimate.problem import Problem
from engine.model import transitions
from engine.model.longrun.figures import long_runs
from engine.model.longrun.steady import rough_levels
from engine.model.regimes import places, reordered
from engine.report import Floats


def interchangeable(problem: Problem) -> bool:
    """Whether swapping any two regimes leaves the fixed values and the constraints as they are."""
    structure, feasible, count = problem.structure, problem.feasible, problem.structure.regimes
    usual = {text for line in transitions.constraints(count) for text in structure.texts_of(line)}
    constraints = [c for c in feasible.constraints if c.text not in usual]
    tape = record([structure.resolve(c.slack) for c in constraints], structure.inputs)
    rng = np.random.default_rng(0)
    point = (
        problem.defaults.values * rng.uniform(0.8, 0.95, len(structure.names)) + 1e-3 * problem.defaults.sizes
    )
    fixed = [structure.names.index(name) for name in feasible.fixed]
    point[fixed] = problem.start[fixed]
    swaps = np.array([[*range(k), k + 1, k, *range(k + 2, count)] for k in range(count - 1)])
    swapped = reordered(structure, np.tile(point, (count - 1, 1)), swaps)
    slack = evaluate(tape, np.vstack([point, swapped]))
    equal = np.array([c.relation == "=" for c in constraints], dtype=bool)
    slack = np.sort(np.where(equal, np.abs(slack), slack), axis=1)
    return bool(
        np.allclose(swapped[:, fixed], point[fixed], 1e-12, 0) and np.allclose(slack, slack[0], 1e-9, 0, True)
    )


def in_order(problem: Problem, theta: Floats) -> Floats:
    """By long-run variance; a regime that has none comes last."""
    if problem.structure.regimes == 1 or not interchangeable(problem):
        return theta
    levels = [found.variance or np.inf for found in long_runs(problem.structure, theta, problem.data)]
    regimes = problem.likelihood.columns(theta).regimes
    assert regimes is not None
    # With variance targeting the levels are all the same but for rounding.
    order = np.lexsort([np.nanmean(regimes.variance, axis=1), np.log(levels).round(7)])
    return reordered(problem.structure, theta[None], order[None])[0]


def draws_in_order(problem: Problem, draws: Floats) -> Floats:
    structure = problem.structure
    levels = [rough_levels(structure.single, draws[:, place], problem.data) for place in places(structure)]
    return reordered(structure, draws, np.argsort(np.column_stack(levels), axis=1, kind="stable"))
