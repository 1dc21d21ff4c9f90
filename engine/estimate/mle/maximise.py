"""Constrained maximum likelihood, from a model and a series to a result."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from engine.data.series import Series
from engine.estimate.covariance import Curvature, ragged, thresholds
from engine.estimate.mle.convergence import Summit, finish
from engine.estimate.mle.flaws import across_the_mean, flaw_at, not_invertible, unsound
from engine.estimate.mle.multistart import SAME_PEAK, Climbs, Peak
from engine.estimate.mle.result import (
    BY_CONSTRAINTS,
    CLEARLY_HIGHER,
    FIXED,
    NOT_IDENTIFIED,
    ON_BOUND,
    Fit,
    Outcome,
    Trail,
)
from engine.estimate.mle.search import CLOSE, search
from engine.estimate.problem import Problem, check_estimable, pose
from engine.estimate.regime_order import in_order
from engine.model.roles import roles_of
from engine.model.spec import Model
from engine.optimize.sqp import FRESH
from engine.optimize.threads import Stopped
from engine.report import Cancelled, Floats, InputError, Progress, quiet


def maximise(model: Model, data: Series, seed: int = 0, progress: Progress = quiet) -> Fit:
    """If `progress` asks to stop, the result is the best point so far, marked as not converged."""
    problem = pose(model, data)
    check_estimable(problem)
    if not len(problem.region.free):
        return _evaluated(problem)
    climbs, rng = Climbs(problem, progress), np.random.default_rng(seed)
    with suppress(Stopped):
        return _concluded(climbs, search(climbs, rng), rng)
    if not climbs.peaks or climbs.best.loglik == -math.inf:
        raise Cancelled
    return replace(_result(problem, climbs.best.theta, "stopped"), trail=_trail(climbs, climbs.best, None))


def _evaluated(problem: Problem) -> Fit:
    if problem.likelihood.value(problem.start) == -math.inf:
        raise InputError(f"With these fixed values {problem.likelihood.fault(problem.start)}. Change them.")
    return evaluated_at(problem, problem.start)


def evaluated_at(problem: Problem, theta: Floats) -> Fit:
    return _result(problem, theta, "evaluated")


def _concluded(climbs: Climbs, from_user: Peak | None, rng: np.random.Generator) -> Fit:
    problem = climbs.problem
    ranked = sorted((p for p in climbs.peaks if p.loglik > -math.inf), key=lambda peak: -peak.loglik)
    if not ranked:
        raise InputError(
            "The likelihood has no slope at any start value. Check the formula and its regressors."
        )
    attempts: list[tuple[Peak, Summit, Outcome]] = []
    for peak in _candidates(problem, ranked):
        peak.theta = _relabelled(problem, peak)
        summit = finish(climbs, peak, rng)
        attempts.append((peak, summit, _outcome(problem, summit)))
        if attempts[-1][2] in ("converged", "threshold"):
            break
    peak, summit, outcome = attempts[-1] if attempts[-1][2] == "converged" else attempts[0]
    theta = summit.theta
    if hill := _higher_hill(problem, peak, ranked):
        peak, theta, outcome = hill, hill.theta, "needle"
    fit = _result(problem, theta, outcome, summit.curvature if outcome == "converged" else None)
    trail, best = _trail(climbs, peak, from_user), climbs.best
    if best.loglik > peak.loglik + SAME_PEAK:
        trail = replace(trail, passed_over=best.loglik, passed_over_for=flaw_at(problem, best.theta))
    return replace(
        fit, trail=trail, gains_if_negative=_gains_if_negative(climbs, fit) if fit.converged else {}
    )


def _gains_if_negative(climbs: Climbs, fit: Fit) -> dict[str, float]:
    """A regressor may well lower the variance, so its sign limit is only a default."""
    problem, gains = climbs.problem, {}
    weights = {
        each
        for name in roles_of(fit.structure.equation).of_regressors
        for each in fit.structure.everywhere(name)
    }
    for bound in (c for c in fit.limits if c.bounds in weights and c.is_lower and c.limit == 0):
        rest = tuple(c for c in problem.region.constraints if c.bounds != bound.bounds or not c.is_lower)
        freed = Climbs(replace(problem, region=replace(problem.region, constraints=rest)), quiet)
        freed.ascend(freed.begin([fit.theta]), CLOSE, 100)
        if not unsound(problem, freed.best.theta):
            gains[str(bound.bounds)] = freed.best.loglik - fit.loglik
    return gains


def _outcome(problem: Problem, summit: Summit) -> Outcome:
    if flaw := flaw_at(problem, summit.theta):
        return flaw
    if not thresholds(problem.structure).isdisjoint(problem.region.free_names):
        return "threshold"
    return "converged" if summit.is_peak else "no peak"


def _relabelled(problem: Problem, peak: Peak) -> Floats:
    theta = in_order(problem, peak.theta)
    if np.array_equal(theta, peak.theta):
        return theta
    peak.status = FRESH  # Its curvature was learnt under the old labels.
    allowed = problem.region.nearest(theta)
    return peak.theta if allowed is None else allowed


def _candidates(problem: Problem, ranked: list[Peak]) -> Iterator[Peak]:
    """The highest point that is no spike, and in case that is no peak, the next few that climbs agree on."""
    if ranked[0].loglik - ranked[-1].loglik >= SAME_PEAK:
        sound = list(dropwhile(lambda peak: unsound(problem, peak.theta), ranked))
        ranked = sound if sound and not _stalled(problem, sound[0], ranked) else ranked[:1]
    heights = [peak.loglik for peak in ranked]
    yield ranked[0]
    last, left = heights[0], 3
    for peak, height, following in zip(ranked[1:], heights[1:], heights[2:], strict=False):
        if left and height - following < SAME_PEAK < last - height and not unsound(problem, peak.theta):
            yield peak
            last, left = height, left - 1


def _higher_hill(problem: Problem, chosen: Peak, ranked: list[Peak]) -> Peak | None:
    """A needle on ground that is clearly higher than the chosen peak, which is then not the answer either."""
    mark = chosen.loglik + CLEARLY_HIGHER
    needles = (p for p in ranked if p.loglik > mark and flaw_at(problem, p.theta) == "needle")
    return next((peak for peak in needles if across_the_mean(problem, peak.theta)[0] > mark), None)


def _stalled(problem: Problem, peak: Peak, peaks: list[Peak]) -> bool:
    """A climb that ended alone, and lower than another began, stands on no peak worth reporting."""
    # Starts near the unit circle are high by design, and say nothing against a peak inside it.
    others = [other for other in peaks if other is not peak and not not_invertible(problem, other.theta)]
    alone = all(abs(other.loglik - peak.loglik) >= SAME_PEAK for other in others)
    return alone and any(other.path and other.path[0][0] > peak.loglik + SAME_PEAK for other in others)


def _trail(climbs: Climbs, peak: Peak, from_user: Peak | None) -> Trail:
    problem = climbs.problem
    # On a ragged top, climbs of the same hill end a little apart.
    tolerance = 0.5 if ragged(problem, peak.theta) else SAME_PEAK
    trail = Trail(
        len(climbs.peaks), climbs.agreeing(peak.loglik, tolerance), path=np.concatenate(climbs.paths)
    )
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
        if curvature.from_scores:
            errors[1] = dict.fromkeys(names)
    return Fit(
        model=problem.model,
        data=problem.data,
        structure=problem.structure,
        params=problem.named(theta),
        columns=problem.likelihood.columns(theta),
        n=problem.likelihood.n,
        k=len(region.free) - region.equalities(theta),
        outcome=outcome,
        std_errors=errors[0],
        robust_std_errors=errors[1],
        no_error=no_error | dict.fromkeys(region.fixed, FIXED),
        limits=tuple(limits),
        from_scores=curvature is not None and curvature.from_scores,
        broken=tuple(c for c in region.broken(theta) if region.is_settled(c)) if region.fixed else (),
    )


def _without_errors(problem: Problem, theta: Floats, curvature: Curvature) -> dict[str, str]:
    structure, names, values = problem.structure, problem.region.free_names, problem.named(theta)
    roles = roles_of(structure.equation)
    reasons = {name: NOT_IDENTIFIED for name, flat in zip(names, curvature.unidentified, strict=True) if flat}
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
        name: BY_CONSTRAINTS for name, pinned in zip(names, curvature.pinned, strict=True) if pinned
    }
