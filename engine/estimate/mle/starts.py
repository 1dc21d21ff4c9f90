"""The program's own start values: variations on the defaults, made from each parameter's role."""

import numpy as np

from engine.estimate.problem import Problem
from engine.model import transitions
from engine.model.regimes import assembled, reordered
from engine.model.roles import LineRoles, roles_of
from engine.report import Floats

# Pairs of (memory, how much of what memory leaves goes to the shocks, relative to the default).
_PATTERN = np.array([(0.97, 1.2), (0.65, 0.9), (0.93, 1.3), (0.2, 0.6), (0.995, 0.6), (0.02, 0.15)])
_SLOWER = np.array([8.0, 30.0, 3.0, 15.0, 100.0])


def patterned(problem: Problem) -> Floats:
    """The defaults, then the same with a longer or shorter memory."""
    points = _with_memory(problem, _PATTERN[:, 0], _PATTERN[:, 1])
    return np.vstack([problem.defaults.values, _finished(problem, points, problem.defaults.variance)])


def second(problem: Problem) -> Floats:
    """The catalogue's point near a second optimum that the model is known to have."""
    stated, defaults = problem.structure.entry.second_start, problem.defaults
    point = [*map(stated.get, problem.structure.names, defaults.values)]
    return _finished(problem, np.array([point]), defaults.variance)


def scattered(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Random points that are plausible as models of this series."""
    structure, defaults, roles = problem.structure, problem.defaults, roles_of(problem.structure.equation)
    memory = 1 - 10 ** (-3 * ((rng.permutation(count) + rng.random(count)) / count) ** 1.5)
    points = _with_memory(problem, memory, rng.uniform(0.1, 1.6, count))
    lags = [structure.names.index(name) for name in roles.memory]
    if len(lags) > 1:
        points[:, lags] = points[:, lags].sum(axis=1, keepdims=True) * rng.dirichlet([0.5] * len(lags), count)
    shapes = {shape.name: shape for shape in structure.dist.shapes}
    weights = {name for line in roles.lines for name in line.weights} - shapes.keys()
    placed = {name for line in roles.lines for name in (*line.memory, line.intercept)}
    for j, name in enumerate(structure.names):
        noise = rng.standard_normal(count)
        if name in weights:
            bold = rng.random(count) < 0.3
            points[:, j] *= np.exp(0.6 * noise)
            points[:, j] += bold * defaults.sizes[j] * rng.normal(0, 0.4, count)
        elif name in roles.exponents:
            points[:, j] += 0.4 * noise * (abs(points[0, j]) or defaults.sizes[j])
        elif name in shapes:
            points[:, j] = shapes[name].scattered(points[:, j], noise)
        elif name in structure.equation.parameters and name not in placed:
            # Of a typed mean, a measurement or the user's own ln L: nothing is known of it but its size.
            points[:, j] *= np.exp(noise * rng.choice([0.0, 0.3, 1.5], count))
    # One huge return can multiply the sample variance, so some starts aim at the variance of the rest.
    typical = np.median(np.abs(problem.data.y - np.median(problem.data.y))) ** 2 / 0.4 or defaults.variance
    return _finished(problem, points, np.where(np.arange(count) % 2, typical, defaults.variance))


def _with_memory(problem: Problem, memory: Floats, share: Floats) -> Floats:
    """A column that the variance reads forgets more slowly than it, by a factor that differs from point to point."""
    points, (own, *others) = (
        problem.defaults.values[None].repeat(len(memory), axis=0),
        roles_of(problem.structure.equation).lines,
    )
    _remember(problem, own, points, memory, share)
    for i, line in enumerate(others):
        slower = np.resize(_SLOWER[i % 3 :], len(memory)) if own.memory else 1.0
        _remember(problem, line, points, 1 - (1 - memory) / slower, share)
    return points


def _remember(problem: Problem, line: LineRoles, points: Floats, memory: Floats, share: Floats) -> None:
    names, defaults = problem.structure.names, problem.defaults
    carried = [names.index(name) for name in line.memory if name not in problem.feasible.fixed]
    usual = float((defaults.values[carried] / defaults.sizes[carried]).sum())
    if 0 < usual < 1:
        points[:, carried] *= (memory / usual)[:, None]
        share = share * np.minimum((1 - memory) / (1 - usual), 6.0)
    else:
        share = share * (1.03 - memory) * 4
    points[:, [names.index(name) for name in line.weights if name not in problem.structure.dist.start]] *= (
        share[:, None]
    )


def _cancelling_roots(problem: Problem, points: Floats, rng: np.random.Generator) -> None:
    """Near white noise an ARMA mean has an optimum wherever its two sides nearly share a root, so start there."""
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
    return allowed(problem, problem.defaults.levelled(allowed(problem, points), variance))


def allowed(problem: Problem, points: Floats) -> Floats:
    """With the fixed values, and within the bounds."""
    free, constraint_set = problem.feasible.free, problem.feasible.constraint_set
    result = problem.start[None].repeat(len(points), axis=0)
    result[:, free] = np.minimum(np.maximum(points[:, free], constraint_set.lower), constraint_set.upper)
    return result


def switching(
    problem: Problem, single: Problem, centre: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Points for a model with regimes. `centre` is the optimum of its one-regime model, `single`.

    Real optima have lasting regimes, or one that visits for a single row, or all taking turns; regimes that differ in
    level, in memory, or in both. Each of these gets its share of the starts.
    """
    structure, regimes = problem.structure, problem.structure.regimes
    singles = scattered(single, count * regimes, rng)
    _cancelling_roots(single, singles, rng)
    singles = singles.reshape(count, regimes, -1)
    own = [single.structure.names.index(name) for name in structure.own_names]
    shared = [j for j in range(len(centre)) if j not in own]
    usual_mean = rng.random(count) < 0.6
    singles[:, :, shared] = np.where(usual_mean[:, None, None], centre[shared], singles[:, :1, shared])
    singles = np.where(rng.random((count, regimes, 1)) < 0.4, _with_mean_of(centre, singles, shared), singles)
    levels = np.sort(rng.normal(0, 1.1, (count, regimes)), axis=1) + np.linspace(-0.6, 0.6, regimes)
    singles = single.defaults.levelled(
        singles.reshape(count * regimes, -1), single.defaults.variance * np.exp(levels).ravel()
    )
    leaving = 10 ** rng.uniform(-2.7, -0.9, (count, regimes))
    brief = rng.random((count, regimes)) < np.linspace(0.15, 0.5, regimes)
    brief |= rng.random((count, 1)) < 0.25 * (regimes > 2)
    leaving = np.where(brief, rng.uniform(0.2, 0.99, (count, regimes)), leaving)
    onward = rng.dirichlet(np.ones(regimes), (count, regimes)) * (1 - np.eye(regimes))
    matrices = (
        onward * (leaving / onward.sum(axis=2))[:, :, None] + np.eye(regimes) * (1 - leaving)[:, :, None]
    )
    points = assembled(structure, singles.reshape(count, regimes, -1), matrices)
    # The user's settings may want the calm regime in any place.
    orders = np.array([rng.permutation(regimes) for _ in range(count)])
    return allowed(problem, np.vstack([problem.defaults.values, reordered(structure, points, orders)]))


def _with_mean_of(centre: Floats, singles: Floats, shared: list[int]) -> Floats:
    points = np.broadcast_to(centre, singles.shape).copy()
    points[:, :, shared] = singles[:, :, shared]
    return points


def crossed(problem: Problem, leaders: Floats, fresh: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The best points, each with a regime or the transitions of a fresh start: a better optimum often shares the rest."""
    structure = problem.structure
    points, donors = leaders[np.arange(count) % len(leaders)], fresh[rng.integers(len(fresh), size=count)]
    for point, donor, regime in zip(points, donors, rng.integers(structure.regimes, size=count), strict=True):
        own = [structure.in_regime(name, regime) for name in structure.own_names if rng.random() < 0.8]
        own += [name for name, (row, _) in transitions.cells(structure.regimes).items() if row == regime]
        if structure.regimes > 2 and rng.random() < 0.3:
            own = [*transitions.cells(structure.regimes)]
        at = [structure.names.index(name) for name in own]
        point[at] = donor[at]
    return points
