"""The lower tail of the error distributions, and of mixtures of them: chances, quantiles and shortfalls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.distributions import Distribution
from engine.report import Floats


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

    def cdf(self, y: Floats) -> Floats:
        return (self.weights * self.errors.cdf((y[..., None] - self.mean) / self.deviation)).sum(axis=-1)

    def quantile(self, chance: float) -> Floats:
        each = self.mean + self.deviation * self.errors.quantile(chance)
        low, high = each.min(axis=-1), each.max(axis=-1)
        for _ in range(50 if np.any(high > low) else 0):
            middle = (low + high) / 2
            under = self.cdf(middle) < chance
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.asarray((low + high) / 2)

    def losses(self, level: float) -> tuple[Floats, Floats]:
        """Value at Risk and expected shortfall, positive where money is lost."""
        quantile = self.quantile(level)
        z = (quantile[..., None] - self.mean) / self.deviation
        below = self.mean * self.errors.cdf(z) + self.deviation * self.errors.moment_below(z)
        return -quantile, -(self.weights * below).sum(axis=-1) / level
