"""Johnson's (1949) SU errors: u = sinh((r + skew) / tau) for a normal r, and z = (u - shift) / spread."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from engine.distributions.base import VAGUE_PRIOR, Distribution, Shape, Values, exp, ln
from engine.formula.expression import Node, build, parameter
from engine.message import msg
from engine.report import Floats

_SKEW = Shape(
    name="skew",
    about=msg("Skew. 0 is symmetric; below 0, large falls are more common than large rises."),
    start=0.0,
    scatter=0.3,
    low=-20,
    high=20,
    null=0.0,
    prior=VAGUE_PRIOR,
)
_TAILS = Shape(
    name="tau",
    about=msg("The shape of the tails. Smaller is heavier, and a large value gives normal errors."),
    start=2.0,
    scatter=0.3,
    low=0.3,
    high=50,  # The excess kurtosis is then 0.002, which no series can tell from the normal's.
    null=None,
    prior=("exponential", (0.1,)),
    at_low=msg("The tails are extremely heavy."),
)


def _shift_and_spread(skew: Any, tau: Any, exp: Callable[[Any], Any]) -> tuple[Any, Any]:
    """The mean and the standard deviation of u, as numbers or as expressions."""
    w, d = exp(tau**-2.0), skew / tau
    shift = w**0.5 * (exp(d) - exp(-d)) / 2
    return shift, ((w - 1) * (w * (exp(2 * d) + exp(-2 * d)) / 2 + 1) / 2) ** 0.5


SKEW, TAU = parameter("skew"), parameter("tau")
SHIFT, SPREAD = _shift_and_spread(SKEW, TAU, exp)


def _moments_below_zero() -> tuple[Node, Node]:
    """E[z; z < 0] and E[z^2; z < 0]. Powers of sinh are sums of exponentials of r, whose partial means are known."""
    edge = TAU * build("asinh", SHIFT) - SKEW
    mean = {
        k: exp(k * SKEW / TAU + k * k / 2 * TAU**-2) * build("normsdist", edge - k / TAU)
        for k in range(-2, 3)
    }
    first, second = (mean[1] - mean[-1]) / 2, (mean[2] + mean[-2] - 2 * mean[0]) / 4
    return (first - SHIFT * mean[0]) / SPREAD, (second - 2 * SHIFT * first + SHIFT**2 * mean[0]) / SPREAD**2


def _from_normal(r: Any, shape: Values) -> Any:
    shift, spread = _shift_and_spread(shape["skew"], shape["tau"], np.exp)
    return (np.sinh((r + shape["skew"]) / shape["tau"]) - shift) / spread


def _to_normal(z: Any, shape: Values) -> Any:
    shift, spread = _shift_and_spread(shape["skew"], shape["tau"], np.exp)
    return shape["tau"] * np.arcsinh(spread * z + shift) - shape["skew"]


class JohnsonSU(Distribution):
    name, title, order = "jsu", msg("Johnson SU"), 70
    shapes = (_SKEW, _TAILS)
    nests = {"normal": {"skew": 0, "tau": _TAILS.high}}
    skewed, fat_tailed = True, True
    named_cells = {"skew_shift": SHIFT, "skew_spread": SPREAD}
    mean_abs = -2 * _moments_below_zero()[0]
    negative_square = _moments_below_zero()[1]

    def log_density(self, e: Node, h: Node) -> Node:
        u = SPREAD * (e / h**0.5) + SHIFT
        r = TAU * build("asinh", u) - SKEW
        return ln(TAU * SPREAD / math.sqrt(2 * math.pi)) - 0.5 * ln(h) - 0.5 * ln(1 + u**2) - 0.5 * r**2

    def draw(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        return _from_normal(rng.standard_normal(count), shape)

    def cdf(self, z: Any, shape: Values) -> Any:
        return scipy.special.ndtr(_to_normal(z, shape))

    def quantile(self, chance: Any, shape: Values) -> Any:
        return _from_normal(scipy.special.ndtri(chance), shape)

    def moment_below(self, z: Any, shape: Values) -> Any:
        skew, tau, r, normal = shape["skew"], shape["tau"], _to_normal(z, shape), scipy.special.ndtr
        shift, spread = _shift_and_spread(skew, tau, np.exp)
        up, down = (np.exp(k * skew / tau + 0.5 / tau**2) * normal(r - k / tau) for k in (1, -1))
        return ((up - down) / 2 - shift * normal(r)) / spread

    def centre(self, shape: Values) -> float:
        return float(_from_normal(-shape["skew"], shape))


DISTRIBUTION = JohnsonSU()
