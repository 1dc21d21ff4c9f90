"""Persistence, half-life and long-run variance of any formula, as its own forecasts show them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.data.series import Series
from engine.model.longrun.dynamics import Dynamics, dynamics_of
from engine.model.longrun.stationary import calculated_limit, simulated_limit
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
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.structure, self.theta, self.data)

    @cached_property
    def steady(self) -> Steady:
        """A likelihood of one's own does not say what errors to expect, and so has none."""
        if self.structure.equation.has_own_likelihood:
            return Steady(None, np.full((2, 1, 1), math.nan), np.full(1, math.nan))
        return steady_state(self.dynamics)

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

    @property
    def is_set_by_cut_off(self) -> bool:
        """Whether weights fade so slowly that as many lags again, at the last weight, would move the level by a tenth."""
        lags, slopes = self.structure.equation.weighted_lags, self.steady.slopes
        if not lags or len(slopes) <= lags or self.steady.level is None:
            return False
        return bool(lags * np.abs(slopes[lags]).max() > 0.1 * (1 - (self.persistence or 0.0)))

    @cached_property
    def _closed_form(self) -> float | None:
        return None if self.steady.level is None else calculated_limit(self.dynamics, self.steady)

    @property
    def is_simulated(self) -> bool:
        """Whether the limit of E[h] can only be found from simulated paths."""
        return self.steady.level is not None and self._closed_form is None

    @cached_property
    def _limit(self) -> float | None:
        if self.is_simulated:
            return simulated_limit(self.dynamics, self.steady, self.theta, self.data)
        return self._closed_form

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
