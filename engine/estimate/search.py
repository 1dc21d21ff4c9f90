"""The search for the highest likelihood: where to start, and how many starts are enough."""

import numpy as np

from engine.estimate import starts
from engine.estimate.climbs import SAME_PEAK, Climbs, Peak
from engine.formula import layout
from engine.report import Floats, InputError

NEAR, THERE = 0.1, 1e-5
"""What a step may still add to ln L when a climb is near its peak, and when it has arrived."""


def search(climbs: Climbs, seed: int) -> Peak | None:
    """The user's start, two distant ones, and many more unless those leave no doubt. Returns the user's climb."""
    problem = climbs.problem
    users = climbs.begin(climbs.usable(problem.start[None]) if problem.has_user_start else [])
    own = climbs.usable(starts.patterned(problem))
    pair = climbs.begin([own.pop(0), own.pop(len(own) // 2)] if len(own) > 1 else [])
    _settle(climbs, [*users, *pair])
    if not pair or _in_doubt(climbs, climbs.peaks):
        _widen(climbs, own, np.random.default_rng(seed))
    return users[0] if users else None


def _settle(climbs: Climbs, peaks: list[Peak]) -> None:
    """A climb that comes within a fraction of a standard error of the best peak is taken to end there."""
    if not peaks:
        return
    climbs.ascend(peaks, NEAR)
    climbs.ascend([top := climbs.best], THERE)
    others = []
    for peak in (peak for peak in peaks if peak is not top):
        apart = (peak.theta - top.theta)[climbs.problem.region.free]
        if top.loglik - peak.loglik < 2 * NEAR and apart @ top.curvature @ apart < 4 * NEAR:
            peak.theta, peak.curvature, peak.loglik = top.theta.copy(), top.curvature.copy(), top.loglik
        else:
            others.append(peak)
    if others:
        climbs.ascend(others, THERE)


def _in_doubt(climbs: Climbs, peaks: list[Peak]) -> bool:
    """Other peaks come with larger models, the user's own limits, outliers, and short or calm series."""
    problem, best = climbs.problem, climbs.best
    structure, likelihood = problem.structure, problem.likelihood
    if any(best.loglik - peak.loglik > SAME_PEAK for peak in peaks) or likelihood.n < 1000:
        return True
    equation, mean = structure.equation, structure.mean
    if (mean.ar and mean.ma) or equation.memory > 1 or len(equation.parameters) > 4:
        return True
    if (problem.model.constraints or problem.model.bounds) and len(problem.region.touching(best.theta)):
        return True
    likelihood.value(best.theta)
    rows, work = likelihood.row_logliks(), likelihood.work
    # Roughly what ln L gains from letting the variance vary, against what its worst row costs.
    clustering = likelihood.n * np.var(np.log(work.own[layout.VARIANCE, work.first : work.hi])) / 4
    return bool(clustering < 30 or rows.mean() - rows.min() > min(clustering / 4, 50))


def _widen(climbs: Climbs, rest: list[Floats], rng: np.random.Generator) -> None:
    problem, mean = climbs.problem, climbs.problem.structure.mean
    count = 10 + 2 * len(problem.region.free) + 16 * min(mean.ar, mean.ma, 2)
    points = [*rest, *climbs.usable(starts.scattered(problem, count, rng))]
    if not points and not climbs.peaks:
        points = _last_resort(climbs, rng)
    climbs.ascend(climbs.begin(points), THERE)


def _last_resort(climbs: Climbs, rng: np.random.Generator) -> list[Floats]:
    """Points of any size and sign, for a formula that the usual starts do not suit."""
    problem, region = climbs.problem, climbs.problem.region
    shape = (400, len(region.free))
    points = np.tile(problem.start, (shape[0], 1))
    signs = np.where(rng.random(shape) < 0.2, -1, 1)
    wild = region.fences.sizes * signs * 10 ** rng.uniform(-3, 1.5, shape)
    points[:, region.free] = np.where(rng.random(shape) < 0.7, wild, points[:, region.free])
    if found := climbs.usable(points):
        return found[:20]
    inside = next(
        (theta for theta in map(region.nearest, [problem.start, *points]) if theta is not None), None
    )
    if inside is None:
        raise region.contradiction([problem.start, *points[:20]])
    raise InputError(
        f"No start values give a likelihood: at the first tried, {problem.likelihood.fault(inside)}. "
        "Check the formula, its regressors and the fixed values, or give start values."
    )
