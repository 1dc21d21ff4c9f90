"""An objective with its feasible set: all that the search, the standard errors and the samplers need."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.estimate.feasible_set import FeasibleSet
from engine.optimize.objective import Objective
from engine.report import Floats


class Roughness(NamedTuple):
    """Where the gradient cannot be trusted, near one point."""

    kinks: list[int]
    """The free parameters that have kinks."""
    non_smooth: bool
    """The kinks are so sharp, or run so aslant, that the gradient cannot lead to the optimum."""
    cusped: bool = False
    """The errors are so peaked that each row near their mode puts a sharp point in ln L."""
    spiked: bool = False
    """A root of |e| makes ln L infinitely steep wherever a residual is zero."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimisation:
    likelihood: Objective
    feasible: FeasibleSet
    start: Floats
    """The user's start and fixed values, and defaults for the rest."""
    kinked: frozenset[str] = frozenset()

    @property
    def names(self) -> tuple[str, ...]:
        return self.feasible.parameters.names

    @property
    def has_user_start(self) -> bool:
        return True

    def roughness(self, theta: Floats) -> Roughness:
        kinks = [j for j, name in enumerate(self.feasible.free_names) if name in self.kinked]
        return Roughness(kinks, len(kinks) > 1)

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def vector(self, values: Mapping[str, float]) -> Floats:
        return np.array([values[name] for name in self.names])
