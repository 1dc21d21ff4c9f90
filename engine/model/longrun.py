"""Persistence, long-run variance and half-life of any formula.

They come from the fixed point of the right side's expectation over z, and the slope there. For GARCH that
gives omega / (1 - alpha - beta) and alpha + beta; for most other formulas those two would be wrong.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np

from engine.data.series import Series
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, H
from engine.formula.expression import ONE, Node, leaves, parameter, series, simplify, walk
from engine.formula.tape import Tape, evaluate, record, value_of
from engine.model.distributions import Distribution
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Floats

_DISTANCES = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 18, 24, 32)


@dataclass(frozen=True)
class LongRun:
    persistence: float | None
    """With no fixed point, the slope at the data's own variance."""
    variance: float | None

    @property
    def half_life(self) -> float | None:
        if self.variance is None or self.persistence is None or not 0 <= self.persistence < 1:
            return None
        return math.log(0.5) / math.log(self.persistence) if self.persistence else 0.0


@cache
def _half_line() -> tuple[Floats, Floats]:
    """Gauss-Legendre panels in ln w, finest where a density of unit variance bends."""
    edges = np.log(2.0) * np.r_[-40:-4:4, -4:0:1, 0:4:0.25, 4:8, 8:41:4]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    widths = np.diff(edges)[:, None] / 2
    w = np.exp(edges[:-1, None] + widths * (nodes + 1))
    return w.ravel(), (w * widths * weights).ravel()


@lru_cache(maxsize=16)
def _density(dist: Distribution) -> Tape:
    z = series("z")
    return record([dist.log_density(z, ONE)], [z, *map(parameter, dist.start)])


def quadrature(dist: Distribution, shape: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Points and weights for expectations over z, exact for 1, z and z^2. They split at 0 and at the mode."""
    w, widths = _half_line()
    mode = -value_of(dist.shift, shape) / value_of(dist.spread, shape)
    z, weights = np.r_[min(mode, 0) - w, max(mode, 0) + w], np.r_[widths, widths]
    if mode:
        nodes, gaps = np.polynomial.legendre.leggauss(48)
        q = (nodes + 1) / 2
        z, weights = np.r_[z, mode * (1 - q**5)], np.r_[weights, abs(mode) * 2.5 * gaps * q**4]
    shapes = np.tile([shape[name] for name in dist.start], (len(z), 1))
    weights = weights * np.exp(evaluate(_density(dist), np.column_stack([z, shapes]))[:, 0])
    # A t with nu near 2 keeps much of its variance beyond any grid; the outermost points stand in for it.
    far = np.abs(z) > 1e11
    if (tail := weights[far] @ z[far] ** 2) > 1e-12:
        weights[far] *= 1 + (1 - weights @ z**2) / tail
    z, weights = z[weights > 0], weights[weights > 0] / weights.sum()
    z = z - weights @ z
    return z / np.sqrt(weights @ z**2), weights


@lru_cache(maxsize=256)
def _expectation(structure: Structure) -> tuple[Tape, Tape, int]:
    """From h to the state; from the state to the right side and its slope; and how many z that takes."""
    equation = structure.equation
    pairs = leaves("series", equation.step)
    shocks = [series(name, lag) for name, lag in pairs if name in ("e", "y")]
    lags = sorted({shock.value[1] for shock in shocks}) if interact(equation.step, shocks) else []
    draws = [series("z", lag) for lag in lags] or [series("z")]

    def steady(name: str, lag: int) -> Node:
        if name not in ("e", "y"):
            return series(name)
        shock = equation.variance_of(STATE) ** 0.5 * series("z", lag if lags else 0)
        return shock + series("y") if name == "y" else shock

    step = structure.resolve(simplify(equation.step, {series(*pair): steady(*pair) for pair in pairs}))
    inputs = [STATE, *structure.inputs, series("y"), *map(series, equation.regressors), *draws]
    to_state = record([structure.resolve(equation.state_of(H))], [H, *structure.inputs])
    return to_state, record([step, derivative(step, STATE)], inputs), len(draws)


def interact(step: Node, shocks: list[Node]) -> bool:
    """Whether shocks of different rows meet inside one term, so that each needs a z of its own."""
    sums = walk(step, stop=lambda node: node.op not in ("add", "sub"))
    terms = [set(walk(node)) for node in sums if node.op not in ("add", "sub")]
    return any(a.value[1] != b.value[1] and {a, b} <= t for a, b in combinations(shocks, 2) for t in terms)


def _independent(z: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Points for `count` independent z: equally likely quantiles, shuffled against each other."""
    if count == 1:
        return z[:, None], weights
    order, size = np.argsort(z), 2**14
    sample = np.interp(
        (np.arange(size) + 0.5) / size, np.cumsum(weights[order]) - weights[order] / 2, z[order]
    )
    sample = (sample - sample.mean()) / sample.std()
    rng = np.random.default_rng(0)
    return np.column_stack([rng.permutation(sample) for _ in range(count)]), np.full(size, 1 / size)


def long_run_mean(structure: Structure, values: Mapping[str, float], data: Series) -> float:
    level = values["mu"] if structure.mean.constant else 0.0
    level += sum(values[f"b{i + 1}"] * float(x.mean()) for i, x in enumerate(data.mean_x.values()))
    decay = 1 - sum(values[f"phi{lag + 1}"] for lag in range(structure.mean.ar))
    return level / decay if decay > 0 else math.nan


def long_runs(structure: Structure, theta: Floats, data: Series) -> list[LongRun]:
    """Of each regime, as if it lasted for ever."""
    return [long_run(structure.single, theta[place], data) for place in places(structure)]


def rough_levels(structure: Structure, points: Floats, data: Series) -> Floats:
    """ln of the long-run variance of many one-regime points at once, with a few fixed z. For ranking only."""
    to_state, right_side, count = _expectation(structure)
    points, back = np.unique(points, axis=0, return_inverse=True)
    z = np.array([-(3**0.5), 0.0, 3**0.5])
    means = [data.y.mean(), *(x.mean() for x in data.x.values())]
    log_h = np.full(len(points), math.log(float(np.mean(data.y**2))))
    for step in 16 * 0.5 ** np.arange(14):
        state = evaluate(to_state, np.column_stack([np.exp(log_h), points]))[:, 0]
        frames = (
            np.column_stack([state, points, np.tile([*means, *[w] * count], (len(points), 1))]) for w in z
        )
        with np.errstate(all="ignore"):
            expected = np.array([1 / 6, 2 / 3, 1 / 6]) @ [
                evaluate(right_side, frame)[:, 0] for frame in frames
            ]
        log_h += np.where(expected < state, -step, step)
    return log_h[back.ravel()]


def long_run(structure: Structure, theta: Floats, data: Series) -> LongRun:
    """Of several fixed points, the stable one nearest to the variance of the data."""
    to_state, right_side, count = _expectation(structure)
    values = dict(zip(structure.names, theta, strict=True))
    z, weights = _independent(*quadrature(structure.dist, values), count)
    constants = [0.0, *theta, long_run_mean(structure, values, data), *(x.mean() for x in data.x.values())]
    points = np.column_stack([np.tile(constants, (len(z), 1)), z])

    def drift_and_slope(log_h: float) -> tuple[float, float]:
        points[:, 0] = state = evaluate(to_state, [math.exp(log_h), *theta])[0]
        with np.errstate(all="ignore"):
            expected, slope = weights @ evaluate(right_side, points)
        return float(expected - state), float(slope)

    return _fixed_point(drift_and_slope, math.log(float(np.mean(data.y**2)) or 1.0))


def _fixed_point(drift_and_slope: Callable[[float], tuple[float, float]], centre: float) -> LongRun:
    """Walk out from `centre` in ln h, first the way the variance drifts, until the drift changes sign."""
    from scipy.optimize import brentq

    drift_here, slope_here = drift_and_slope(centre)
    for way in (1, -1) if drift_here > 0 else (-1, 1):
        near, drift = centre, drift_here
        for far in (centre + way * distance for distance in _DISTANCES):
            before, drift = drift, drift_and_slope(far)[0]
            if before * drift <= 0 and math.isfinite(drift + before):
                root = brentq(lambda log_h: drift_and_slope(log_h)[0], near, far, xtol=1e-13, disp=False)
                if abs(slope := drift_and_slope(root)[1]) < 1 - 1e-9:
                    return LongRun(slope, math.exp(root))
            near = far
    return LongRun(round(slope_here, 12) if math.isfinite(slope_here) else None, None)
