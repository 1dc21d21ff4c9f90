"""The last steps to the top, and the verdict on whether it is one. The optimiser's own flag has no say."""

from dataclasses import dataclass

import numpy as np

from engine.estimate.covariance import Curvature, corners_at, cusped, measure, ragged
from engine.estimate.mle.flaws import unsound
from engine.estimate.mle.multistart import SAME_PEAK, Climbs, Peak
from engine.optimize.sqp import CLIMBING
from engine.report import Floats

ENOUGH = 1e-5
"""A point is a peak if no Newton step and no probe adds this much to ln L."""
HOPS, HOP_ROUNDS = 8, 10
_PROBES = np.array([0.6, 0.08, -0.08, -0.6])


@dataclass(frozen=True, eq=False)
class Summit:
    theta: Floats
    curvature: Curvature
    is_peak: bool


def finish(climbs: Climbs, peak: Peak, rng: np.random.Generator) -> Summit:
    problem = climbs.problem
    climbs.ascend([peak], 1e-10)
    for attempt in range(12):
        curvature, theta = _measured(climbs, peak), peak.theta.copy()
        corners = corners_at(problem, theta)
        if ragged(problem, theta) and (
            len(corners) == 1 or curvature.gain([]) >= ENOUGH or cusped(problem, theta)
        ):
            return _hop(climbs, peak, curvature, rng)
        across = np.diag(curvature.units)[corners]
        level = curvature.gain(corners) < ENOUGH
        if (
            level and not _probe(climbs, peak, np.vstack([across, curvature.upward]), corners)
        ) or attempt == 11:
            break
        peak.curvature = curvature.positive / np.outer(curvature.units, curvature.units)
        climbs.ascend([peak], 1e-10)
        _climb_between_corners(climbs, peak, corners)
    return Summit(theta, curvature, level and np.array_equal(theta, peak.theta))


def _measured(climbs: Climbs, peak: Peak) -> Curvature:
    return measure(climbs.problem, peak.theta, peak.curvature, lambda: climbs.report("Standard errors"))


def _hop(climbs: Climbs, peak: Peak, curvature: Curvature, rng: np.random.Generator) -> Summit:
    """A ragged top has many small peaks. Climb again from around the best, until that finds no better."""
    problem, region = climbs.problem, climbs.problem.region
    smooth = curvature.positive / np.outer(curvature.units, curvature.units)
    for _ in range(HOP_ROUNDS):
        before, points = peak.loglik, np.tile(peak.theta, (HOPS, 1))
        points[:, region.free] += curvature.scatter(rng, HOPS) * np.geomspace(0.05, 0.7, HOPS)[:, None]
        hops = [Peak(theta, smooth.copy(), status=CLIMBING) for theta in climbs.usable(points)]
        climbs.ascend(hops, ENOUGH, 10 * len(region.free))
        best = max(
            [peak, *(hop for hop in hops if not unsound(problem, hop.theta))], key=lambda hop: hop.loglik
        )
        peak.theta, peak.loglik = best.theta, best.loglik
        if settled := peak.loglik - before < SAME_PEAK / 4:
            break
    corners = corners_at(problem, peak.theta)
    _probe(climbs, peak, np.diag(curvature.units)[corners], corners)
    _climb_between_corners(climbs, peak, corners)
    peak.curvature = smooth
    return Summit(peak.theta, _measured(climbs, peak), settled)


def _probe(climbs: Climbs, peak: Peak, directions: Floats, corners: list[int]) -> bool:
    """Look along directions in which slopes cannot be trusted, and move the peak if a point is higher."""
    if not len(directions):
        return False
    region = climbs.problem.region
    moves = [length * direction for direction in directions for length in _PROBES]
    # Many returns of exactly zero make a spike where the mean is zero.
    moves += [-peak.theta[region.free] * (np.arange(len(region.free)) == j) for j in corners]
    points = np.tile(peak.theta, (len(moves), 1))
    points[:, region.free] += np.reshape(moves, (len(moves), len(region.free)))
    for value, theta in climbs.scored(points)[:1]:
        if value > peak.loglik + ENOUGH:
            peak.theta, peak.loglik = theta, value
            return True
    return False


def _climb_between_corners(climbs: Climbs, peak: Peak, corners: list[int]) -> None:
    """A climb stalls on a corner. Hold the parameters that have corners, and finish the others."""
    region = climbs.problem.region
    rest = len(region.free) - len(corners)
    if corners and rest:
        held = region.holding({region.free_names[j]: peak.theta[region.free[j]] for j in corners})
        inner = Peak(peak.theta, np.zeros((rest, rest)))
        climbs.ascend([inner], 1e-10, region=held)
        peak.theta, peak.loglik = inner.theta, inner.loglik
