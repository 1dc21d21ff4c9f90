"""The last steps to the top, and the verdict on whether it is one. The optimiser's own flag has no say."""

from dataclasses import dataclass

import numpy as np

from engine.estimate.climb import FRESH
from engine.estimate.curvature import Curvature, kinked, measure
from engine.estimate.search import Peak, Search
from engine.report import Floats

ENOUGH = 1e-5
"""A point is a peak if no Newton step and no probe adds this much to ln L."""
_PROBES = np.array([1.0, 0.3, 0.05, -0.05, -0.3, -1.0])


@dataclass(frozen=True, eq=False)
class Summit:
    theta: Floats
    curvature: Curvature
    is_peak: bool


def finish(search: Search, peak: Peak) -> Summit:
    problem = search.problem
    corners = [j for j, name in enumerate(problem.region.free_names) if name in kinked(problem.structure)]
    search.ascend(peak, 1e-10)
    for rounds_left in reversed(range(12)):
        curvature = measure(problem, peak.theta, peak.curvature, lambda: search.report("Standard errors"))
        theta = peak.theta.copy()
        across = np.diag(curvature.units)[corners]
        level = curvature.gain(corners) < ENOUGH
        if (level and not _probe(search, peak, np.vstack([across, curvature.upward]), corners)) or not rounds_left:
            break
        peak.curvature = curvature.positive / np.outer(curvature.units, curvature.units)
        search.ascend(peak, 1e-10)
        _climb_between_corners(search, peak, corners)
    return Summit(theta, curvature, level and np.array_equal(theta, peak.theta))


def _probe(search: Search, peak: Peak, directions: Floats, corners: list[int]) -> bool:
    """Look along directions in which slopes cannot be trusted, and move the peak if a point is higher."""
    region = search.problem.region
    moves = [length * direction for direction in directions for length in _PROBES]
    # Many returns of exactly zero make a spike where the mean is zero.
    moves += [-peak.theta[region.free] * (np.arange(len(region.free)) == j) for j in corners]
    points = np.tile(peak.theta, (len(moves), 1))
    points[:, region.free] += np.reshape(moves, (len(moves), len(region.free)))
    for theta in search.usable(points)[:1]:
        if (value := search.problem.likelihood.value(theta)) > peak.loglik + ENOUGH:
            peak.theta, peak.loglik = theta, value
            return True
    return False


def _climb_between_corners(search: Search, peak: Peak, corners: list[int]) -> None:
    """A climb stalls on a corner. Hold the parameters that have corners, and finish the others."""
    region = search.problem.region
    rest = len(region.free) - len(corners)
    if corners and rest:
        held = region.holding({region.free_names[j]: peak.theta[region.free[j]] for j in corners})
        inner = Peak(peak.theta, np.zeros((rest, rest)))
        search.ascend(inner, 1e-10, FRESH, held)
        peak.loglik = inner.loglik
