"""Constrained maximum likelihood, from a model and a series to a result."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.data.series import Series
from engine.estimate.climbs import SAME_PEAK, Climbs, Peak
from engine.estimate.curvature import Curvature
from engine.estimate.problem import Problem, check_estimable, pose
from engine.estimate.result import BY_CONSTRAINTS, FIXED, NOT_IDENTIFIED, ON_BOUND, Fit, Outcome, Trail
from engine.estimate.search import search
from engine.estimate.summit import Summit, finish
from engine.estimate.threads import Stopped
from engine.model.roles import roles_of
from engine.model.spec import Model
from engine.report import Cancelled, Floats, InputError, Progress, quiet


def maximise(model: Model, data: Series, seed: int = 0, progress: Progress = quiet) -> Fit:
    """If `progress` asks to stop, the result is the best point so far, marked as not converged."""
    problem = pose(model, data)
    check_estimable(problem)
    if not len(problem.region.free):
        return _evaluated(problem)
    climbs = Climbs(problem, progress)
    with suppress(Stopped):
        return _concluded(climbs, search(climbs, seed))
    if not climbs.peaks or climbs.best.loglik == -math.inf:
        raise Cancelled
    return replace(_result(problem, climbs.best.theta, "stopped"), trail=_trail(climbs, climbs.best, None))


def _evaluated(problem: Problem) -> Fit:
    if problem.likelihood.value(problem.start) == -math.inf:
        raise InputError(f"With these fixed values {problem.likelihood.fault(problem.start)}. Change them.")
    return _result(problem, problem.start, "evaluated")


def _concluded(climbs: Climbs, from_user: Peak | None) -> Fit:
    problem = climbs.problem
    ranked = sorted((p for p in climbs.peaks if p.loglik > -math.inf), key=lambda peak: -peak.loglik)
    if not ranked:
        raise InputError(
            "The likelihood has no slope at any start value. Check the formula and its regressors."
        )
    attempts: list[tuple[Peak, Summit, Outcome]] = []
    for peak in _candidates(problem, ranked):
        summit = finish(climbs, peak)
        outcome: Outcome = "converged" if summit.is_peak else "no peak"
        attempts.append((peak, summit, "collapsed" if _collapsed(problem, summit.theta) else outcome))
        if attempts[-1][2] == "converged":
            break
    peak, summit, outcome = attempts[-1] if attempts[-1][2] == "converged" else attempts[0]
    fit = _result(problem, summit.theta, outcome, summit.curvature if outcome == "converged" else None)
    passed_over = climbs.best.loglik if climbs.best.loglik > peak.loglik + SAME_PEAK else None
    return replace(fit, trail=replace(_trail(climbs, peak, from_user), passed_over=passed_over))


def _candidates(problem: Problem, ranked: list[Peak]) -> Iterator[Peak]:
    """The highest point, and in case that is no true peak, the next few that several climbs agree on."""
    heights = [peak.loglik for peak in ranked]
    yield ranked[0]
    last, left = heights[0], 3
    for peak, height, following in zip(ranked[1:], heights[1:], heights[2:], strict=False):
        repeated = height - following < SAME_PEAK < last - height
        if left and repeated and not _collapsed(problem, peak.theta):
            yield peak
            last, left = height, left - 1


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


def _trail(climbs: Climbs, peak: Peak, from_user: Peak | None) -> Trail:
    problem = climbs.problem
    trail = Trail(len(climbs.peaks), climbs.agreeing(peak.loglik), path=np.concatenate(climbs.paths))
    if not problem.has_user_start:
        return trail
    broke = [
        c
        for c in problem.region.broken(problem.start)
        if c.relation != "=" and not problem.region.is_settled(c)
    ]
    reached = from_user.loglik if from_user else -math.inf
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
