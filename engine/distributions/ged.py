"""The generalised error distribution (Nelson 1991), whose density goes as exp(-|z/a|^nu)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from engine.distributions.base import VAGUE_PRIOR, Values, exp, gammaln, ln
from engine.distributions.base.symmetric import Symmetric
from engine.distributions.student_t import DEGREES
from engine.formula.expression import Node, parameter
from engine.report import Floats

NU = parameter("nu")
_LOG_PRECISION = gammaln(3 / NU) - gammaln(1 / NU)
"""ln of 1/a^2."""
_CUSP_BELOW = 1.25
"""The peak is a true corner from 1 down, but too sharp for a Hessian some way above that."""


def _scale(nu: Any) -> Any:
    return np.exp((scipy.special.gammaln(1 / nu) - scipy.special.gammaln(3 / nu)) / 2)


class Ged(Symmetric):
    name, title, order = "ged", "GED", 30
    # It has the name of the t's parameter, and so the same entry in the glossary.
    shapes = (replace(DEGREES, start=1.4, low=0.2, high=20, null=2.0, prior=VAGUE_PRIOR),)
    nests = {"normal": {"nu": 2}}
    fat_tailed = True
    log_peak = ln(NU / 2) + 0.5 * _LOG_PRECISION - gammaln(1 / NU)
    mean_abs = exp(gammaln(2 / NU) - gammaln(1 / NU) - 0.5 * _LOG_PRECISION)

    def log_kernel(self, square: Node) -> Node:
        return -((square * exp(_LOG_PRECISION)) ** (NU / 2))

    def has_cusp(self, shape: Values) -> bool:
        return shape["nu"] < _CUSP_BELOW

    def draw_abs(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        nu = shape["nu"]
        scale = math.exp((math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2)
        return rng.gamma(1 / nu, size=count) ** (1 / nu) * scale

    def survival(self, a: Any, shape: Values) -> Any:
        nu = shape["nu"]
        return scipy.special.gammaincc(1 / nu, (a / _scale(nu)) ** nu) / 2

    def inverse_survival(self, chance: Any, shape: Values) -> Any:
        nu = shape["nu"]
        return _scale(nu) * scipy.special.gammainccinv(1 / nu, 2 * chance) ** (1 / nu)

    def moment_above(self, a: Any, shape: Values) -> Any:
        nu, log_gamma = shape["nu"], scipy.special.gammaln
        mean_abs = _scale(nu) * np.exp(log_gamma(2 / nu) - log_gamma(1 / nu))
        return mean_abs / 2 * scipy.special.gammaincc(2 / nu, (a / _scale(nu)) ** nu)


DISTRIBUTION = Ged()
