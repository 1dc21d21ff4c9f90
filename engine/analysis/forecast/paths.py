"""The future of one model at one set of values: simulated paths, and the expected variance where it is exact."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.equation import STATE_NAME, H
from engine.formula.expression import leaves, series
from engine.formula.lines import is_regressor
from engine.model.assembly import DRAW, REGIME, draw_of, variance_names
from engine.model.likelihood import Likelihood, series_by_name
from engine.model.longrun.steady import interact
from engine.model.quadrature import quadrature
from engine.model.simulation import random_columns, stepper_of
from engine.model.structure import Structure
from engine.report import Floats


@dataclass(frozen=True, eq=False)
class Ahead:
    """The next row's distribution, by regime, and each step's mean."""

    weights: Floats
    variances: Floats
    means: Floats


class Future:
    """`extended` is the data followed by the regressors' coming values; its returns there are not read."""

    def __init__(self, structure: Structure, data: Series, extended: Series) -> None:
        self.structure, self.horizon = structure, len(extended.y) - len(data.y)
        self.stepper, self.likelihood = stepper_of(structure), Likelihood(structure, data)
        self.coming = {name: values[len(data.y) :] for name, values in series_by_name(extended).items()}

    def start(self, theta: Floats) -> Ahead:
        """Filter the data at `theta`. The other methods then go on from there."""
        structure, calculation = self.structure, self.likelihood.calculation
        self.theta, self.numbers = theta, self.likelihood.numbers(theta)
        self.past = {name: self._last(name, lag) for name, lag in self.stepper.lags.items() if lag}
        self.chain = (
            (calculation.chain()[0], calculation.predicted()[:, -1]) if structure.regimes > 1 else None
        )
        calm = dict.fromkeys(
            [DRAW, REGIME, *map(draw_of, structure.equation.measurements)], np.zeros((1, self.horizon))
        )
        self.means, *variances = self._run(calm)[:, 0]
        self.ahead = Ahead(self.chain[1] if self.chain else np.ones(1), np.array(variances)[:, 0], self.means)
        return self.ahead

    def _last(self, name: str, count: int) -> Floats:
        return self.likelihood.calculation.values(name, before=count)[-count:].copy()

    def _run(self, draws: dict[str, Floats]) -> Floats:
        return self.stepper.run(
            self.numbers, self.past, self.coming, draws, ["y", *variance_names(self.structure)]
        )

    def simulate(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Returns and variances, a row per path. With regimes, the variance is that which the regime before predicts."""
        draws = random_columns(self.structure, self.theta, self.chain, rng, (count, self.horizon))
        found = self._run(draws)
        if self.chain is None:
            return found[0], found[1]
        weights = self.chain[0][np.roll(draws[REGIME].astype(np.int64), 1, axis=1)]
        weights[:, 0] = self.chain[1]
        with np.errstate(all="ignore"):
            return found[0], np.einsum("ptk,kpt->pt", weights, found[1:])

    def exact_variances(self) -> Floats | None:
        """E[h] for each step, if the right side's expectation is a straight line in the earlier variances."""
        structure, theta, horizon = self.structure, self.theta, self.horizon
        if (found := _linear_candidate(structure)) is None:
            return None
        (pairs, tape), values = found, dict(zip(structure.names, theta, strict=True))
        z, weights = quadrature(structure.dist, values)
        now = max((lag for _, lag in pairs), default=0) or 1
        known = {
            name: np.r_[self._last(name, now), self.coming.get(name, ())]
            for name, _ in pairs
            if name != STATE_NAME
        }
        state = np.r_[self._last("h", now), np.full(horizon, self.ahead.variances[0])]
        points = np.tile([*[0.0] * len(pairs), *theta], (len(z), 1))

        def expected(t: int, states: Floats) -> float:
            for j, (name, lag) in enumerate(pairs):
                if name == STATE_NAME:
                    points[:, j] = states[t - lag]
                elif t - lag < now or is_regressor(name):
                    points[:, j] = known[name][t - lag]
                else:
                    points[:, j] = np.sqrt(states[t - lag]) * z + (
                        self.means[t - lag - now] if name == "y" else 0.0
                    )
            return float(weights @ evaluate(tape, points)[:, 0])

        with np.errstate(all="ignore"):
            last = now + horizon - 1
            low, middle, high = (expected(last, np.r_[state[:now], state[now:] * k]) for k in (0.01, 1, 100))
            if not math.isclose(
                (middle - low) / 0.99, (high - middle) / 99, rel_tol=1e-9, abs_tol=1e-12 * abs(middle)
            ):
                return None
            for t in range(now + 1, last + 1):
                state[t] = expected(t, state)
        return state[now:]


@lru_cache(maxsize=64)
def _linear_candidate(structure: Structure) -> tuple[list[tuple[str, int]], Tape] | None:
    """Only a formula for h itself, whose rows do not meet inside a term, can be linear in that way."""
    step = structure.equation.step
    pairs = leaves("series", step)
    random = [series(*pair) for pair in pairs if not is_regressor(pair[0])]
    mean_is_random = any(name == "y" for name, _ in pairs) and structure.mean.ar + structure.mean.ma > 0
    if not structure.is_one_recursion:
        return None
    if structure.regimes > 1 or structure.equation.left is not H or mean_is_random or interact(step, random):
        return None
    return pairs, record([structure.resolve(step)], [*(series(*pair) for pair in pairs), *structure.inputs])


def extended(data: Series, horizon: int, coming: dict[str, tuple[float, ...]]) -> Series:
    def lengthened(name: str, values: Floats) -> Floats:
        known = np.r_[values, coming.get(name, ())][: len(values) + horizon]
        return np.r_[known, np.full(len(values) + horizon - len(known), known[-1])]

    x, mean_x = ({name: lengthened(name, v) for name, v in group.items()} for group in (data.x, data.mean_x))
    return replace(data, y=np.r_[data.y, np.zeros(horizon)], x=x, mean_x=mean_x)
