"""The search for a workbook's optimum. Nothing is known of its cells but their sizes, so starts scatter about them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from engine.compiler.calculation import Calculation
from engine.estimate.mle.convergence import finish
from engine.estimate.mle.flaws import MOST_GROWTH, NUDGE
from engine.estimate.mle.multistart import SAME_OPTIMUM, THERE, LocalOptimum, Multistart
from engine.message import msg
from engine.optimize.threads import Stopped
from engine.report import Cancelled, Floats, InputError, Progress
from engine.workbook.solving.problem import SheetProblem
from engine.workbook.solving.solution import Solution, solution_at

_MOST_ROUNDS, _MOST_TRIED = 5, 5
_HIGHEST_ROW = 7.0
"""Above the typical row, in ln L. That is a volatility a thousand times below the usual."""


def search(problem: SheetProblem, seed: int, progress: Progress) -> Solution:
    """If `progress` asks to stop, the result is the best point so far."""
    multistart, rng = Multistart(problem, progress), np.random.default_rng(seed)
    with suppress(Stopped):
        _first_starts(multistart, rng)
        for _ in range(_MOST_ROUNDS if _in_doubt(multistart) else 0):
            multistart = _rescaled(multistart, _best_sound(multistart).theta)
            before = _best_sound(multistart)
            _widen(multistart, before.theta, rng)
            after = next(_sound(multistart), None)
            if after and after.loglik < before.loglik + SAME_OPTIMUM:
                break
        return _concluded(multistart, rng)
    if not multistart.optima or multistart.best.loglik == -math.inf:
        raise Cancelled
    return solution_at(multistart, multistart.best.theta, "stopped")


def _first_starts(multistart: Multistart[SheetProblem], rng: np.random.Generator) -> None:
    """The saved values, and two other points."""
    problem = multistart.problem
    saved, others = (
        multistart.usable(problem.start[None]),
        multistart.usable(_scattered(problem, problem.start, 6, rng)),
    )
    points = [*saved, *others[:2]] or _last_resort(multistart, rng)
    multistart.settle(multistart.begin(points))
    if multistart.best.loglik == -math.inf:
        multistart.run(multistart.begin(_last_resort(multistart, rng)), THERE)


def _in_doubt(multistart: Multistart[SheetProblem]) -> bool:
    problem, best = multistart.problem, multistart.best
    is_small = (
        problem.kind != "other" and len(problem.feasible.free) < 5 and len(problem.reading.times) >= 1000
    )
    is_agreed = multistart.agreeing(best.loglik, SAME_OPTIMUM) >= 3
    return (
        not (is_small and is_agreed)
        or bool(len(problem.feasible.touching(best.theta)))
        or unsound(problem, best.theta)
    )


def _rescaled(multistart: Multistart[SheetProblem], theta: Floats) -> Multistart[SheetProblem]:
    """Saved values may be of quite the wrong size, so the sizes are taken again at the best point."""
    problem = multistart.problem.scaled_at(theta)
    for optimum in multistart.optima if problem.kind == "other" else ():
        optimum.loglik, optimum.path = problem.likelihood.value(optimum.theta), []
    return replace(multistart, problem=problem)


def _widen(multistart: Multistart[SheetProblem], best: Floats, rng: np.random.Generator) -> None:
    problem = multistart.problem
    count = 6 + 2 * min(len(problem.feasible.free), 12)
    points = multistart.usable(
        np.vstack([_scattered(problem, centre, 2 * count, rng) for centre in (best, problem.start)])
    )
    # The highest starts are mostly in the basin that is known already, so the rest get their share.
    chosen = [best.copy(), *points[: count // 2], *points[count // 2 :: 5][: count // 2]]
    multistart.run(multistart.begin(chosen), THERE)


def _scattered(problem: SheetProblem, centre: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A value between 0 and 1 is most likely a weight, and stays one. A value of zero has only its size to go by."""
    noise = rng.standard_normal((count, len(centre))) * np.geomspace(0.4, 2.0, count)[:, None]
    points, is_weight = centre * np.exp(0.7 * noise), (centre > 0.3) & (centre < 1)
    points = np.where(
        is_weight,
        1 / (1 + np.abs(1 - centre) / np.maximum(centre, 0.3) * np.exp(noise)),
        points,
    )
    points = np.where(is_weight & (rng.random((count, 1)) < 0.25), rng.random(points.shape), points)
    is_shifted = (centre == 0) | (rng.random(points.shape) < 0.15)
    points += is_shifted * 0.3 * problem.feasible.sizes * rng.standard_normal(points.shape)
    return _with_idle_cells(problem, points)


def _with_idle_cells(problem: SheetProblem, points: Floats) -> Floats:
    return np.where(np.isin(problem.names, [*problem.feasible.fixed]), problem.start, points)


def _last_resort(multistart: Multistart[SheetProblem], rng: np.random.Generator) -> list[Floats]:
    problem, feasible = multistart.problem, multistart.problem.feasible
    shape = (600, len(problem.start))
    wild = np.where(rng.random(shape) < 0.15, -1, 1) * 10 ** rng.uniform(-4, 1.3, shape)
    points = _with_idle_cells(
        problem, np.where((rng.random(shape) < 0.3) & (problem.start != 0), problem.start, wild)
    )
    if found := multistart.usable(points):
        return found[:20]
    if not len(feasible.inside(points[:20])):
        raise feasible.contradiction([problem.start, *points[:20]])
    raise InputError(
        msg(
            "No values of the changing cells were found at which {cell} is a number. Type start values at which it "
            "is one, and look for errors in its columns.",
            cell=problem.setup.objective,
        )
    )


def _sound(multistart: Multistart[SheetProblem]) -> Iterator[LocalOptimum]:
    """The distinct ones, highest first."""
    last = math.inf
    for each in sorted(multistart.optima, key=lambda each: -each.loglik):
        if -math.inf < each.loglik < last - SAME_OPTIMUM and not unsound(multistart.problem, each.theta):
            last = each.loglik
            yield each


def _best_sound(multistart: Multistart[SheetProblem]) -> LocalOptimum:
    return next(_sound(multistart), multistart.best)


def _concluded(multistart: Multistart[SheetProblem], rng: np.random.Generator) -> Solution:
    """The highest point may be only on its way to a spike. Then the next few are tried."""
    problem, first = multistart.problem, None
    for optimum in chain(islice(_sound(multistart), _MOST_TRIED), [multistart.best]):
        checked = finish(multistart, optimum, rng, partial(unsound, problem))
        is_spike = unsound(problem, checked.theta)
        if checked.is_optimum and not is_spike:
            return solution_at(multistart, checked.theta, "converged", checked.hessian)
        first = first or solution_at(multistart, checked.theta, "spike" if is_spike else "no optimum")
        if not is_spike and not unsound(problem, multistart.best.theta):
            break
    assert first is not None
    return first


def unsound(problem: SheetProblem, theta: Floats) -> bool:
    """Whether a likelihood is high there by accident: on one row alone, or where its recursion is erratic."""
    if problem.kind != "likelihood" or problem.likelihood.value(theta) == -math.inf:
        return False
    rows = problem.likelihood.row_logliks()
    if rows.max() - np.median(rows[rows != 0] if rows.any() else 0.0) > _HIGHEST_ROW and rows.max() != 0:
        return True
    system = problem.program.system
    recursions = (name for name in system.recursions if name in system.needed)
    return any(_diverges(problem.likelihood.calculation, name, theta) for name in recursions)


def _diverges(calculation: Calculation, name: str, theta: Floats) -> bool:
    calculation.loglik(theta)
    nudge = NUDGE * (float(np.abs(np.nan_to_num(calculation.values(name))).mean()) or 1.0)
    with np.errstate(invalid="ignore"):
        moved = np.abs(calculation.response(name, nudge))
        # A column whose first cell is a heading starts afresh after it.
        return not np.isnan(moved[0]) and not (
            moved[-1] <= 1.001 * moved[0] and moved.max() <= MOST_GROWTH * 100 * nudge
        )
