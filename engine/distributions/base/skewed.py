"""The skewing of a symmetric distribution by Fernandez and Steel (1998), standardised again."""

from functools import cached_property
from typing import Any

import numpy as np

from engine.distributions.base import VAGUE_PRIOR, Distribution, Shape, Values, exp, ln
from engine.distributions.base.symmetric import Symmetric
from engine.formula.expression import Node, build, parameter, total
from engine.message import msg
from engine.report import Floats

XI = parameter("xi")
_SKEW = Shape(
    name="xi",
    about=msg("Skew. 1 is symmetric; below 1, large falls are more common than large rises."),
    start=1.0,
    scatter=0.1,
    low=0.1,
    high=10,
    null=1.0,
    prior=VAGUE_PRIOR,
)


class Skewed(Distribution):
    """z = (u - shift) / spread, u being the parent with its upper half stretched by xi and its lower by 1/xi."""

    skewed = True

    def __init__(self, parent: Symmetric) -> None:
        self.parent, self.shapes = parent, (*parent.shapes, _SKEW)
        self.fat_tailed = parent.fat_tailed
        super().__init__()

    @cached_property
    def shift(self) -> Node:
        return self.parent.mean_abs * (XI - 1 / XI)

    @cached_property
    def spread(self) -> Node:
        m = self.parent.mean_abs
        return ((1 - m**2) * (XI**2 + XI**-2) + 2 * m**2 - 1) ** 0.5

    @property
    def named_cells(self) -> dict[str, Node]:
        return {"skew_shift": self.shift, "skew_spread": self.spread}

    def log_density(self, e: Node, h: Node) -> Node:
        u = self.spread * (e / h**0.5) + self.shift
        peak = self.parent.log_peak + ln(2 * self.spread / (XI + 1 / XI))
        square = (u * build("if", build("lt", u, 0), XI, 1 / XI)) ** 2
        return peak - 0.5 * ln(h) + self.parent.log_kernel(square)

    @cached_property
    def mean_abs(self) -> Node:
        return 2 * self._long_side(1)

    @cached_property
    def negative_square(self) -> Node:
        return build("if", build("lt", XI, 1), self._long_side(2), 1 - self._long_side(2))

    def _long_side(self, order: int) -> Node:
        """E|z|^order over the side of zero that has the longer tail.

        It is the parent's moment about a point `a`, less a short integral from 0 to `a`. Fixed quadrature
        keeps that an ordinary expression, with an exact slope; q^5 smooths a cusp at 0.
        """
        xi, m = build("max", XI, 1 / XI), self.parent.mean_abs
        a = m * (1 - xi**-2)
        nodes, weights = np.polynomial.legendre.leggauss(24)
        heights = (
            float(2.5 * w * q**4 * (1 - q**5) ** order) * exp(self.parent.log_kernel(a**2 * float(q**10)))
            for q, w in zip((nodes + 1) / 2, weights, strict=True)
        )
        inner = a ** (order + 1) * exp(self.parent.log_peak) * total(heights)
        moment = (m - a) / 2 + inner if order == 1 else (1 + a**2) / 2 - a * m - inner
        return 2 * xi ** (order + 1) / (xi + 1 / xi) * moment / self.spread**order

    def _standardised(self, u: Any, shape: Values) -> Any:
        """By the kernels' own arithmetic, so that a seed gives the series that it always has."""
        from engine.compiler.tape import value_of

        return (u - value_of(self.shift, shape)) / value_of(self.spread, shape)

    def draw(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        size, xi = self.parent.draw_abs(rng, shape, count), shape["xi"]
        u = np.where(rng.random(count) < xi**2 / (1 + xi**2), size * xi, -size / xi)
        return self._standardised(u, shape)

    def centre(self, shape: Values) -> float:
        return self._standardised(0.0, shape)

    def has_cusp(self, shape: Values) -> bool:
        return self.parent.has_cusp(shape)

    def _shift_and_spread(self, shape: Values) -> tuple[Any, Any]:
        m, xi = 2 * self.parent.moment_above(0.0, shape), shape["xi"]
        return m * (xi - 1 / xi), np.sqrt((1 - m * m) * (xi**2 + xi**-2.0) + 2 * m * m - 1)

    def _sides(self, z: Any, shape: Values) -> tuple[Any, Any, Any]:
        """Whether z is below the mode, the parent's argument there, and twice the chance of that side."""
        (shift, spread), xi = self._shift_and_spread(shape), shape["xi"]
        u = spread * z + shift
        return u < 0, np.abs(u) * np.where(u < 0, xi, 1 / xi), 2 * np.where(u < 0, 1, xi**2) / (1 + xi**2)

    def cdf(self, z: Any, shape: Values) -> Any:
        below, a, weight = self._sides(z, shape)
        tail = weight * self.parent.survival(a, shape)
        return np.where(below, tail, 1 - tail)

    def quantile(self, chance: Any, shape: Values) -> Any:
        (shift, spread), xi = self._shift_and_spread(shape), shape["xi"]
        below = chance < 1 / (1 + xi**2)
        beyond = np.where(below, chance, (1 - chance) / xi**2) * (1 + xi**2) / 2
        a = self.parent.inverse_survival(beyond, shape)
        return (np.where(below, -a / xi, a * xi) - shift) / spread

    def moment_below(self, z: Any, shape: Values) -> Any:
        (below, a, weight), (shift, spread) = self._sides(z, shape), self._shift_and_spread(shape)
        tail, xi = weight * self.parent.moment_above(a, shape), shape["xi"]
        return (np.where(below, -tail / xi, shift - tail * xi) - shift * self.cdf(z, shape)) / spread
