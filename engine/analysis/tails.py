"""The lower tail of the error distributions, and of mixtures of them: chances, quantiles and shortfalls."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.distributions import Distribution
from engine.formula.equation import Y
from engine.formula.expression import Node, walk
from engine.model.assembly import in_regime
from engine.model.structure import Structure
from engine.report import Floats

_MOST_LOST = 0.01
"""The share of a tail that may lie beyond the range of a transform, and is then left out."""


@dataclass(frozen=True, eq=False)
class Errors:
    """A distribution at given values of its shape. They may be arrays, which broadcast against each argument."""

    dist: Distribution
    shape: Mapping[str, Any]

    @classmethod
    def of(cls, dist: Distribution, values: Mapping[str, Any]) -> "Errors":
        return cls(dist, {name: values[name] for name in dist.start})

    def cdf(self, z: Any) -> Any:
        return self.dist.cdf(z, self.shape)

    def quantile(self, chance: Any) -> Any:
        return self.dist.quantile(chance, self.shape)

    def moment_below(self, z: Any) -> Any:
        return self.dist.moment_below(z, self.shape)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A return's distribution. The last axis runs over the parts: regimes, or draws of the parameters."""

    errors: Errors
    weights: Floats
    mean: Floats
    deviation: Floats

    def _standardised(self, y: Floats) -> Floats:
        return (y[..., None] - self.mean) / self.deviation

    def _returns(self, z: Any) -> Floats:
        return np.asarray(self.mean + self.deviation * z)

    def _below(self, z: Floats) -> Floats:
        """Each part's expectation of the return, over the errors below z."""
        return np.asarray(self.mean * self.errors.cdf(z) + self.deviation * self.errors.moment_below(z))

    def cdf(self, y: Floats) -> Floats:
        return (self.weights * self.errors.cdf(self._standardised(y))).sum(axis=-1)

    def quantile(self, chance: float) -> Floats:
        each = self._returns(self.errors.quantile(chance))
        low, high = each.min(axis=-1), each.max(axis=-1)
        for _ in range(50 if np.any(high > low) else 0):
            middle = (low + high) / 2
            under = self.cdf(middle) < chance
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.asarray((low + high) / 2)

    def losses(self, level: float) -> tuple[Floats, Floats]:
        """Value at Risk and expected shortfall, positive where money is lost."""
        quantile = self.quantile(level)
        return -quantile, -(self.weights * self._below(self._standardised(quantile))).sum(axis=-1) / level

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the variance."""
        mean = (self.weights * self.mean).sum(axis=-1, keepdims=True)
        return mean[..., 0], (self.weights * (self.deviation**2 + (self.mean - mean) ** 2)).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Transformed(Mixture):
    """The distribution of a return whose transform has the given mean and deviation."""

    structure: Structure
    inputs: Floats
    """The values of `transform_inputs`, along one more axis."""

    def _apply(self, way: int, values: Floats) -> Floats:
        points = np.stack(np.broadcast_arrays(values, *np.moveaxis(self.inputs, -1, 0)), axis=-1)
        tape = _transform(self.structure)[1][way]
        return evaluate(tape, points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])

    def _standardised(self, y: Floats) -> Floats:
        return (self._apply(0, y[..., None]) - self.mean) / self.deviation

    def _returns(self, z: Any) -> Floats:
        return self._apply(1, self.mean + self.deviation * z)

    def _integrals(self, start: float, width: Floats) -> Floats:
        """Of each part's return and its square, over the chances that reach from an end of the distribution."""
        nodes, weights = _crowded_at_zero()
        chances = (start + node * width for node in nodes)
        y = np.stack(
            [self._returns(self.errors.quantile(np.clip(u, 1e-300, 1 - 1e-15))) for u in chances], axis=-1
        )
        kept, y = np.isfinite(y) @ weights, np.where(np.isfinite(y), y, 0.0)
        return (
            np.abs(width)
            * np.array([y @ weights, y**2 @ weights])
            / np.where(kept > 1 - _MOST_LOST, kept, np.nan)
        )

    def _below(self, z: Floats) -> Floats:
        return np.asarray(self._integrals(0.0, self.errors.cdf(z))[0])

    def moments(self) -> tuple[Floats, Floats]:
        half = np.array(0.5)
        mean, square = (self.weights * (self._integrals(0.0, half) + self._integrals(1.0, -half))).sum(
            axis=-1
        )
        return mean, square - mean**2


@cache
def _crowded_at_zero() -> tuple[Floats, Floats]:
    """Gauss-Legendre on (0, 1) in the fourth root of the chance, where a quantile is smooth enough."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    root = (nodes + 1) / 2
    return root**4, 2 * weights * root**3


@lru_cache(maxsize=256)
def _transform(structure: Structure) -> tuple[list[Node], list[Tape]]:
    """The inputs beside the return, and the tapes of the transform and of its inverse."""
    ways = [in_regime(structure, way, 0) for way in (structure.modelled_return, structure.return_from(Y))]
    inputs = [leaf for leaf in walk(*ways) if not (leaf.args or leaf.varies or leaf.op == "number")]
    return inputs, [record([way], [Y, *inputs]) for way in ways]


def transform_inputs(structure: Structure) -> list[Node]:
    """The parameters and statistics that the transform of the return reads."""
    return _transform(structure)[0]


def return_distribution(structure: Structure, modelled: Mixture, inputs: Floats) -> Mixture:
    """Given that of the return as the model has it, which may be transformed."""
    if structure.mean_left is Y:
        return modelled
    return Transformed(
        modelled.errors, modelled.weights, modelled.mean, modelled.deviation, structure, inputs
    )
