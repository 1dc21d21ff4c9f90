"""The steady level of any model's variance, and how fast a shock to it fades.

The level is the fixed point of the equations' expectation over the errors, and the rest comes from the slopes
there. For GARCH that gives omega / (1 - alpha - beta) and alpha + beta; for most others those two would be wrong.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.data.series import Series
from engine.model.likelihood import Likelihood
from engine.model.longrun.dynamics import Dynamics, dynamics_of
from engine.model.structure import Structure
from engine.report import Floats

_DISTANCES = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 18, 24, 32)
_MANY_LAGS = 30
"""Beyond this, finding all roots of the recursion costs more than searching for the largest."""
_ROUNDING = 1e-9
"""A weight that a constraint holds at zero may be this far below it."""
_POINTS_AT_ONCE = 200
"""Of a model with weights, where each point brings thousands of numbers."""


@dataclass(frozen=True, eq=False)
class Steady:
    level: float | None
    """As a variance. None if there is no stable fixed point."""
    slopes: Floats
    """Of the expected states, indexed [lag, state, earlier state]. With no level, at the data's own variance."""
    states: Floats

    @cached_property
    def persistence(self) -> float | None:
        """The slope summed over the lags. With several states that is a matrix, and its largest eigenvalue counts."""
        if not np.isfinite(self.slopes).all():
            return None
        summed = np.linalg.solve(np.eye(len(self.states)) - self.slopes[0], self.slopes[1:].sum(axis=0))
        largest = _largest(np.linalg.eigvals(summed))
        whole = abs(largest) if largest.imag else largest.real
        return round(whole, 12) if self.level is None else whole

    @cached_property
    def root(self) -> complex:
        """The largest root of the linearised recursion, which sets the pace at which forecasts settle."""
        if not np.isfinite(self.slopes).all():
            return math.inf
        slopes = _as_one_state(self.slopes)
        if len(slopes) > _MANY_LAGS and slopes.min() >= -_ROUNDING and slopes.max() > 0:
            return _positive_root(slopes)
        return _largest(np.roots([1.0, *-slopes]))


def _largest(roots: np.ndarray) -> complex:
    """Of two that are as large, as with only an even lag, the positive one."""
    return complex(max(roots, key=lambda root: abs(root) + 1e-9 * root.real, default=0.0))


def _as_one_state(slopes: Floats) -> Floats:
    """From lag 1, the slopes of one state that has the same roots: from the determinant of the lag polynomial."""
    lags, count, _ = slopes.shape
    if count == 1:
        return slopes[1:, 0, 0]
    on_the_circle = np.eye(count) - np.fft.fft(slopes, count * (lags - 1) + 1, axis=0)
    found = -np.fft.ifft(np.linalg.det(on_the_circle)).real[1:]
    return np.trim_zeros(np.where(np.abs(found) < 1e-13, 0.0, found), "b")


def _positive_root(slopes: Floats) -> float:
    """With no negative slope there is one such root, and none is larger (Perron and Frobenius)."""
    from scipy.optimize import brentq

    lags, logs = np.flatnonzero(slopes > 0) + 1, np.log(slopes[slopes > 0])
    return math.exp(
        brentq(lambda log_root: np.logaddexp.reduce(logs - lags * log_root), -750, 750, xtol=1e-15)
    )


def steady_state(dynamics: Dynamics) -> Steady:
    """Of several fixed points, the stable one nearest to the variance of the data."""

    def at(states: Floats, level: float | None) -> Steady:
        return Steady(level, dynamics.slopes_by_lag(states), states)

    with np.errstate(all="ignore"):
        levels = map(
            math.exp, _roots(lambda log_h: float(dynamics.drift(log_h)), math.log(dynamics.variance))
        )
        found = (at(dynamics.settled(level), level) for level in levels)
        stable = next((steady for steady in found if abs(steady.root) < 1 - 1e-9), None)
        return stable or at(dynamics.typical(dynamics.variance), None)


def _roots(drift: Callable[[float], float], centre: float) -> Iterator[float]:
    """Walk out from `centre` in ln h, first the way the variance drifts, giving each place where that changes."""
    from scipy.optimize import brentq

    at_centre = drift(centre)
    for way in (1, -1) if at_centre > 0 else (-1, 1):
        near, after = centre, at_centre
        for far in (centre + way * distance for distance in _DISTANCES):
            before, after = after, drift(far)
            if before * after <= 0 and math.isfinite(after + before):
                yield brentq(drift, near, far, xtol=1e-13, disp=False)
            near = far


def rough_levels(structure: Structure, points: Floats, data: Series) -> Floats:
    """ln of the steady level of many one-regime points at once, with a few fixed z. For ranking only."""
    points, back = np.unique(points, axis=0, return_inverse=True)
    central = dynamics_of(structure, np.median(points, axis=0), data)
    edges = range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE) if structure.equation.weights else ()
    levels = [_rough_levels(central, part, data) for part in np.split(points, edges)]
    return np.concatenate(levels)[back.ravel()]


def _rough_levels(central: Dynamics, points: Floats, data: Series) -> Floats:
    structure, constants = central.recursion.structure, np.tile(central.constants, (len(points), 1))
    if weights := {i: leaf for i, leaf in enumerate(central.recursion.constants) if leaf.op == "weight at"}:
        for row, numbers in zip(constants, map(Likelihood(structure, data).numbers, points), strict=True):
            row[[*weights]] = [numbers[leaf] for leaf in weights.values()]
    for i, leaf in enumerate(central.recursion.constants):
        if leaf in structure.inputs:
            constants[:, i] = points[:, structure.inputs.index(leaf)]
    dynamics = replace(central, constants=constants, rough=True)
    log_h = np.full(len(points), math.log(dynamics.variance))
    with np.errstate(all="ignore"):
        for step in 16 * 0.5 ** np.arange(14):
            log_h += np.where(dynamics.drift(log_h) < 0, -step, step)
    return log_h
