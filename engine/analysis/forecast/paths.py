"""The future of one model at one set of values: simulated paths, and the expected variance where it is exact."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.analysis.tails import transform_inputs
from engine.compiler.tape import values_at
from engine.data.series import Series
from engine.model.assembly import DRAW, REGIME, draw_of, system_of, variance_names
from engine.model.likelihood import Likelihood, series_by_name
from engine.model.longrun.dynamics import dynamics_of
from engine.model.longrun.linear import REFERENCE_ERROR, expected_variances
from engine.model.step import random_columns, stepper_of
from engine.model.structure import MEAN, Structure
from engine.report import Floats


class Paths(NamedTuple):
    """A row for each path."""

    returns: Floats
    variances: Floats
    """With regimes, that which the regime before predicts."""
    shocks: Floats


@dataclass(frozen=True, eq=False)
class Ahead:
    """The next row's distribution, by regime, and each step's mean if no more shocks came."""

    weights: Floats
    variances: Floats
    means: Floats
    """Of the transformed return, if it is transformed."""
    transform: list[float]
    """The values of `transform_inputs`."""


class Future:
    """`extended` is the data followed by the regressors' coming values; its returns there are not read."""

    def __init__(self, structure: Structure, data: Series, extended: Series) -> None:
        self.structure, self.horizon = structure, len(extended.y) - len(data.y)
        self.stepper, self.likelihood = stepper_of(structure), Likelihood(structure, data)
        self.given = series_by_name(extended)
        self.coming = {name: values[len(data.y) :] for name, values in self.given.items()}

    def start(self, theta: Floats) -> Ahead:
        """Filter the data at `theta`. The other methods then go on from there."""
        structure, calculation = self.structure, self.likelihood.calculation
        self.theta, self.numbers = theta, self.likelihood.numbers(theta)
        self.past = {name: self._last(name, lag) for name, lag in self.stepper.lags.items() if lag}
        self.chain = (
            (calculation.chain()[0], calculation.predicted()[:, -1]) if structure.regimes > 1 else None
        )
        means, *variances = self._without_chance(0.0, [MEAN, *variance_names(structure)])
        transform = [self.numbers[leaf] for leaf in transform_inputs(structure)]
        return Ahead(self.chain[1] if self.chain else np.ones(1), np.array(variances)[:, 0], means, transform)

    def _last(self, name: str, count: int) -> Floats:
        calculation, shock = self.likelihood.calculation, system_of(self.structure).shock
        cells, early = (
            calculation.values(name, before=count)[-count:].copy(),
            count - len(calculation.values(name)),
        )
        if shock and name == shock.column and early > 0:
            # Lags that reach before the first row find shocks of the usual size there, as in the fit.
            cells[:early] = values_at((shock.size,), self.numbers)[0] * (-1.0) ** np.arange(early)
        return cells

    def _without_chance(self, z: float, wanted: list[str]) -> Floats:
        others = [REGIME, *map(draw_of, self.structure.equation.measurements)]
        draws = {DRAW: np.full((1, self.horizon), z)} | dict.fromkeys(others, np.zeros((1, self.horizon)))
        return self.stepper.run(self.numbers, self.past, self.coming, draws, wanted)[:, 0]

    def simulate(self, count: int, rng: np.random.Generator) -> Paths:
        draws = random_columns(self.structure, self.theta, self.chain, rng, (count, self.horizon))
        wanted = ["y", "e", *variance_names(self.structure)]
        found = self.stepper.run(self.numbers, self.past, self.coming, draws, wanted)
        if self.chain is None:
            return Paths(found[0], found[2], found[1])
        weights = self.chain[0][np.roll(draws[REGIME].astype(np.int64), 1, axis=1)]
        weights[:, 0] = self.chain[1]
        with np.errstate(all="ignore"):
            return Paths(found[0], np.einsum("ptk,kpt->pt", weights, found[2:]), found[1])

    def exact_variances(self) -> Floats | None:
        """E[h] for each step, where there is a closed form."""
        if self.structure.regimes > 1:
            return None
        dynamics = dynamics_of(self.structure, self.theta, self.likelihood.data)
        constants = np.tile(dynamics.constants, (self.horizon, 1))
        rows = len(self.likelihood.data.y) + np.arange(self.horizon)
        for i, leaf in enumerate(dynamics.recursion.constants):
            if leaf.varies:
                constants[:, i] = self.given[leaf.value[0]].take(rows - leaf.value[1], mode="clip")
        path = self._without_chance(REFERENCE_ERROR, [*dynamics.recursion.states])
        return expected_variances(dynamics, path.T, constants)


def extended(data: Series, horizon: int, coming: dict[str, tuple[float, ...]]) -> Series:
    def lengthened(name: str, values: Floats) -> Floats:
        known = np.r_[values, coming.get(name, ())][: len(values) + horizon]
        return np.r_[known, np.full(len(values) + horizon - len(known), known[-1])]

    x, mean_x = ({name: lengthened(name, v) for name, v in group.items()} for group in (data.x, data.mean_x))
    return replace(data, y=np.r_[data.y, np.zeros(horizon)], x=x, mean_x=mean_x)
