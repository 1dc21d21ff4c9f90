"""The last steps to the top, and the verdict on whether it is one. The optimiser's own flag has no say."""

from dataclasses import dataclass

import numpy as np

from engine.estimate.climbs import Climbs, Peak
from engine.estimate.curvature import Curvature, kinked, measure
from engine.report import Floats

ENOUGH = 1e-5
"""A point is a peak if no Newton step and no probe adds this much to ln L."""
_PROBES = np.array([0.6, 0.08, -0.08, -0.6])


@dataclass(frozen=True, eq=False)
class Summit:
    theta: Floats
    curvature: Curvature
    is_peak: bool


def finish(climbs: Climbs, peak: Peak) -> Summit:
    problem = climbs.problem
    corners = [j for j, name in enumerate(problem.region.free_names) if name in kinked(problem.structure)]
    climbs.ascend([peak], 1e-10)
    for rounds_left in reversed(range(12)):
        curvature = measure(problem, peak.theta, peak.curvature, lambda: climbs.report("Standard errors"))
        theta = peak.theta.copy()
        across = np.diag(curvature.units)[corners]
        level = curvature.gain(corners) < ENOUGH
        if (
            level and not _probe(climbs, peak, np.vstack([across, curvature.upward]), corners)
        ) or not rounds_left:
            break
        peak.curvature = curvature.positive / np.outer(curvature.units, curvature.units)
        climbs.ascend([peak], 1e-10)
        _climb_between_corners(climbs, peak, corners)
    return Summit(theta, curvature, level and np.array_equal(theta, peak.theta))


def _probe(climbs: Climbs, peak: Peak, directions: Floats, corners: list[int]) -> bool:
    """Look along directions in which slopes cannot be trusted, and move the peak if a point is higher."""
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
