"""The error distributions, each with mean 0 and variance 1, as expressions of their shape parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.formula.expression import Node, build, number, parameter, series, total
from engine.report import Floats, InputError, listing, suggestion

NU, XI = parameter("nu"), parameter("xi")


@dataclass(frozen=True, eq=False)
class Parent:
    """A symmetric density of unit variance."""

    log_peak: Node
    log_shape: Callable[[Node], Node]
    """ln f(w) - ln f(0), given w squared."""
    mean_abs: Node
    draw_abs: Callable[[np.random.Generator, float, int], Floats]
    nu_start: float | None = None
    nu_range: str | None = None


def _ln(x: Node) -> Node:
    return build("ln", x)


def _exp(x: Node) -> Node:
    return build("exp", x)


def _gammaln(x: Node) -> Node:
    return build("gammaln", x)


def _draw_ged(rng: np.random.Generator, nu: float, count: int) -> Floats:
    return rng.gamma(1 / nu, size=count) ** (1 / nu) * math.exp(
        (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2
    )


_NORMAL = Parent(
    number(-0.5 * math.log(2 * math.pi)),
    lambda square: -0.5 * square,
    number(math.sqrt(2 / math.pi)),
    lambda rng, nu, count: np.abs(rng.standard_normal(count)),
)
_T_PEAK = _gammaln((NU + 1) / 2) - _gammaln(NU / 2) - 0.5 * _ln(math.pi * (NU - 2))
_T = Parent(
    _T_PEAK,
    lambda square: -0.5 * (NU + 1) * _ln(1 + square / (NU - 2)),
    2 * _exp(_T_PEAK) * (NU - 2) / (NU - 1),
    lambda rng, nu, count: np.abs(rng.standard_t(nu, count)) * math.sqrt((nu - 2) / nu),
    8.0,
    "2.01 <= nu <= 500",
)
# The GED is exp(-|w/a|^nu); this is ln of 1/a^2.
_GED_PRECISION = _gammaln(3 / NU) - _gammaln(1 / NU)
_GED = Parent(
    _ln(NU / 2) + 0.5 * _GED_PRECISION - _gammaln(1 / NU),
    lambda square: -((square * _exp(_GED_PRECISION)) ** (NU / 2)),
    _exp(_gammaln(2 / NU) - _gammaln(1 / NU) - 0.5 * _GED_PRECISION),
    _draw_ged,
    1.4,
    "0.2 <= nu <= 20",
)


@dataclass(frozen=True, eq=False)
class Distribution:
    """A parent, or its Fernandez-Steel skewing: z = (u - shift) / spread, u being the skewed parent."""

    name: str
    title: str
    parent: Parent
    skewed: bool = False

    @property
    def start(self) -> dict[str, float]:
        nu = {} if self.parent.nu_start is None else {"nu": self.parent.nu_start}
        return nu | ({"xi": 1.0} if self.skewed else {})

    @property
    def constraints(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.parent.nu_range, "0.1 <= xi <= 10" * self.skewed]))

    @cached_property
    def shift(self) -> Node:
        return self.parent.mean_abs * (XI - 1 / XI) if self.skewed else number(0)

    @cached_property
    def spread(self) -> Node:
        m = self.parent.mean_abs
        return ((1 - m**2) * (XI**2 + XI**-2) + 2 * m**2 - 1) ** 0.5 if self.skewed else number(1)

    def log_density(self, e: Node, h: Node) -> Node:
        """ln of the density of a shock `e` whose variance is `h`."""
        peak, square = self.parent.log_peak, e**2 / h
        if self.skewed:
            u = self.spread * (e / h**0.5) + self.shift
            peak += _ln(2 * self.spread / (XI + 1 / XI))
            square = (u * build("if", build("lt", u, 0), XI, 1 / XI)) ** 2
        return peak - 0.5 * _ln(h) + self.parent.log_shape(square)

    @cached_property
    def row_loglik(self) -> Node:
        return self.log_density(series("e"), series("h"))

    @cached_property
    def mean_abs(self) -> Node:
        """E|z|."""
        return 2 * self._long_side(1) if self.skewed else self.parent.mean_abs

    @cached_property
    def negative_square(self) -> Node:
        """E[z^2; z < 0]."""
        if not self.skewed:
            return number(0.5)
        return build("if", build("lt", XI, 1), self._long_side(2), 1 - self._long_side(2))

    def _long_side(self, order: int) -> Node:
        """E|z|^order over the side of zero that has the longer tail.

        It is the parent's moment about a point `a`, less a short integral from 0 to `a`. Fixed quadrature
        keeps that an ordinary expression, with an exact slope; q^5 smooths the GED's cusp at 0.
        """
        xi, m = build("max", XI, 1 / XI), self.parent.mean_abs
        a = m * (1 - xi**-2)
        nodes, weights = np.polynomial.legendre.leggauss(24)
        heights = (
            float(2.5 * w * q**4 * (1 - q**5) ** order) * _exp(self.parent.log_shape(a**2 * float(q**10)))
            for q, w in zip((nodes + 1) / 2, weights, strict=True)
        )
        inner = a ** (order + 1) * _exp(self.parent.log_peak) * total(heights)
        moment = (m - a) / 2 + inner if order == 1 else (1 + a**2) / 2 - a * m - inner
        return 2 * xi ** (order + 1) / (xi + 1 / xi) * moment / self.spread**order

    def draw(self, rng: np.random.Generator, shape: Mapping[str, float], count: int) -> Floats:
        from engine.compiler.tape import value_of

        xi = shape.get("xi", 1.0) if self.skewed else 1.0
        size = self.parent.draw_abs(rng, shape.get("nu", math.nan), count)
        u = np.where(rng.random(count) < xi**2 / (1 + xi**2), size * xi, -size / xi)
        return (u - value_of(self.shift, shape)) / value_of(self.spread, shape)


DISTRIBUTIONS = {
    d.name: d
    for d in (
        Distribution("normal", "Normal", _NORMAL),
        Distribution("t", "Student-t", _T),
        Distribution("ged", "GED", _GED),
        Distribution("snorm", "Skewed normal", _NORMAL, skewed=True),
        Distribution("sstd", "Skewed t", _T, skewed=True),
        Distribution("sged", "Skewed GED", _GED, skewed=True),
    )
}


def find_distribution(name: str) -> Distribution:
    if (found := DISTRIBUTIONS.get(name.strip().lower())) is None:
        hint = suggestion(name, DISTRIBUTIONS)
        raise InputError(
            f"There is no error distribution '{name}'.{hint} Choose from {listing(DISTRIBUTIONS)}."
        )
    return found
