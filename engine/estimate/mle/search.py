"""The search for the highest likelihood: where to start, and how many starts are enough."""

from itertools import islice

import numpy as np

from engine.compiler import layout
from engine.estimate.mle import starts
from engine.estimate.mle.arma_starts import arma_starts
from engine.estimate.mle.flaws import not_invertible, unsound
from engine.estimate.mle.multistart import SAME_PEAK, Climbs, Peak
from engine.estimate.problem import Problem, pose
from engine.model.spec import Model
from engine.report import Floats, InputError, Step, quiet

NEAR, CLOSE, THERE = 0.1, 3e-4, 1e-5
"""What a step may still add to ln L as a climb comes to its peak."""
STARTS_PER_REGIME, ARMA_STARTS = 96, 10
MOST_CROSSINGS, DISTINCT = 6, 0.1
ROUNDS = ((1.0, 0.5), (1.5, 0.2))
"""For each round of a search with regimes: its steps per parameter, and the share of all starts that go on."""


def search(climbs: Climbs, rng: np.random.Generator) -> Peak | None:
    """The user's start, two distant ones, and many more unless those leave no doubt. Returns the user's climb."""
    problem = climbs.problem
    users = climbs.begin(climbs.usable(problem.start[None]) if problem.has_user_start else [])
    if problem.structure.regimes > 1:
        _tournament(climbs, rng)
        return users[0] if users else None
    own = climbs.usable(starts.patterned(problem))
    pair = climbs.begin([own.pop(0), own.pop(len(own) // 2)] if len(own) > 1 else [])
    _settle(climbs, [*users, *pair])
    if not pair or _in_doubt(climbs, climbs.peaks):
        _widen(climbs, own, rng)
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
    problem = climbs.problem
    count = 10 + 2 * len(problem.region.free)
    points = [*rest, *climbs.usable(starts.scattered(problem, count, rng))]
    if not points and not climbs.peaks:
        points = _last_resort(climbs, rng)
    climbs.ascend(climbs.begin(points), THERE)
    _scan_the_mean(climbs)


def _scan_the_mean(climbs: Climbs) -> None:
    """From the best variance so far, with each of the ARMA means that look best for it."""
    problem, mean = climbs.problem, climbs.problem.structure.mean
    if mean.ar and mean.ma and climbs.best.loglik > -np.inf:
        # The first climb to have reached the top, so that the last digits do not depend on the seed.
        top = _ranked(problem, climbs.peaks, 1)[0].loglik
        base = next(peak.theta for peak in climbs.peaks if abs(peak.loglik - top) < SAME_PEAK)
        points = arma_starts(problem, base, ARMA_STARTS * min(mean.ma, 2) ** 2, climbs.report)
        field = climbs.begin(climbs.usable(starts.allowed(problem, points)))
        # Many leave the unit circle within a few steps, and would then wander for hundreds.
        climbs.ascend(field, THERE, 2 * len(problem.region.free))
        climbs.ascend([peak for peak in field if not not_invertible(problem, peak.theta)], THERE)


def _ranked(problem: Problem, peaks: list[Peak], most: int | None = None) -> list[Peak]:
    """The highest first, leaving out those that are no true peaks unless none is."""
    peaks = sorted(peaks, key=lambda peak: -peak.loglik)
    sound = (peak for peak in peaks if peak.loglik > -np.inf and not unsound(problem, peak.theta))
    return list(islice(sound, most)) or peaks[:most]


def _tournament(climbs: Climbs, rng: np.random.Generator) -> None:
    """Regimes give many peaks. Many starts get a few steps, and only the more promising ones get more."""
    problem, users = climbs.problem, list(climbs.peaks)
    single, centre = _one_regime(climbs)
    mean, regimes = problem.structure.mean, problem.structure.regimes
    count = (STARTS_PER_REGIME + 24 * min(mean.ar, mean.ma, 2)) * (regimes - 1)
    fresh = starts.switching(problem, single, centre, count, rng)
    points = climbs.usable(fresh)
    finalists = _rounds(climbs, points or ([] if users else _last_resort(climbs, rng)), users)
    # With more regimes the best peak has a smaller basin, so more rounds must fail before it is believed.
    fruitless = 0
    for _ in range(MOST_CROSSINGS if finalists else 0):
        best = finalists[0].loglik
        mixed = starts.crossed(problem, _leaders(finalists), fresh, count // 2, rng)
        finalists = _ranked(problem, [*finalists, *_rounds(climbs, climbs.usable(mixed), [])])
        fruitless = 0 if finalists[0].loglik > best + DISTINCT else fruitless + 1
        if fruitless >= min(2 * regimes - 3, 3):
            break


def _leaders(ranked: list[Peak]) -> Floats:
    """The highest few distinct peaks."""
    pairs = zip(ranked, [None, *ranked], strict=False)
    return np.array([a.theta for a, b in pairs if not b or b.loglik - a.loglik > DISTINCT][:4])


def _rounds(climbs: Climbs, points: list[Floats], seeded: list[Peak]) -> list[Peak]:
    """Returns the climbs that went all the way, the highest first. The `seeded` ones are sure to."""
    problem, field = climbs.problem, climbs.begin(points)
    for steps, share in ROUNDS:
        climbs.ascend(field, CLOSE, round(steps * len(problem.region.free)))
        field = _ranked(problem, field, max(round(share * len(points)), 1))
    climbs.ascend([*seeded, *field], CLOSE, 12 * len(problem.region.free))
    return _ranked(problem, [*seeded, *field])


def _one_regime(climbs: Climbs) -> tuple[Problem, Floats]:
    """The one-regime problem with its default settings, and a good point of it."""
    model, structure = climbs.problem.model, climbs.problem.structure
    zeros = {name: 0.0 for name in structure.entry.fixed_at_zero if name not in structure.equation.parameters}
    single = pose(
        Model(model.mean, model.variance, model.dist, 1, model.init, fix=zeros), climbs.problem.data
    )
    inner = Climbs(single, lambda step: climbs.progress(Step(step.stage, 0.0)))
    inner.ascend(inner.begin(inner.usable(starts.patterned(single))[:2]), NEAR)
    return single, inner.best.theta if inner.peaks else single.start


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


def lone_climbs(problem: Problem, count: int, rng: np.random.Generator) -> list[float]:
    """Where single local searches from random plausible starts end; -inf for one that ends on no true peak."""
    if not count:
        return []
    climbs = Climbs(problem, quiet)
    if problem.structure.regimes == 1:
        points = starts.scattered(problem, count, rng)
    else:
        points = starts.switching(problem, *_one_regime(climbs), count, rng)[1:]
    climbs.ascend(peaks := climbs.begin(climbs.usable(points)), THERE)
    ends = [-np.inf if unsound(problem, peak.theta) else peak.loglik for peak in peaks]
    return ends + [-np.inf] * (count - len(ends))
