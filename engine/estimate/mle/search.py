"""The search for the highest likelihood: where to start, and how many starts are enough."""

from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from engine.estimate.mle import starts
from engine.estimate.mle.arma_starts import arma_starts
from engine.estimate.mle.flaws import ma_not_invertible, unsound
from engine.estimate.mle.multistart import CLOSE, NEAR, SAME_OPTIMUM, THERE, LocalOptimum, Multistart
from engine.estimate.problem import Problem, pose
from engine.formula.aggregates import reads
from engine.message import msg
from engine.model.spec import with_default_settings
from engine.model.structure import Structure
from engine.report import Floats, InputError, Step, quiet

STARTS_PER_REGIME, ARMA_STARTS = 96, 10
MOST_CROSSINGS, DISTINCT = 6, 0.1
ROUNDS = ((1.0, 0.5), (1.5, 0.2))
"""For each round of a search with regimes: its steps per parameter, and the share of all starts that go on."""


def search(multistart: Multistart[Problem], rng: np.random.Generator) -> LocalOptimum | None:
    """The user's start, two distant ones, and many more unless those leave no doubt. Returns the user's search."""
    problem = multistart.problem
    users = multistart.begin(multistart.usable(problem.start[None]) if problem.has_user_start else [])
    if problem.structure.regimes > 1:
        _tournament(multistart, rng)
        return users[0] if users else None
    own = multistart.usable(starts.patterned(problem))
    second = multistart.usable(starts.second(problem)) if problem.structure.entry.second_start else []
    first = multistart.begin([own.pop(0), own.pop(len(own) // 2), *second] if len(own) > 1 else [])
    multistart.settle([*users, *first])
    if not first or _in_doubt(multistart, multistart.optima):
        _widen(multistart, own, rng)
    return users[0] if users else None


def _in_doubt(multistart: Multistart[Problem], optima: list[LocalOptimum]) -> bool:
    """Other optima come with larger models, the user's own limits, outliers, and short or calm series."""
    problem, best = multistart.problem, multistart.best
    structure, likelihood = problem.structure, problem.likelihood
    if any(best.loglik - optimum.loglik > SAME_OPTIMUM for optimum in optima) or likelihood.n < 1000:
        return True
    if _is_large(structure):
        return True
    if (problem.model.constraints or problem.model.bounds) and len(problem.feasible.touching(best.theta)):
        return True
    likelihood.value(best.theta)
    rows = likelihood.row_logliks()
    # Roughly what ln L gains from letting the variance vary, against what its worst row costs.
    clustering = likelihood.n * np.var(np.log(likelihood.variances())) / 4
    return bool(clustering < 30 or rows.mean() - rows.min() > min(clustering / 4, 50))


@lru_cache(maxsize=256)
def _is_large(structure: Structure) -> bool:
    equation, lagged = (
        structure.equation,
        {leaf.value[0] for leaf in reads(structure.expected_return) if leaf.value[1]},
    )
    is_arma = {"y", "e"} <= lagged or not lagged.isdisjoint(equation.columns)
    in_variance = equation.parameters_of(equation.behind(equation.variance))
    if equation.weights and not structure.entry.second_start:
        return True
    return is_arma or equation.memory > 1 or len(in_variance) > 4 or equation.has_own_likelihood


def _widen(multistart: Multistart[Problem], rest: list[Floats], rng: np.random.Generator) -> None:
    problem = multistart.problem
    count = 10 + 2 * len(problem.feasible.free)
    points = [*rest, *multistart.usable(starts.scattered(problem, count, rng))]
    if not points and not multistart.optima:
        points = _last_resort(multistart, rng)
    multistart.run(multistart.begin(points), THERE)
    _scan_the_mean(multistart)


def _scan_the_mean(multistart: Multistart[Problem]) -> None:
    """From the best variance so far, with each of the ARMA means that look best for it."""
    problem, mean = multistart.problem, multistart.problem.structure.mean
    if mean.ar and mean.ma and multistart.best.loglik > -np.inf:
        # The first search to have reached the best optimum, so that the last digits do not depend on the seed.
        best = _ranked(problem, multistart.optima, 1)[0].loglik
        base = next(
            optimum.theta for optimum in multistart.optima if abs(optimum.loglik - best) < SAME_OPTIMUM
        )
        points = arma_starts(problem, base, ARMA_STARTS * min(mean.ma, 2) ** 2, multistart.report)
        field = multistart.begin(multistart.usable(starts.allowed(problem, points)))
        # Many leave the unit circle within a few steps, and would then wander for hundreds.
        multistart.run(field, THERE, 2 * len(problem.feasible.free))
        multistart.run([optimum for optimum in field if not ma_not_invertible(problem, optimum.theta)], THERE)


def _ranked(problem: Problem, optima: list[LocalOptimum], most: int | None = None) -> list[LocalOptimum]:
    """The highest first, leaving out those that are no true optima unless none is."""
    optima = sorted(optima, key=lambda optimum: -optimum.loglik)
    sound = (
        optimum for optimum in optima if optimum.loglik > -np.inf and not unsound(problem, optimum.theta)
    )
    return list(islice(sound, most)) or optima[:most]


def _tournament(multistart: Multistart[Problem], rng: np.random.Generator) -> None:
    """Regimes give many optima. Many starts get a few steps, and only the more promising ones get more."""
    problem, users = multistart.problem, list(multistart.optima)
    single, centre = _one_regime(multistart)
    mean, regimes = problem.structure.mean, problem.structure.regimes
    count = (STARTS_PER_REGIME + 24 * min(mean.ar, mean.ma, 2)) * (regimes - 1)
    fresh = starts.switching(problem, single, centre, count, rng)
    points = multistart.usable(fresh)
    finalists = _rounds(multistart, points or ([] if users else _last_resort(multistart, rng)), users)
    # With more regimes the best optimum has a smaller basin, so more rounds must fail before it is believed.
    fruitless = 0
    for _ in range(MOST_CROSSINGS if finalists else 0):
        best = finalists[0].loglik
        mixed = starts.crossed(problem, _leaders(finalists), fresh, count // 2, rng)
        finalists = _ranked(problem, [*finalists, *_rounds(multistart, multistart.usable(mixed), [])])
        fruitless = 0 if finalists[0].loglik > best + DISTINCT else fruitless + 1
        if fruitless >= min(2 * regimes - 3, 3):
            break


def _leaders(ranked: list[LocalOptimum]) -> Floats:
    """The highest few distinct optima."""
    pairs = zip(ranked, [None, *ranked], strict=False)
    return np.array([a.theta for a, b in pairs if not b or b.loglik - a.loglik > DISTINCT][:4])


def _rounds(
    multistart: Multistart[Problem], points: list[Floats], seeded: list[LocalOptimum]
) -> list[LocalOptimum]:
    """Returns the searches that went all the way, the highest first. The `seeded` ones are sure to."""
    problem, field = multistart.problem, multistart.begin(points)
    for steps, share in ROUNDS:
        multistart.run(field, CLOSE, round(steps * len(problem.feasible.free)))
        field = _ranked(problem, field, max(round(share * len(points)), 1))
    multistart.run([*seeded, *field], CLOSE, 12 * len(problem.feasible.free))
    return _ranked(problem, [*seeded, *field])


def _one_regime(multistart: Multistart[Problem]) -> tuple[Problem, Floats]:
    """The one-regime problem with its default settings, and a good point of it."""
    model, structure = multistart.problem.model, multistart.problem.structure
    zeros = {name: 0.0 for name in structure.entry.fixed_at_zero if name not in structure.equation.parameters}
    single = pose(replace(with_default_settings(model), regimes=1, fix=zeros), multistart.problem.data)
    inner = Multistart(single, lambda step: multistart.progress(Step(step.stage, 0.0)))
    inner.run(inner.begin(inner.usable(starts.patterned(single))[:2]), NEAR)
    return single, inner.best.theta if inner.optima else single.start


def _last_resort(multistart: Multistart[Problem], rng: np.random.Generator) -> list[Floats]:
    """Points of any size and sign, for a formula that the usual starts do not suit."""
    problem, feasible = multistart.problem, multistart.problem.feasible
    shape = (400, len(feasible.free))
    points = np.tile(problem.start, (shape[0], 1))
    signs = np.where(rng.random(shape) < 0.2, -1, 1)
    wild = feasible.constraint_set.sizes * signs * 10 ** rng.uniform(-3, 1.5, shape)
    points[:, feasible.free] = np.where(rng.random(shape) < 0.7, wild, points[:, feasible.free])
    if found := multistart.usable(points):
        return found[:20]
    inside = next(
        (theta for theta in map(feasible.nearest, [problem.start, *points]) if theta is not None), None
    )
    if inside is None:
        raise feasible.contradiction([problem.start, *points[:20]])
    raise InputError(
        msg(
            "No start values give a likelihood: at the first tried, {fault}. Check the formula, its "
            "regressors and the fixed values, or give start values.",
            fault=problem.likelihood.fault(inside),
        )
    )


def lone_searches(problem: Problem, count: int, rng: np.random.Generator) -> list[float]:
    """Where single local searches from random plausible starts end; -inf for one that ends on no true optimum."""
    if not count:
        return []
    multistart = Multistart(problem, quiet)
    if problem.structure.regimes == 1:
        points = starts.scattered(problem, count, rng)
    else:
        points = starts.switching(problem, *_one_regime(multistart), count, rng)[1:]
    multistart.run(optima := multistart.begin(multistart.usable(points)), THERE)
    ends = [-np.inf if unsound(problem, optimum.theta) else optimum.loglik for optimum in optima]
    return ends + [-np.inf] * (count - len(ends))
