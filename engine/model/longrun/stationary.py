"""The limit of E[h], which is where a model's own forecasts go.

It is the steady level only where the equations are straight lines in h. Elsewhere the spread of h counts too, and
may make the limit infinite.
"""

import math

import numpy as np

from engine.data.series import Series
from engine.formula.equation import H
from engine.model.assembly import DRAW
from engine.model.longrun.dynamics import Dynamics, filtered_averages
from engine.model.longrun.linear import is_linear, is_log_linear, log_mean_factors
from engine.model.longrun.steady import Steady
from engine.model.step import random_columns, stepper_of
from engine.report import Floats

_GRID = np.linspace(-4.0, 5.0, 73)
"""ln h lies at the steady level's, plus half the sinh of these: dense near that level, and from e^-13 to e^37."""
_BATCHES, _PATHS, _FEWEST_STEPS, _MOST_STEPS = 8, 250, 200, 3000


def calculated_limit(dynamics: Dynamics, steady: Steady) -> float | None:
    """For one regime that has a steady level. It may be infinite, and is None if it must be simulated."""
    assert steady.level is not None
    recursion = dynamics.recursion
    errors = {leaf.value for term in recursion.terms for leaf in term.errors}
    with np.errstate(all="ignore"):
        if not errors or (recursion.structure.equation.left is H and is_linear(dynamics, steady.states)):
            return steady.level
        if dynamics.tail_is_too_heavy(steady.states):
            return math.inf
        if is_log_linear(dynamics, steady.states):
            rows = len(steady.slopes) + min(math.ceil(8 / (1 - abs(steady.root))), 1_000_000)
            found = steady.level * np.exp(log_mean_factors(dynamics, steady.states, rows).sum())
        elif steady.slopes.size <= 2 and [name for name, _ in errors] == [DRAW]:
            found = _by_collocation(dynamics, steady.level)
        else:
            return None
    return _or_infinite(found)


def _or_infinite(limit: float) -> float:
    return float(limit) if 0 < limit < math.inf else math.inf


def _by_collocation(dynamics: Dynamics, level: float) -> float:
    """With one lag, h is a Markov chain, and its mean m solves Poisson's equation g(h) - E[g(next h)] + m = h.

    g grows as h does, so it is g / (1 + h) that is interpolated between the points of a grid.
    """
    z, weights = dynamics.coarse_rule(DRAW)
    here = np.sinh(_GRID) / 2
    states = dynamics.after(dynamics.state_of(level * np.exp(here)), z)
    onward = np.nan_to_num(dynamics.log_variance(states) - math.log(level), nan=-np.inf)
    if np.exp(onward[-1] - here[-1]) @ weights >= 1:
        return math.inf  # However large h is, it is expected to grow.
    mass = weights * (1 + np.exp(onward)) / (1 + np.exp(here[:, None]))
    system = np.eye(len(_GRID)) - _cubic_weights(np.arcsinh(2 * onward), mass)
    # Any constant may be added to g, so it is zero at the steady level, and that place is free for m.
    centre = int(np.abs(_GRID).argmin())
    system[:, centre] = 1 / (1 + np.exp(here))
    return float(level * np.linalg.solve(system, 1 / (1 + np.exp(-here)))[centre])


def _cubic_weights(places: Floats, mass: Floats) -> Floats:
    """Each row's masses, shared among the four points of the grid around each place by Lagrange's formula."""
    size = len(_GRID)
    at = np.interp(places, _GRID, np.arange(size))
    first = np.clip(at.astype(int) - 1, 0, size - 4)
    cells, matrix = first + size * np.arange(size)[:, None], np.zeros(size * size)
    for k in range(4):
        share = math.prod((at - first - other) / (k - other) for other in range(4) if other != k)
        matrix += np.bincount((cells + k).ravel(), (mass * share).ravel(), size * size)
    return matrix.reshape(size, size)


def simulated_limit(dynamics: Dynamics, steady: Steady, theta: Floats, data: Series) -> float:
    """The mean over the later half of seeded paths from the steady state, with given regressors at their means."""
    assert steady.level is not None
    structure, rng = dynamics.recursion.structure, np.random.default_rng(0)
    steps = len(steady.slopes) + min(max(round(12 / (1 - abs(steady.root))), _FEWEST_STEPS), _MOST_STEPS)
    numbers, averages = filtered_averages(structure, theta, data)
    past = averages | dict(zip(dynamics.recursion.states, steady.states.tolist(), strict=True))
    past |= {"h": steady.level, "e": math.sqrt(steady.level)}
    coming = {name: np.full(steps, value) for name, value in averages.items()}

    def batch() -> Floats:
        draws = random_columns(structure, theta, None, rng, (_PATHS, steps))
        return stepper_of(structure).run(numbers, past, coming, draws, ["h"])[..., steps // 2 :]

    with np.errstate(all="ignore"):
        return _or_infinite(float(np.mean([batch().mean() for _ in range(_BATCHES)])))
