"""What every error distribution must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from engine.formula.expression import Node, build, series
from engine.message import msg
from engine.report import Floats

Values: TypeAlias = Mapping[str, Any]
"""The shape parameters by name. For `cdf`, `quantile` and `moment_below` they may be arrays, which broadcast."""

VAGUE_PRIOR = ("normal", (0, 1000))


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A parameter of a distribution."""

    name: str
    about: str
    """Its entry in the glossary."""
    start: float
    scatter: float
    """How far the extra starts lie from `start`: a standard deviation, of the logarithm if it must be positive."""
    low: float
    high: float
    null: float | None
    """The value that it is tested against; None if it drops out only at a bound."""
    prior: tuple[str, tuple[float, ...]]
    """The default prior's family and arguments."""
    at_low: str = ""
    """What it means when the estimate rests on `low`."""

    @property
    def size(self) -> float:
        """Its natural size, by which the optimiser scales it."""
        return abs(self.start) or 1.0

    def scattered(self, values: Floats, noise: Floats) -> Floats:
        step = self.scatter * noise
        return values * np.exp(step) if self.low > 0 else values + step


class Distribution(ABC):
    """The distribution of z. One that leaves out an attribute or an abstract method cannot be created."""

    name: str
    """As typed after --dist, and as stored."""
    title: str
    order: int
    """Its place in lists."""
    shapes: tuple[Shape, ...]
    nests: Mapping[str, Mapping[str, float]]
    """The distributions that are special cases of it, each with the values that make it so."""
    skewed: bool
    fat_tailed: bool
    """Whether its tails can be heavier than the normal's."""

    # What to try next if the residuals ask for such tails; None if no other distribution would do better.
    heavier_tails: str | None = "sstd"
    lighter_tails: str | None = "sged"
    heavier_left_tail: str | None = "sstd"

    def __init__(self) -> None:
        if missing := [name for name in Distribution.__annotations__ if not hasattr(self, name)]:
            raise TypeError(f"{type(self).__name__} must state: {', '.join(missing)}")

    @abstractmethod
    def log_density(self, e: Node, h: Node) -> Node:
        """ln of the density of a shock `e` whose variance is `h`. Kernels and Excel's cells are made from it."""

    @property
    @abstractmethod
    def mean_abs(self) -> Node:
        """E|z|."""

    @property
    @abstractmethod
    def negative_square(self) -> Node:
        """E[z^2; z < 0]."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: Values, count: int) -> Floats: ...

    @abstractmethod
    def cdf(self, z: Any, shape: Values) -> Any: ...

    @abstractmethod
    def quantile(self, chance: Any, shape: Values) -> Any: ...

    @abstractmethod
    def moment_below(self, z: Any, shape: Values) -> Any:
        """E[Z; Z < z], from which the expected shortfall follows."""

    @abstractmethod
    def centre(self, shape: Values) -> float:
        """The z at which the density bends most sharply. Numerical integrals are split there."""

    def has_cusp(self, shape: Values) -> bool:
        """Whether it is so peaked that each row near its centre puts a sharp point in ln L."""
        return False

    @property
    def named_cells(self) -> dict[str, Node]:
        """Parts of `log_density` that a workbook works out once, in cells of these names, and not on every row."""
        return {}

    @property
    def remedy(self) -> str:
        """The key by which a note suggests it. Reports are stored with it."""
        return self.name

    @property
    def offer(self) -> str:
        """The title of that note's button."""
        return msg("Try {title} errors", title=self.title)

    @cached_property
    def row_loglik(self) -> Node:
        return self.log_density(series("e"), series("h"))

    @property
    def start(self) -> dict[str, float]:
        return {shape.name: shape.start for shape in self.shapes}

    @property
    def sizes(self) -> dict[str, float]:
        return {shape.name: shape.size for shape in self.shapes}

    @property
    def constraints(self) -> tuple[str, ...]:
        return tuple(f"{shape.low:g} <= {shape.name} <= {shape.high:g}" for shape in self.shapes)


def ln(x: Node) -> Node:
    return build("ln", x)


def exp(x: Node) -> Node:
    return build("exp", x)


def gammaln(x: Node) -> Node:
    return build("gammaln", x)
