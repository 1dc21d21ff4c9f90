"""Student's t errors (Bollerslev 1987)."""

import math
from typing import Any

import numpy as np
import scipy

from engine.distributions.base import Shape, Values, exp, gammaln, ln
from engine.distributions.base.symmetric import Symmetric
from engine.formula.expression import Node, parameter
from engine.message import msg
from engine.report import Floats

NU = parameter("nu")
DEGREES = Shape(
    name="nu",
    about=msg(
        "The shape of the tails. Smaller is heavier. Normal errors are a GED with 2, or a t with a "
        "large value."
    ),
    start=8.0,
    scatter=0.4,
    low=2.01,
    high=500,
    null=None,
    prior=("exponential", (0.01,)),
    at_low=msg("The tails are extremely heavy."),
)


def _scale(nu: Any) -> Any:
    return np.sqrt((nu - 2) / nu)


class StudentT(Symmetric):
    name, title, order = "t", msg("Student-t"), 20
    shapes = (DEGREES,)
    nests = {"normal": {"nu": DEGREES.high}}
    fat_tailed = True
    lighter_tails = "sstd"
    remedy = "t errors"
    offer = msg("Try t errors")
    log_peak = gammaln((NU + 1) / 2) - gammaln(NU / 2) - 0.5 * ln(math.pi * (NU - 2))
    mean_abs = 2 * exp(log_peak) * (NU - 2) / (NU - 1)

    def log_kernel(self, square: Node) -> Node:
        return -0.5 * (NU + 1) * ln(1 + square / (NU - 2))

    def draw_abs(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        return np.abs(rng.standard_t(shape["nu"], count)) * _scale(shape["nu"])

    def survival(self, a: Any, shape: Values) -> Any:
        return scipy.special.stdtr(shape["nu"], -a / _scale(shape["nu"]))

    def inverse_survival(self, chance: Any, shape: Values) -> Any:
        return -scipy.special.stdtrit(shape["nu"], chance) * _scale(shape["nu"])

    def moment_above(self, a: Any, shape: Values) -> Any:
        nu, log_gamma = shape["nu"], scipy.special.gammaln
        peak = np.exp(log_gamma((nu + 1) / 2) - log_gamma(nu / 2)) / np.sqrt(np.pi * (nu - 2))
        return peak * (nu - 2) / (nu - 1) * (1 + a * a / (nu - 2)) ** ((1 - nu) / 2)


DISTRIBUTION = StudentT()
