"""The lower tail of the error distributions, and of mixtures of them: chances, quantiles and shortfalls."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from engine.model.distributions import Distribution
from engine.report import Floats


@dataclass(frozen=True, eq=False)
class Errors:
    """The distribution of z. `nu` and `xi` may be arrays; they broadcast against each argument."""

    family: str
    nu: Any = np.nan
    xi: Any = 1.0

    @classmethod
    def of(cls, dist: Distribution, shape: Mapping[str, Any]) -> "Errors":
        family = {"snorm": "normal", "sstd": "t", "sged": "ged"}.get(dist.name, dist.name)
        return cls(family, **{name: shape[name] for name in dist.start})

    @cached_property
    def _scale(self) -> Any:
        if self.family == "t":
            return np.sqrt((self.nu - 2) / self.nu)
        return np.exp((special.gammaln(1 / self.nu) - special.gammaln(3 / self.nu)) / 2)

    def _beyond(self, a: Any) -> Any:
        """The parent's chance of exceeding a >= 0."""
        if self.family == "normal":
            return special.ndtr(-a)
        if self.family == "t":
            return special.stdtr(self.nu, -a / self._scale)
        return special.gammaincc(1 / self.nu, (a / self._scale) ** self.nu) / 2

    def _exceeded(self, chance: Any) -> Any:
        """The inverse of `_beyond`."""
        if self.family == "normal":
            return -special.ndtri(chance)
        if self.family == "t":
            return -special.stdtrit(self.nu, chance) * self._scale
        return self._scale * special.gammainccinv(1 / self.nu, 2 * chance) ** (1 / self.nu)

    def _moment_beyond(self, a: Any) -> Any:
        """The parent's E[w; w > a], for a >= 0."""
        nu = self.nu
        if self.family == "normal":
            return np.exp(-a * a / 2) / np.sqrt(2 * np.pi)
        if self.family == "t":
            peak = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
            return peak * (nu - 2) / (nu - 1) * (1 + a * a / (nu - 2)) ** ((1 - nu) / 2)
        mean_abs = self._scale * np.exp(special.gammaln(2 / nu) - special.gammaln(1 / nu))
        return mean_abs / 2 * special.gammaincc(2 / nu, (a / self._scale) ** nu)

    @cached_property
    def _standardising(self) -> tuple[Any, Any]:
        m, xi = 2 * self._moment_beyond(0.0), self.xi
        return m * (xi - 1 / xi), np.sqrt((1 - m * m) * (xi**2 + xi**-2.0) + 2 * m * m - 1)

    def _sides(self, z: Any) -> tuple[Any, Any, Any]:
        """Whether z is below the mode, the parent's argument there, and twice the chance of that side."""
        u, xi = self._standardising[1] * z + self._standardising[0], self.xi
        return u < 0, np.abs(u) * np.where(u < 0, xi, 1 / xi), 2 * np.where(u < 0, 1, xi**2) / (1 + xi**2)

    def cdf(self, z: Any) -> Any:
        below, a, weight = self._sides(z)
        tail = weight * self._beyond(a)
        return np.where(below, tail, 1 - tail)

    def quantile(self, chance: Any) -> Any:
        xi, (shift, spread) = self.xi, self._standardising
        below = chance < 1 / (1 + xi**2)
        a = self._exceeded(np.where(below, chance, (1 - chance) / xi**2) * (1 + xi**2) / 2)
        return (np.where(below, -a / xi, a * xi) - shift) / spread

    def moment_below(self, z: Any) -> Any:
        """E[Z; Z < z]."""
        (below, a, weight), (shift, spread) = self._sides(z), self._standardising
        tail = weight * self._moment_beyond(a)
        return (np.where(below, -tail / self.xi, shift - tail * self.xi) - shift * self.cdf(z)) / spread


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
