"""Constrained maximum likelihood, from a model and a series to a result."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.data.series import Series
from engine.estimate.curvature import Curvature
from engine.estimate.problem import Problem, check_estimable, pose
from engine.estimate.result import BY_CONSTRAINTS, FIXED, NOT_IDENTIFIED, ON_BOUND, Fit, Outcome, Trail
from engine.estimate.search import Peak, Search, Stopped
from engine.estimate.summit import finish
from engine.model.roles import roles_of
from engine.model.spec import Model
from engine.report import Cancelled, Floats, InputError, Progress, quiet


def maximise(model: Model, data: Series, seed: int = 0, progress: Progress = quiet) -> Fit:
    """If `progress` asks to stop, the result is the best point so far, marked as not converged."""
    problem = pose(model, data)
    check_estimable(problem)
    if not len(problem.region.free):
        return _evaluated(problem)
    search = Search(problem, progress)
    with suppress(Stopped):
        search.run(seed)
        return _concluded(search)
    if not search.peaks or search.best.loglik == -math.inf:
        raise Cancelled
    return replace(_result(problem, search.best.theta, "stopped"), trail=_trail(search, search.best))


def _evaluated(problem: Problem) -> Fit:
    if problem.likelihood.value(problem.start) == -math.inf:
        raise InputError(f"With these fixed values {problem.likelihood.fault(problem.start)}. Change them.")
    return _result(problem, problem.start, "evaluated")


def _concluded(search: Search) -> Fit:
    problem = search.problem
    ranked = sorted((p for p in search.peaks if p.loglik > -math.inf), key=lambda peak: -peak.loglik)
    if not ranked:
        raise InputError(
            "The likelihood has no slope at any start value. Check the formula and its regressors."
        )
    peak = next((p for p in ranked if not _collapsed(problem, p.theta)), ranked[0])
    summit = finish(search, peak)
    outcome: Outcome = "converged" if summit.is_peak else "no peak"
    if _collapsed(problem, summit.theta):
        outcome = "collapsed"
    fit = _result(problem, summit.theta, outcome, summit.curvature if outcome == "converged" else None)
    passed_over = ranked[0].loglik if ranked[0].loglik > peak.loglik else None
    return replace(fit, trail=replace(_trail(search, peak), passed_over=passed_over))


def _collapsed(problem: Problem, theta: Floats) -> bool:
    """Whether ln L is high only because the density has become a spike on rows with no residual."""
    problem.likelihood.value(theta)
    rows = problem.likelihood.row_logliks()
    if rows.max() + math.log(problem.defaults.variance) / 2 < 3:
        return False
    e = problem.likelihood.columns(theta).residual[-len(rows) :]
    moving = np.abs(e) > 1e-6 * math.sqrt(problem.defaults.variance)
    if moving.all() or not moving.any():
        return not moving.any()
    # The density at such a row, against one over the size of the nearest residuals that are not zero.
    top = int(np.argmax(np.where(moving, -np.inf, rows)))
    around = np.flatnonzero(moving)
    at = int(np.searchsorted(around, top))
    return bool(rows[top] + math.log(np.median(np.abs(e[around[max(at - 10, 0) : at + 10]]))) > math.log(20))


def _trail(search: Search, peak: Peak) -> Trail:
    problem = search.problem
    trail = Trail(len(search.peaks), search.agreeing(peak.loglik), path=np.concatenate(search.path))
    if not problem.model.start.keys() - problem.model.fix.keys():
        return trail
    broke = [
        c
        for c in problem.region.broken(problem.start)
        if c.relation != "=" and not problem.region.is_settled(c)
    ]
    reached = search.from_user.loglik if search.from_user else -math.inf
    return replace(trail, user_loglik=reached, user_start_broke=tuple(broke))


def _result(problem: Problem, theta: Floats, outcome: Outcome, curvature: Curvature | None = None) -> Fit:
    region, names = problem.region, problem.structure.names
    limits = [c for i in region.touching(theta) if (c := region.rows[i])]
    no_error = dict.fromkeys(region.free_names, "not converged") if curvature is None else {}
    errors: list[dict[str, float | None]] = [dict.fromkeys(names), dict.fromkeys(names)]
    if curvature is not None:
        no_error = _without_errors(problem, theta, curvature) | {
            c.bounds: ON_BOUND for c in limits if c.bounds
        }
        for known, covariance in zip(errors, curvature.covariances, strict=True):
            pairs = zip(region.free_names, np.sqrt(np.abs(np.diag(covariance))).tolist(), strict=True)
            known |= {name: error for name, error in pairs if name not in no_error}
    equalities = region.linearised(theta)[0][region.fences.equal] * region.fences.sizes
    return Fit(
        model=problem.model,
        data=problem.data,
        structure=problem.structure,
        params=problem.named(theta),
        columns=problem.likelihood.columns(theta),
        n=problem.likelihood.n,
        k=len(region.free) - (int(np.linalg.matrix_rank(equalities)) if equalities.size else 0),
        outcome=outcome,
        std_errors=errors[0],
        robust_std_errors=errors[1],
        no_error=no_error | dict.fromkeys(region.fixed, FIXED),
        limits=tuple(limits),
        broken=tuple(c for c in region.broken(theta) if region.is_settled(c)) if region.fixed else (),
    )


def _without_errors(problem: Problem, theta: Floats, curvature: Curvature) -> dict[str, str]:
    names, roles, values = (
        problem.region.free_names,
        roles_of(problem.structure.equation),
        problem.named(theta),
    )
    reasons = {name: NOT_IDENTIFIED for name, flat in zip(names, curvature.unidentified, strict=True) if flat}
    if roles.weights and not any(values[name] for name in roles.weights) and set(roles.memory) & set(names):
        # With no shocks in it the variance is a constant, and only the start-up tells omega from beta.
        reasons |= {name: NOT_IDENTIFIED for name in names if name in (*roles.memory, roles.intercept)}
    return reasons | {
        name: BY_CONSTRAINTS for name, pinned in zip(names, curvature.pinned, strict=True) if pinned
    }
