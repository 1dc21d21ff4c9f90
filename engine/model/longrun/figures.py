"""Persistence, half-life and long-run variance of any formula, as its own forecasts show them."""

import math
from dataclasses import dataclass
from functools import cached_property

from engine.data.series import Series
from engine.model.longrun.stationary import limit_of_expected_variance
from engine.model.longrun.steady import Steady, steady_state
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Floats


@dataclass(frozen=True, eq=False)
class LongRun:
    """Of a model with one regime. Each figure is worked out when first asked for."""

    structure: Structure
    theta: Floats
    data: Series

    @cached_property
    def steady(self) -> Steady:
        return steady_state(self.structure, self.theta, self.data)

    @property
    def persistence(self) -> float | None:
        return self.steady.persistence

    @property
    def half_life(self) -> float | None:
        """None where there is no level, or the variance zigzags towards it."""
        root = self.steady.root
        if self.steady.level is None or root.real < 0:
            return None
        return math.log(0.5) / math.log(abs(root)) if root else 0.0

    @cached_property
    def _limit(self) -> float | None:
        if self.steady.level is None:
            return None
        return limit_of_expected_variance(self.structure, self.theta, self.data, self.steady)

    @property
    def is_infinite(self) -> bool:
        """Whether there is a steady level, but E[h] grows without limit."""
        return self._limit == math.inf

    @property
    def variance(self) -> float | None:
        """The limit of E[h], or where that is infinite the steady level."""
        return self.steady.level if self.is_infinite else self._limit


def long_runs(structure: Structure, theta: Floats, data: Series) -> list[LongRun]:
    """Of each regime, as if it lasted for ever."""
    return [LongRun(structure.single, theta[place], data) for place in places(structure)]
