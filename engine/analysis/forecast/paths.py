"""The future of one model at one set of values: simulated paths, and the expected variance where it is exact."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.layout import ADVANCE, EXPOSE, RESIDUAL, RETURN, STATE, VARIANCE, X
from engine.compiler.runtime import Work, loglik, offset, run
from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.equation import H, regressor_index
from engine.formula.expression import leaves, series
from engine.model.likelihood import Likelihood, new_work
from engine.model.longrun.steady import interact
from engine.model.quadrature import quadrature
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Floats


@kernel
def _continue(
    work: Work, theta: Floats, first: Floats, z: Floats, chance: Floats, y: Floats, h: Floats
) -> None:
    """Each path overwrites the columns past the data. `h` gets the variance that the regime before predicts."""
    count, transition = work.regimes, work.c[work.regimes * work.each :]
    for path in range(len(y)):
        regime = 0
        for i in range(y.shape[1]):
            t, left, before, regime, h[path, i] = work.hi + i, chance[path, i], regime, 0, 0.0
            for k in range(count):
                run(work, work.variance, ADVANCE, k, 1, t, t + 1)
                run(work, work.variance, EXPOSE, k, 1, t, t + 1)
                weight = transition[before * count + k] if i and count > 1 else first[k]
                h[path, i] += weight * work.own[VARIANCE, offset(work, k) + t]
                left -= weight
                regime += left > 0.0 and k < count - 1
            value = math.sqrt(work.own[VARIANCE, offset(work, regime) + t]) * z[regime, path, i]
            work.shared[RESIDUAL, t] = value
            for j in range(len(work.terms)):
                value += theta[j] * work.shared[work.terms[j, 0], t - work.terms[j, 1]]
            y[path, i] = work.shared[RETURN, t] = value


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
        self.likelihood, self.work = Likelihood(structure, data), new_work(structure, extended, len(data.y))
        self.work = self.work._replace(hi=self.work.sample, rows=self.work.rows[: -self.horizon])

    def start(self, theta: Floats) -> Ahead:
        """Filter the data at `theta`. The other methods then go on from there."""
        work, count = self.work, self.structure.regimes
        found = self.likelihood.columns(theta).regimes if count > 1 else None
        self.theta, self.first = theta, np.ones(1) if found is None else found.next_predicted
        loglik(work, theta, theta, False)
        for k in range(count):
            for stage in (ADVANCE, EXPOSE):
                run(work, work.variance, stage, k, 1, work.hi, work.hi + 1)
        variances = work.own[VARIANCE].reshape(count, -1)[:, work.hi].copy()
        return Ahead(self.first, variances, self._means())

    def _means(self) -> Floats:
        work = self.work
        shared = work.shared[:, : work.hi + self.horizon].copy()
        shared[RESIDUAL, work.hi :] = 0.0
        for t in range(work.hi, work.hi + self.horizon):
            shared[RETURN, t] = self.theta[: len(work.terms)] @ shared[work.terms[:, 0], t - work.terms[:, 1]]
        return shared[RETURN, work.hi :]

    def simulate(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Returns and variances, a row per path."""
        single, shape = self.structure.single, (count, self.horizon)
        shapes = (dict(zip(single.names, own, strict=True)) for own in self.theta[places(self.structure)])
        z = np.array(
            [single.dist.draw(rng, values, count * self.horizon).reshape(shape) for values in shapes]
        )
        y, h = np.zeros((2, *shape))
        _continue(self.work, self.theta, self.first, z, rng.random(shape), y, h)
        return y, h

    def exact_variances(self) -> Floats | None:
        """E[h] for each step, if the right side's expectation is a straight line in the earlier variances."""
        structure, work, theta = self.structure, self.work, self.theta
        if (found := _linear_candidate(structure)) is None:
            return None
        (pairs, tape), values = found, dict(zip(structure.names, theta, strict=True))
        z, weights = quadrature(structure.dist, values)
        state, means = work.own[STATE, : work.hi + self.horizon].copy(), self._means()
        points = np.tile([*[0.0] * len(pairs), *theta], (len(z), 1))

        def expected(t: int, states: Floats) -> float:
            for j, (name, lag) in enumerate(pairs):
                row = {"e": RESIDUAL, "y": RETURN}.get(name) if name[0] != "x" else X + regressor_index(name)
                if row is None:
                    points[:, j] = states[t - lag]
                elif t - lag < work.hi or name[0] == "x":
                    points[:, j] = work.shared[row, t - lag]
                else:
                    points[:, j] = np.sqrt(states[t - lag]) * z + (
                        means[t - lag - work.hi] if name == "y" else 0.0
                    )
            return float(weights @ evaluate(tape, points)[:, 0])

        with np.errstate(all="ignore"):
            last = work.hi + self.horizon - 1
            low, middle, high = (
                expected(last, np.r_[state[: work.hi], np.full(self.horizon, state[work.hi] * k)])
                for k in (0.01, 1, 100)
            )
            if not math.isclose(
                (middle - low) / 0.99, (high - middle) / 99, rel_tol=1e-9, abs_tol=1e-12 * abs(middle)
            ):
                return None
            for t in range(work.hi + 1, last + 1):
                state[t] = expected(t, state)
        return state[work.hi :]


@lru_cache(maxsize=64)
def _linear_candidate(structure: Structure) -> tuple[list[tuple[str, int]], Tape] | None:
    """Only a formula for h itself, whose rows do not meet inside a term, can be linear in that way."""
    step = structure.equation.step
    pairs = leaves("series", step)
    random = [series(*pair) for pair in pairs if pair[0][0] != "x"]
    mean_is_random = any(name == "y" for name, _ in pairs) and structure.mean.ar + structure.mean.ma > 0
    if structure.regimes > 1 or structure.equation.left is not H or mean_is_random or interact(step, random):
        return None
    return pairs, record([structure.resolve(step)], [*(series(*pair) for pair in pairs), *structure.inputs])


def extended(data: Series, horizon: int, coming: dict[str, tuple[float, ...]]) -> Series:
    def lengthened(name: str, values: Floats) -> Floats:
        known = np.r_[values, coming.get(name, ())][: len(values) + horizon]
        return np.r_[known, np.full(len(values) + horizon - len(known), known[-1])]

    x, mean_x = ({name: lengthened(name, v) for name, v in group.items()} for group in (data.x, data.mean_x))
    return replace(data, y=np.r_[data.y, np.zeros(horizon)], x=x, mean_x=mean_x)
