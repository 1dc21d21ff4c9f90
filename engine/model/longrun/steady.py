"""The steady level of any variance formula, and how fast a shock to it fades.

The level is the fixed point of the right side's expectation over z, and the rest comes from the slopes there. For
GARCH that gives omega / (1 - alpha - beta) and alpha + beta; for most other formulas those two would be wrong.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, STATE_NAME, H
from engine.formula.expression import Node, leaves, parameter, series, simplify, walk
from engine.model.quadrature import independent, quadrature
from engine.model.structure import Structure
from engine.report import Floats

_DISTANCES = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 18, 24, 32)
_MOST_ECHOES = 200
RETURN_MEAN, RETURN_SPREAD = parameter("mean of y"), parameter("spread of y in those of e")


@dataclass(frozen=True, eq=False)
class Recursion:
    """One regime's formula as a function of earlier states `s` and errors `z`, with regressors at their means."""

    structure: Structure
    step: Node
    """Where it reads an earlier return, the state behind that is named `r`, to tell the two apart."""

    @cached_property
    def states(self) -> list[Node]:
        return [series(name, lag) for name, lag in leaves("series", self.step) if name in (STATE_NAME, "r")]

    @cached_property
    def errors(self) -> list[Node]:
        return [series(name, lag) for name, lag in leaves("series", self.step) if name == "z"]

    @cached_property
    def constants(self) -> list[Node]:
        regressors = map(series, self.structure.equation.regressors)
        return [*self.structure.inputs, RETURN_MEAN, RETURN_SPREAD, *regressors]

    def constants_at(self, theta: Floats, data: Series) -> Floats:
        values = dict(zip(self.structure.names, theta, strict=True))
        mean, spread = (
            long_run_mean(self.structure, values, data),
            _echoes(self.structure, values).sum() ** 0.5,
        )
        return np.array([*theta, mean, spread, *(x.mean() for x in data.x.values())])

    @cached_property
    def to_state(self) -> Tape:
        """Of h and the parameters."""
        return record(
            [self.structure.resolve(self.structure.equation.state_of(H))], [H, *self.structure.inputs]
        )

    @cached_property
    def draws(self) -> list[Node]:
        """The errors that an expectation needs: one serves every lag, unless lags meet inside a term."""
        return self.errors if interact(self.step, self.errors) else [series("z")]

    @cached_property
    def level_step(self) -> Tape:
        """With all states equal: the right side, and its slope in each. Of the state, the constants and `draws`."""
        same = dict.fromkeys(self.states, STATE)
        same |= {error: series("z") for error in self.errors if error not in self.draws}
        outputs = [self.step, *(derivative(self.step, state) for state in self.states)]
        return record([simplify(output, same) for output in outputs], [STATE, *self.constants, *self.draws])


@lru_cache(maxsize=256)
def recursion_of(structure: Structure) -> Recursion:
    equation = structure.equation

    def meaning(name: str, lag: int) -> Node:
        if name not in ("e", "y"):
            return series(name, lag if name == STATE_NAME else 0)
        shock = equation.variance_of(series(STATE_NAME if name == "e" else "r", lag)) ** 0.5 * series(
            "z", lag
        )
        return shock if name == "e" else RETURN_MEAN + RETURN_SPREAD * shock

    changes = {series(*pair): meaning(*pair) for pair in leaves("series", equation.step)}
    return Recursion(structure, structure.resolve(simplify(equation.step, changes)))


def interact(step: Node, shocks: list[Node]) -> bool:
    """Whether shocks of different rows meet inside one term, so that each needs a z of its own."""
    sums = walk(step, stop=lambda node: node.op not in ("add", "sub"))
    terms = [set(walk(node)) for node in sums if node.op not in ("add", "sub")]
    return any(a.value[1] != b.value[1] and {a, b} <= t for a, b in combinations(shocks, 2) for t in terms)


def long_run_mean(structure: Structure, values: Mapping[str, float], data: Series) -> float:
    level = values["mu"] if structure.mean.constant else 0.0
    level += sum(values[f"b{i + 1}"] * float(x.mean()) for i, x in enumerate(data.mean_x.values()))
    decay = 1 - sum(values[f"phi{lag + 1}"] for lag in range(structure.mean.ar))
    return level / decay if decay > 0 else math.nan


def _echoes(structure: Structure, values: Mapping[str, float]) -> Floats:
    """The weight of each row's h, this one's first, in the variance of a return under an ARMA mean."""
    mean = structure.mean
    if not (mean.ar or mean.ma) or all(name != "y" for name, _ in structure.equation.series):
        return np.ones(1)
    from scipy.signal import lfilter

    with np.errstate(all="ignore"):
        weights = lfilter(*mean.polynomials(values)[::-1], np.eye(1, _MOST_ECHOES)[0]) ** 2
    return weights[: np.flatnonzero(~(weights < 1e-14))[-1] + 1]


@dataclass(frozen=True)
class Steady:
    level: float | None
    """As a variance. None if there is no stable fixed point."""
    slopes: tuple[float, ...]
    """Of the expected state in each earlier one, from lag 1. With no level, at the data's own variance."""

    @property
    def persistence(self) -> float | None:
        whole = sum(self.slopes)
        return None if not math.isfinite(whole) else round(whole, 12) if self.level is None else whole

    @cached_property
    def root(self) -> complex:
        """The largest root of the linearised recursion, which sets the pace at which forecasts settle."""
        if not np.isfinite(self.slopes).all():
            return math.inf
        roots = np.roots([1.0, *np.negative(self.slopes)])
        # Of two that are as large, as with only an even lag, the positive one.
        return complex(max(roots, key=lambda root: abs(root) + 1e-9 * root.real, default=0.0))


def steady_state(structure: Structure, theta: Floats, data: Series) -> Steady:
    """Of several fixed points, the stable one nearest to the variance of the data."""
    if not structure.is_one_recursion:
        return Steady(None, (math.nan,))
    recursion, values = recursion_of(structure), dict(zip(structure.names, theta, strict=True))
    z, weights = independent(*quadrature(structure.dist, values), len(recursion.draws))
    points = np.column_stack([np.tile([0.0, *recursion.constants_at(theta, data)], (len(z), 1)), z])
    echoes = _echoes(structure, values)

    def drift_and_slopes(log_h: float) -> tuple[float, Floats]:
        points[:, 0] = state = evaluate(recursion.to_state, [math.exp(log_h), *theta])[0]
        with np.errstate(all="ignore"):
            expected = weights @ evaluate(recursion.level_step, points)
        return float(expected[0] - state), expected[1:]

    def at(log_h: float, level: float | None) -> Steady:
        return Steady(level, _by_lag(recursion.states, drift_and_slopes(log_h)[1], echoes))

    centre = math.log(float(np.mean(data.y**2)) or 1.0)
    found = (at(root, math.exp(root)) for root in _roots(lambda log_h: drift_and_slopes(log_h)[0], centre))
    return next((steady for steady in found if abs(steady.root) < 1 - 1e-9), None) or at(centre, None)


def _by_lag(states: list[Node], slopes: Floats, echoes: Floats) -> tuple[float, ...]:
    by_lag = np.zeros(max((state.value[1] for state in states), default=0) + len(echoes) - 1)
    with np.errstate(all="ignore"):
        for (name, lag), slope in zip((state.value for state in states), slopes, strict=True):
            shares = echoes / echoes.sum() if name == "r" else np.ones(1)
            by_lag[lag - 1 :][: len(shares)] += slope * shares
    return tuple(by_lag.tolist())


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
    if not structure.is_one_recursion:
        return np.zeros(len(points))
    recursion = recursion_of(structure)
    points, back = np.unique(points, axis=0, return_inverse=True)
    z = np.array([-(3**0.5), 0.0, 3**0.5])
    means = [data.y.mean(), 1.0, *(x.mean() for x in data.x.values())]
    log_h = np.full(len(points), math.log(float(np.mean(data.y**2))))
    for step in 16 * 0.5 ** np.arange(14):
        state = evaluate(recursion.to_state, np.column_stack([np.exp(log_h), points]))[:, 0]
        rests = (np.tile([*means, *[w] * len(recursion.draws)], (len(points), 1)) for w in z)
        with np.errstate(all="ignore"):
            expected = np.array([1 / 6, 2 / 3, 1 / 6]) @ [
                evaluate(recursion.level_step, np.column_stack([state, points, rest]))[:, 0] for rest in rests
            ]
        log_h += np.where(expected < state, -step, step)
    return log_h[back.ravel()]
