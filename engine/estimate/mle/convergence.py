"""The last steps to an optimum, and the verdict on whether it is one. The optimiser's own flag has no say."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.estimate.covariance import Hessian, measure
from engine.estimate.mle.multistart import SAME_OPTIMUM, LocalOptimum, Multistart
from engine.message import msg
from engine.optimize.sqp import RUNNING
from engine.report import Floats

ENOUGH = 1e-5
"""A point is an optimum if no Newton step and no probe adds this much to ln L."""
HOPS, HOP_ROUNDS = 8, 10
_PROBES = np.array([0.6, 0.08, -0.08, -0.6])


@dataclass(frozen=True, eq=False)
class CheckedOptimum:
    theta: Floats
    hessian: Hessian
    is_optimum: bool


def finish(
    multistart: Multistart[Any],
    optimum: LocalOptimum,
    rng: np.random.Generator,
    unsound: Callable[[Floats], bool],
) -> CheckedOptimum:
    """`unsound` tells the points that are high by accident."""
    problem = multistart.problem
    multistart.run([optimum], 1e-10)
    for attempt in range(12):
        hessian, theta = _measured(multistart, optimum), optimum.theta.copy()
        kinks, non_smooth, cusped, _ = problem.roughness(theta)
        if non_smooth and (len(kinks) == 1 or hessian.gain([]) >= ENOUGH or cusped):
            return _hop(multistart, optimum, hessian, rng, unsound)
        across = np.diag(hessian.units)[kinks]
        level = hessian.gain(kinks) < ENOUGH
        if (
            level and not _probe(multistart, optimum, np.vstack([across, hessian.upward]), kinks)
        ) or attempt == 11:
            break
        optimum.hessian = hessian.positive / np.outer(hessian.units, hessian.units)
        multistart.run([optimum], 1e-10)
        _search_between_kinks(multistart, optimum, kinks)
    return CheckedOptimum(theta, hessian, level and np.array_equal(theta, optimum.theta))


def _measured(multistart: Multistart[Any], optimum: LocalOptimum) -> Hessian:
    return measure(
        multistart.problem, optimum.theta, optimum.hessian, lambda: multistart.report(msg("Standard errors"))
    )


def _hop(
    multistart: Multistart[Any],
    optimum: LocalOptimum,
    hessian: Hessian,
    rng: np.random.Generator,
    unsound: Callable[[Floats], bool],
) -> CheckedOptimum:
    """A non-smooth ln L has many small local optima. Search again from around the best, until that finds no better."""
    problem, feasible = multistart.problem, multistart.problem.feasible
    smooth = hessian.positive / np.outer(hessian.units, hessian.units)
    for _ in range(HOP_ROUNDS):
        before, points = optimum.loglik, np.tile(optimum.theta, (HOPS, 1))
        points[:, feasible.free] += hessian.scatter(rng, HOPS) * np.geomspace(0.05, 0.7, HOPS)[:, None]
        hops = [LocalOptimum(theta, smooth.copy(), status=RUNNING) for theta in multistart.usable(points)]
        multistart.run(hops, ENOUGH, 10 * len(feasible.free))
        best = max([optimum, *(hop for hop in hops if not unsound(hop.theta))], key=lambda hop: hop.loglik)
        optimum.theta, optimum.loglik = best.theta, best.loglik
        if settled := optimum.loglik - before < SAME_OPTIMUM / 4:
            break
    kinks = problem.roughness(optimum.theta).kinks
    _probe(multistart, optimum, np.diag(hessian.units)[kinks], kinks)
    _search_between_kinks(multistart, optimum, kinks)
    optimum.hessian = smooth
    return CheckedOptimum(optimum.theta, _measured(multistart, optimum), settled)


def _probe(multistart: Multistart[Any], optimum: LocalOptimum, directions: Floats, kinks: list[int]) -> bool:
    """Look along directions in which the gradient cannot be trusted, and move the optimum if a point is higher."""
    if not len(directions):
        return False
    feasible = multistart.problem.feasible
    moves = [length * direction for direction in directions for length in _PROBES]
    # Many returns of exactly zero make a spike where the mean is zero.
    moves += [-optimum.theta[feasible.free] * (np.arange(len(feasible.free)) == j) for j in kinks]
    points = np.tile(optimum.theta, (len(moves), 1))
    points[:, feasible.free] += np.reshape(moves, (len(moves), len(feasible.free)))
    for value, theta in multistart.scored(points)[:1]:
        if value > optimum.loglik + ENOUGH:
            optimum.theta, optimum.loglik = theta, value
            return True
    return False


def _search_between_kinks(multistart: Multistart[Any], optimum: LocalOptimum, kinks: list[int]) -> None:
    """A search stalls on a kink. Hold the parameters that have kinks, and finish the others."""
    feasible = multistart.problem.feasible
    rest = len(feasible.free) - len(kinks)
    if kinks and rest:
        held = feasible.holding({feasible.free_names[j]: optimum.theta[feasible.free[j]] for j in kinks})
        inner = LocalOptimum(optimum.theta, np.zeros((rest, rest)))
        multistart.run([inner], 1e-10, feasible=held)
        optimum.theta, optimum.loglik = inner.theta, inner.loglik
