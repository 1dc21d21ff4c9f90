"""The program's own start values: variations on the defaults, made from each parameter's role."""

import numpy as np

from engine.estimate.problem import Problem
from engine.model.roles import roles_of
from engine.report import Floats

# Pairs of (memory, how much of what memory leaves goes to the shocks, relative to the default).
_PATTERN = np.array([(0.97, 1.2), (0.65, 0.9), (0.93, 1.3), (0.2, 0.6), (0.995, 0.6), (0.02, 0.15)])


def patterned(problem: Problem) -> Floats:
    """The defaults, then the same with a longer or shorter memory."""
    points = _with_memory(problem, _PATTERN[:, 0], _PATTERN[:, 1])
    return np.vstack([problem.defaults.values, _finished(problem, points, problem.defaults.variance)])


def scattered(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Random points that are plausible as models of this series."""
    structure, defaults, roles = problem.structure, problem.defaults, roles_of(problem.structure.equation)
    memory = 1 - 10 ** (-3 * ((rng.permutation(count) + rng.random(count)) / count) ** 1.5)
    points = _with_memory(problem, memory, rng.uniform(0.1, 1.6, count))
    lags = [structure.names.index(name) for name in roles.memory]
    if len(lags) > 1:
        points[:, lags] = points[:, lags].sum(axis=1, keepdims=True) * rng.dirichlet([0.5] * len(lags), count)
    for j, name in enumerate(structure.names):
        noise = rng.standard_normal(count)
        if name in roles.weights:
            bold = rng.random(count) < 0.3
            points[:, j] *= np.exp(0.6 * noise)
            points[:, j] += bold * defaults.sizes[j] * rng.normal(0, 0.4, count)
        elif name in roles.exponents:
            points[:, j] += 0.4 * noise * (abs(points[0, j]) or defaults.sizes[j])
        elif name in structure.dist.start:
            points[:, j] *= np.exp((0.1 if name == "xi" else 0.4) * noise)
    _cancelling_roots(problem, points, rng)
    # One huge return can multiply the sample variance, so some starts aim at the variance of the rest.
    typical = np.median(np.abs(problem.data.y - np.median(problem.data.y))) ** 2 / 0.4 or defaults.variance
    return _finished(problem, points, np.where(np.arange(count) % 2, typical, defaults.variance))


def _with_memory(problem: Problem, memory: Floats, share: Floats) -> Floats:
    names, defaults, roles = problem.structure.names, problem.defaults, roles_of(problem.structure.equation)
    carried = [names.index(name) for name in roles.memory if name not in problem.region.fixed]
    weights = [names.index(name) for name in roles.weights]
    usual = float((defaults.values[carried] / defaults.sizes[carried]).sum())
    points = np.tile(defaults.values, (len(memory), 1))
    if 0 < usual < 1:
        points[:, carried] *= (memory / usual)[:, None]
        share = share * np.minimum((1 - memory) / (1 - usual), 6.0)
    else:
        share = share * (1.03 - memory) * 4
    points[:, weights] *= share[:, None]
    return points


def _cancelling_roots(problem: Problem, points: Floats, rng: np.random.Generator) -> None:
    """Near white noise an ARMA mean has a peak wherever its two sides nearly share a root, so start there."""
    mean = problem.structure.mean
    order, at = min(mean.ar, mean.ma, 2), int(mean.constant)
    for point in points if order else ():
        radius, angle = 1 - 10 ** rng.uniform(-2, -0.2), rng.uniform(0, np.pi)
        pair = order == 2 and rng.random() < 0.7
        common = np.array(
            [2 * radius * np.cos(angle), -(radius**2)] if pair else [radius * rng.choice([-1, 1])]
        )
        point[at : at + len(common)] = common
        point[at + mean.ar : at + mean.ar + len(common)] = -common
        point[0] *= 1 - common.sum()


def _finished(problem: Problem, points: Floats, variance: Floats | float) -> Floats:
    free, fences = problem.region.free, problem.region.fences

    def allowed(draft: Floats) -> Floats:
        result = np.tile(problem.start, (len(draft), 1))
        result[:, free] = np.clip(draft[:, free], fences.lower, fences.upper)
        return result

    return allowed(problem.defaults.levelled(allowed(points), variance))
