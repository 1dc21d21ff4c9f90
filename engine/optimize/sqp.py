"""One local search: sequential quadratic programming that never leaves the feasible set.

Every point that it accepts satisfies the constraints, so a search can stop at any step with a usable answer.
The Hessian starts as the outer product of the rows' scores, which makes the path independent of units, and is
then updated by damped BFGS.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.compiler.cache import allocating, kernel, routine
from engine.compiler.runtime import Work, add, copy, dot, loglik, row_logliks
from engine.compiler.tape import Tape, play
from engine.optimize.qp import cholesky, solve
from engine.report import Floats, Ints

FRESH, RUNNING, CONVERGED, STUCK, INVALID = range(5)
FEASIBLE = 1e-11
OPTIMISM = 2.5
"""A step that promises more than this many times the last one's gain is seldom right, and is tried shorter."""


class ConstraintSet(NamedTuple):
    """The feasible set. Its rows are the general constraints, then each minimum, then each maximum."""

    free: Ints
    lower: Floats
    upper: Floats
    sizes: Floats
    tape: Tape
    margins: Floats
    scales: Floats
    equal: NDArray[np.bool_]


@kernel
def linearise(constraint_set: ConstraintSet, theta: Floats, rows: Floats, slack: Floats) -> float:
    """Fill each row's slack and its gradient in the free parameters. Returns the worst breach."""
    tape, free, general = constraint_set.tape, constraint_set.free, len(constraint_set.margins)
    for j in range(len(theta)):
        tape.slots[j] = theta[j]
    play(tape, True)
    for i in range(general):
        slack[i] = (tape.slots[tape.outputs[i]] - constraint_set.margins[i]) / constraint_set.scales[i]
    for j in range(len(free)):
        low, high = general + j, general + len(free) + j
        slack[low] = (theta[free[j]] - constraint_set.lower[j]) / constraint_set.sizes[j]
        slack[high] = (constraint_set.upper[j] - theta[free[j]]) / constraint_set.sizes[j]
        rows[low, j], rows[high, j] = 1.0 / constraint_set.sizes[j], -1.0 / constraint_set.sizes[j]
        for entry in range(len(tape.slopes)):
            if tape.slopes[entry, 1] == free[j]:
                i = tape.slopes[entry, 0]
                rows[i, j] = tape.slots[tape.slopes[entry, 2]] / constraint_set.scales[i]
    worst = 0.0
    for i in range(len(slack)):
        worst = (
            math.inf
            if math.isnan(slack[i])
            else max(worst, abs(slack[i]) if constraint_set.equal[i] else -slack[i])
        )
    return worst


@routine
def _move(
    constraint_set: ConstraintSet, theta: Floats, length: float, step: Floats, multipliers: Floats
) -> None:
    """A full step lands exactly on the bounds that stopped it."""
    general, count = len(constraint_set.margins), len(step)
    for j in range(count):
        value = theta[constraint_set.free[j]] + length * step[j]
        if value < constraint_set.lower[j] or (length == 1.0 and multipliers[general + j] > 0.0):
            value = constraint_set.lower[j]
        elif value > constraint_set.upper[j] or (length == 1.0 and multipliers[general + count + j] > 0.0):
            value = constraint_set.upper[j]
        theta[constraint_set.free[j]] = value


@allocating
def _restore(
    constraint_set: ConstraintSet, theta: Floats, metric: Floats, rows: Floats, slack: Floats
) -> bool:
    """Move `theta` to a nearby allowed point. `metric` is the Cholesky factor of the distance."""
    flat, step, multipliers = np.zeros(len(metric)), np.zeros(len(metric)), np.zeros(len(slack))
    for _ in range(60):
        breach = linearise(constraint_set, theta, rows, slack)
        if breach <= FEASIBLE:
            return True
        if breach == math.inf or not solve(
            metric, flat, rows, slack, constraint_set.equal, step, multipliers
        ):
            return False
        _move(constraint_set, theta, 1.0, step, multipliers)
    return False


@allocating
def restore_each(constraint_set: ConstraintSet, points: Floats, found: NDArray[np.bool_]) -> None:
    count = len(constraint_set.free)
    metric, rows = np.zeros((count, count)), np.zeros((len(constraint_set.equal), count))
    slack = np.zeros(len(rows))
    for j in range(count):
        metric[j, j] = 1 / constraint_set.sizes[j]
    for i in range(len(points)):
        found[i] = _restore(constraint_set, points[i], metric, rows, slack)
        for j in range(count):
            points[i, constraint_set.free[j]] = min(
                max(points[i, constraint_set.free[j]], constraint_set.lower[j]), constraint_set.upper[j]
            )


@allocating
def _outer_product(work: Work, constraint_set: ConstraintSet, theta: Floats, hessian: Floats) -> None:
    """A first guess at the Hessian. It only shapes steps, so differenced row scores will do."""
    rows, count = work.rows, len(constraint_set.free)
    scores = np.zeros((count + 1, len(rows)))
    loglik(work, theta, theta, False)
    row_logliks(work)
    add(scores[count], 1.0, rows)
    for j in range(count):
        value = theta[constraint_set.free[j]]
        nudge = 1e-7 * max(abs(value), 0.01 * constraint_set.sizes[j])
        for _ in range(2):
            theta[constraint_set.free[j]] = value + nudge
            if loglik(work, theta, theta, False) > -math.inf:
                row_logliks(work)
                add(scores[j], 1.0 / nudge, rows)
                add(scores[j], -1.0 / nudge, scores[count])
                break
            nudge = -nudge
        theta[constraint_set.free[j]] = value
        for i in range(j + 1):
            hessian[i, j] = hessian[j, i] = dot(scores[i], scores[j])
        hessian[j, j] = hessian[j, j] * (1 + 1e-8) + 0.1 / max(abs(value), constraint_set.sizes[j]) ** 2


@allocating
def _update(hessian: Floats, moved: Floats, gradient_change: Floats) -> None:
    """BFGS with Powell's damping, which keeps the Hessian positive definite where ln L is not concave."""
    pushed = np.zeros(len(moved))
    for i in range(len(moved)):
        pushed[i] = dot(hessian[i], moved)
    expected, seen = dot(moved, pushed), dot(moved, gradient_change)
    if not expected > 0.0:
        return
    if 0.0 < seen < expected:
        # Far from the optimum the first guess is too steep in every direction, which BFGS alone is slow to unlearn.
        shrink = max(seen / expected, 0.5)
        expected *= shrink
        add(pushed, shrink - 1.0, pushed)
        for i in range(len(moved)):
            add(hessian[i], shrink - 1.0, hessian[i])
    if seen < 0.2 * expected:
        trust = 0.8 * expected / (expected - seen)
        for i in range(len(moved)):
            gradient_change[i] = trust * gradient_change[i] + (1.0 - trust) * pushed[i]
        seen = 0.2 * expected
    for i in range(len(moved)):
        add(hessian[i], gradient_change[i] / seen, gradient_change)
        add(hessian[i], -pushed[i] / expected, pushed)


@routine
def _first_length(constraint_set: ConstraintSet, theta: Floats, step: Floats) -> float:
    """Short enough that a search stays in the basin that it started in."""
    length = 1.0
    for j in range(len(step)):
        length = min(
            length,
            1.001 * max(abs(theta[constraint_set.free[j]]), 0.3 * constraint_set.sizes[j]) / abs(step[j]),
        )
    return length


class Scratch(NamedTuple):
    """One step's working arrays. `trial` and `gradient` span all parameters, the rest only the free ones."""

    trial: Floats
    gradient: Floats
    step: Floats
    factor: Floats
    rows: Floats
    slack: Floats
    multipliers: Floats


@routine
def _backtrack(
    work: Work,
    constraint_set: ConstraintSet,
    theta: Floats,
    so_far: Floats,
    rise: float,
    tolerance: float,
    at: Scratch,
) -> float:
    """ln L at the first allowed point along the step that is high enough, left in `at.trial`; else -inf."""
    here, length = so_far[-1], _first_length(constraint_set, theta, at.step)
    if len(so_far) > 1 and here > so_far[-2] and rise > tolerance:
        length = min(length, OPTIMISM * (here - so_far[-2]) / rise)
    for _ in range(1 if rise < tolerance else 30):
        copy(at.trial, theta)
        _move(constraint_set, at.trial, length, at.step, at.multipliers)
        allowed = _restore(constraint_set, at.trial, at.factor, at.rows, at.slack)
        value = loglik(work, at.trial, at.gradient, True) if allowed else -math.inf
        if value >= here + 1e-4 * length * rise:
            return value
        length *= max(0.1, min(0.5, 0.5 * length * rise / (length * rise - value + here)))
        if length * rise < 0.01 * tolerance:
            break
    return -math.inf


@routine
def _accept(free: Ints, theta: Floats, free_gradient: Floats, gradient_change: Floats, at: Scratch) -> None:
    """Move to the trial point. `at.step` becomes the move, and `gradient_change` the fall in the Lagrangian's gradient."""
    for j in range(len(free)):
        at.step[j] = at.trial[free[j]] - theta[free[j]]
        theta[free[j]], free_gradient[j] = at.trial[free[j]], at.gradient[free[j]]
    _lagrangian(free_gradient, at.rows, at.multipliers, at.trial[: len(free)])
    add(gradient_change, -1.0, at.trial)


@allocating
def local_search(
    work: Work,
    constraint_set: ConstraintSet,
    theta: Floats,
    hessian: Floats,
    status: int,
    tolerance: float,
    path: Floats,
) -> int:
    """Take up to `len(path) - 1` steps from an allowed `theta`, writing ln L before and after each to `path`.

    `theta` and `hessian` are updated in place, so a search that returns RUNNING can be continued.
    """
    free, count, row_count = constraint_set.free, len(constraint_set.free), len(constraint_set.equal)
    trial, gradient, factor = np.zeros(len(theta)), np.zeros(len(theta)), np.zeros((count, count))
    rows, slack, multipliers = np.zeros((row_count, count)), np.zeros(row_count), np.zeros(row_count)
    at = Scratch(trial, gradient, np.zeros(count), factor, rows, slack, multipliers)
    free_gradient, gradient_change = np.zeros(count), np.zeros(count)
    path[0] = loglik(work, theta, at.gradient, True)
    if path[0] == -math.inf:
        return INVALID
    for j in range(count):
        free_gradient[j] = at.gradient[free[j]]
    for i in range(1, len(path)):
        if status == FRESH:
            _outer_product(work, constraint_set, theta, hessian)
        linearise(constraint_set, theta, at.rows, at.slack)
        value, rise = -math.inf, math.inf
        positive = cholesky(hessian, at.factor)
        if positive and solve(
            at.factor, free_gradient, at.rows, at.slack, constraint_set.equal, at.step, at.multipliers
        ):
            _lagrangian(free_gradient, at.rows, at.multipliers, gradient_change)
            rise = dot(free_gradient, at.step)
            value = _backtrack(work, constraint_set, theta, path[:i], rise, tolerance, at)
        if value > -math.inf:
            _accept(free, theta, free_gradient, gradient_change, at)
            _update(hessian, at.step, gradient_change)
        path[i] = value if value > -math.inf else path[i - 1]
        if rise < tolerance:
            return CONVERGED
        if status == FRESH and path[i] - path[i - 1] < tolerance:
            return STUCK
        status = RUNNING if value > -math.inf else FRESH
    return status


@routine
def _lagrangian(free_gradient: Floats, rows: Floats, multipliers: Floats, result: Floats) -> None:
    copy(result, free_gradient)
    for i in range(len(multipliers)):
        if multipliers[i] != 0.0:
            add(result, multipliers[i], rows[i])
