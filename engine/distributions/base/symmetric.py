"""A symmetric distribution need only describe its upper half."""

from abc import abstractmethod
from typing import Any

import numpy as np

from engine.distributions.base import Distribution, Values, ln
from engine.formula.expression import Node, number
from engine.report import Floats


class Symmetric(Distribution):
    skewed = False

    @property
    @abstractmethod
    def log_peak(self) -> Node:
        """ln f(0)."""

    @abstractmethod
    def log_kernel(self, square: Node) -> Node:
        """ln f(z) - ln f(0), given z squared."""

    @abstractmethod
    def draw_abs(self, rng: np.random.Generator, shape: Values, count: int) -> Floats: ...

    @abstractmethod
    def survival(self, a: Any, shape: Values) -> Any:
        """The chance of exceeding a >= 0."""

    @abstractmethod
    def inverse_survival(self, chance: Any, shape: Values) -> Any: ...

    @abstractmethod
    def moment_above(self, a: Any, shape: Values) -> Any:
        """E[Z; Z > a], for a >= 0."""

    def log_density(self, e: Node, h: Node) -> Node:
        return self.log_peak - 0.5 * ln(h) + self.log_kernel(e**2 / h)

    @property
    def negative_square(self) -> Node:
        return number(0.5)

    def draw(self, rng: np.random.Generator, shape: Values, count: int) -> Floats:
        size = self.draw_abs(rng, shape, count)
        return np.where(rng.random(count) < 0.5, size, -size)

    def cdf(self, z: Any, shape: Values) -> Any:
        tail = self.survival(np.abs(z), shape)
        return np.where(z < 0, tail, 1 - tail)

    def quantile(self, chance: Any, shape: Values) -> Any:
        a = self.inverse_survival(np.minimum(chance, 1 - chance), shape)
        return np.where(chance < 0.5, -a, a)

    def moment_below(self, z: Any, shape: Values) -> Any:
        return -self.moment_above(np.abs(z), shape)

    def centre(self, shape: Values) -> float:
        return 0.0
