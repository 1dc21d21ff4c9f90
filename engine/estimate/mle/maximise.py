"""Constrained maximum likelihood, from a model and a series to a result."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import dropwhile

import numpy as np

from engine.data.series import Series
from engine.estimate.covariance import Hessian
from engine.estimate.derived import derived_values
from engine.estimate.kinks import thresholds
from engine.estimate.mle.convergence import CheckedOptimum, finish
from engine.estimate.mle.flaws import across_the_mean, flaw_at, ma_not_invertible, unsound
from engine.estimate.mle.multistart import CLOSE, SAME_OPTIMUM, LocalOptimum, Multistart
from engine.estimate.mle.result import (
    BY_CONSTRAINTS,
    CLEARLY_HIGHER,
    FIXED,
    NOT_IDENTIFIED,
    ON_BOUND,
    Fit,
    Outcome,
    SearchTrace,
)
from engine.estimate.mle.search import search
from engine.estimate.problem import Problem, check_estimable, pose
from engine.estimate.regime_order import in_order
from engine.message import msg
from engine.model.roles import roles_of
from engine.model.spec import Model
from engine.optimize.sqp import FRESH
from engine.optimize.threads import Stopped
from engine.report import Cancelled, Floats, InputError, Progress, quiet


def maximise(model: Model, data: Series, seed: int = 0, progress: Progress = quiet) -> Fit:
    """If `progress` asks to stop, the result is the best point so far, marked as not converged."""
    problem = pose(model, data)
    check_estimable(problem)
    if not len(problem.feasible.free):
        return _evaluated(problem)
    multistart, rng = Multistart(problem, progress), np.random.default_rng(seed)
    with suppress(Stopped):
        return _concluded(multistart, search(multistart, rng), rng)
    if not multistart.optima or multistart.best.loglik == -math.inf:
        raise Cancelled
    return replace(
        _result(problem, multistart.best.theta, "stopped"), trace=_trace(multistart, multistart.best, None)
    )


def _evaluated(problem: Problem) -> Fit:
    if problem.likelihood.value(problem.start) == -math.inf:
        raise InputError(
            msg(
                "With these fixed values {fault}. Change them.", fault=problem.likelihood.fault(problem.start)
            )
        )
    return evaluated_at(problem, problem.start)


def evaluated_at(problem: Problem, theta: Floats) -> Fit:
    return _result(problem, theta, "evaluated")


def _concluded(
    multistart: Multistart[Problem], from_user: LocalOptimum | None, rng: np.random.Generator
) -> Fit:
    problem = multistart.problem
    ranked = sorted(
        (p for p in multistart.optima if p.loglik > -math.inf), key=lambda optimum: -optimum.loglik
    )
    if not ranked:
        raise InputError(
            msg("The likelihood has no slope at any start value. Check the formula and its regressors.")
        )
    attempts: list[tuple[LocalOptimum, CheckedOptimum, Outcome]] = []
    for optimum in _candidates(problem, ranked):
        optimum.theta = _relabelled(problem, optimum)
        checked = finish(multistart, optimum, rng, partial(unsound, problem))
        attempts.append((optimum, checked, _outcome(problem, checked)))
        if attempts[-1][2] in ("converged", "threshold"):
            break
    optimum, checked, outcome = attempts[-1] if attempts[-1][2] == "converged" else attempts[0]
    theta = checked.theta
    if needle := _higher_needle(problem, optimum, ranked):
        optimum, theta, outcome = needle, needle.theta, "needle"
    fit = _result(problem, theta, outcome, checked.hessian if outcome == "converged" else None)
    trace, best = _trace(multistart, optimum, from_user), multistart.best
    if best.loglik > optimum.loglik + SAME_OPTIMUM:
        trace = replace(trace, passed_over=best.loglik, passed_over_for=flaw_at(problem, best.theta))
    return replace(
        fit, trace=trace, gains_if_negative=_gains_if_negative(multistart, fit) if fit.converged else {}
    )


def _gains_if_negative(multistart: Multistart[Problem], fit: Fit) -> dict[str, float]:
    """A regressor may well lower the variance, so its sign limit is only a default."""
    problem, gains = multistart.problem, {}
    weights = {
        each
        for name in roles_of(fit.structure.equation).of_regressors
        for each in fit.structure.everywhere(name)
    }
    for bound in (c for c in fit.limits if c.bounds in weights and c.is_lower and c.limit == 0):
        rest = tuple(c for c in problem.feasible.constraints if c.bounds != bound.bounds or not c.is_lower)
        freed = Multistart(replace(problem, feasible=replace(problem.feasible, constraints=rest)), quiet)
        freed.run(freed.begin([fit.theta]), CLOSE, 100)
        if not unsound(problem, freed.best.theta):
            gains[str(bound.bounds)] = freed.best.loglik - fit.loglik
    return gains


def _outcome(problem: Problem, checked: CheckedOptimum) -> Outcome:
    if flaw := flaw_at(problem, checked.theta):
        return flaw
    if not thresholds(problem.structure).isdisjoint(problem.feasible.free_names):
        return "threshold"
    return "converged" if checked.is_optimum else "no optimum"


def _relabelled(problem: Problem, optimum: LocalOptimum) -> Floats:
    theta = in_order(problem, optimum.theta)
    if np.array_equal(theta, optimum.theta):
        return theta
    optimum.status = FRESH  # Its Hessian was learnt under the old labels.
    allowed = problem.feasible.nearest(theta)
    return optimum.theta if allowed is None else allowed


def _candidates(problem: Problem, ranked: list[LocalOptimum]) -> Iterator[LocalOptimum]:
    """The highest point that is no spike, and in case that is no optimum, the next few that searches agree on."""
    if ranked[0].loglik - ranked[-1].loglik >= SAME_OPTIMUM:
        sound = list(dropwhile(lambda optimum: unsound(problem, optimum.theta), ranked))
        ranked = sound if sound and not _stalled(problem, sound[0], ranked) else ranked[:1]
    logliks = [optimum.loglik for optimum in ranked]
    yield ranked[0]
    last, left = logliks[0], 3
    for optimum, loglik, following in zip(ranked[1:], logliks[1:], logliks[2:], strict=False):
        if left and loglik - following < SAME_OPTIMUM < last - loglik and not unsound(problem, optimum.theta):
            yield optimum
            last, left = loglik, left - 1


def _higher_needle(problem: Problem, chosen: LocalOptimum, ranked: list[LocalOptimum]) -> LocalOptimum | None:
    """A needle whose smoothed ln L is clearly above the chosen optimum, which is then not the answer either."""
    mark = chosen.loglik + CLEARLY_HIGHER
    needles = (p for p in ranked if p.loglik > mark and flaw_at(problem, p.theta) == "needle")
    return next((optimum for optimum in needles if across_the_mean(problem, optimum.theta)[0] > mark), None)


def _stalled(problem: Problem, optimum: LocalOptimum, optima: list[LocalOptimum]) -> bool:
    """A search that ended alone, and lower than another began, is at no optimum worth reporting."""
    # Starts near the unit circle are high by design, and say nothing against an optimum inside it.
    others = [
        other for other in optima if other is not optimum and not ma_not_invertible(problem, other.theta)
    ]
    alone = all(abs(other.loglik - optimum.loglik) >= SAME_OPTIMUM for other in others)
    return alone and any(other.path and other.path[0][0] > optimum.loglik + SAME_OPTIMUM for other in others)


def _trace(
    multistart: Multistart[Problem], optimum: LocalOptimum, from_user: LocalOptimum | None
) -> SearchTrace:
    problem = multistart.problem
    trace = SearchTrace(
        len(multistart.optima),
        multistart.agreeing_with(optimum.theta, optimum.loglik),
        path=np.concatenate(multistart.paths),
    )
    if not problem.has_user_start:
        return trace
    broke = [
        c
        for c in problem.feasible.broken(problem.start)
        if c.relation != "=" and not problem.feasible.is_settled(c)
    ]
    reached = from_user.loglik if from_user else -math.inf
    return replace(trace, user_loglik=reached, user_start_broke=tuple(broke))


def _result(problem: Problem, theta: Floats, outcome: Outcome, hessian: Hessian | None = None) -> Fit:
    feasible, names = problem.feasible, problem.structure.names
    limits = [c for i in feasible.touching(theta) if (c := feasible.rows[i])]
    no_error = dict.fromkeys(feasible.free_names, msg("not converged")) if hessian is None else {}
    errors: list[dict[str, float | None]] = [dict.fromkeys(names), dict.fromkeys(names)]
    if hessian is not None:
        no_error = _without_errors(problem, theta, hessian) | {c.bounds: ON_BOUND for c in limits if c.bounds}
        for known, covariance in zip(errors, hessian.covariances, strict=True):
            pairs = zip(feasible.free_names, np.sqrt(np.abs(np.diag(covariance))).tolist(), strict=True)
            known |= {name: error for name, error in pairs if name not in no_error}
        if hessian.from_scores:
            errors[1] = dict.fromkeys(names)
    unidentified = [name for name, why in no_error.items() if why == NOT_IDENTIFIED]
    return Fit(
        model=problem.model,
        data=problem.data,
        structure=problem.structure,
        params=problem.named(theta),
        columns=problem.likelihood.columns(theta),
        n=problem.likelihood.n,
        k=len(feasible.free) - feasible.equalities(theta),
        outcome=outcome,
        std_errors=errors[0],
        robust_std_errors=errors[1],
        no_error=no_error | dict.fromkeys(feasible.fixed, FIXED),
        limits=tuple(limits),
        from_scores=hessian is not None and hessian.from_scores,
        broken=tuple(c for c in feasible.broken(theta) if feasible.is_settled(c)) if feasible.fixed else (),
        derived=derived_values(problem, theta, hessian, unidentified),
    )


def _without_errors(problem: Problem, theta: Floats, hessian: Hessian) -> dict[str, str]:
    structure, names, values = problem.structure, problem.feasible.free_names, problem.named(theta)
    roles = roles_of(structure.equation)
    reasons = {name: NOT_IDENTIFIED for name, flat in zip(names, hessian.unidentified, strict=True) if flat}
    for k in range(structure.regimes):
        memory = {structure.in_regime(name, k) for name in roles.memory}.intersection(names)
        if (
            memory
            and roles.weights
            and not any(values[structure.in_regime(name, k)] for name in roles.weights)
        ):
            # With no shocks in it the variance is a constant, and only the start-up tells omega from beta.
            level = structure.in_regime(roles.intercept or "", k)
            reasons |= {name: NOT_IDENTIFIED for name in names if name in memory or name == level}
    return reasons | {
        name: BY_CONSTRAINTS for name, pinned in zip(names, hessian.pinned, strict=True) if pinned
    }
