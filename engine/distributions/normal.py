"""Normal errors."""

import math
from typing import Any

import numpy as np
import scipy

from engine.distributions.base import Values
from engine.distributions.base.symmetric import Symmetric
from engine.formula.expression import Node, number
from engine.message import msg
from engine.report import Floats


class Normal(Symmetric):
    name, title, order = "normal", msg("Normal"), 10
    shapes = ()
    nests = {}
    fat_tailed = False
    heavier_tails = "t"
    log_peak = number(-0.5 * math.log(2 * math.pi))
    mean_abs = number(math.sqrt(2 / math.pi))

    def log_kernel(self, square: Node) -> Node:
        return -0.5 * square

    def draw_abs(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        return np.abs(rng.standard_normal(count))

    def survival(self, a: Any, shape: Values) -> Any:
        return scipy.special.ndtr(-a)

    def inverse_survival(self, chance: Any, shape: Values) -> Any:
        return -scipy.special.ndtri(chance)

    def moment_above(self, a: Any, shape: Values) -> Any:
        return np.exp(-a * a / 2) / np.sqrt(2 * np.pi)


DISTRIBUTION = Normal()
