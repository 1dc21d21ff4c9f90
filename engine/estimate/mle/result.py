"""The result of maximum likelihood. Figures that cost time are worked out when first asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from engine.data.series import Series
from engine.estimate.derived import Derived
from engine.estimate.mle.flaws import Flaw
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.model.likelihood import Columns
from engine.model.longrun.figures import LongRun, long_runs
from engine.model.spec import Model
from engine.model.structure import Structure
from engine.report import Floats

Outcome = Literal["converged", "evaluated", "stopped", "no optimum", "threshold"] | Flaw
CLEARLY_HIGHER = 1.92
"""In ln L: what a likelihood-ratio test of one parameter asks for at 5%."""
FIXED, ON_BOUND, BY_CONSTRAINTS, NOT_IDENTIFIED = (
    msg("fixed"),
    msg("on a bound"),
    msg("set by constraints"),
    msg("not identified"),
)


def hannan_quinn(k: int, n: int, loglik: float) -> float:
    # The penalty has no meaning under three rows, which only an evaluation can have.
    return 2 * k * math.log(math.log(max(n, 3))) - 2 * loglik


@dataclass(frozen=True, eq=False)
class SearchTrace:
    """How the search went."""

    starts: int = 0
    agreeing: int = 0
    user_loglik: float | None = None
    """Where the search from the user's start ended: None if they gave none, -inf if it could not begin."""
    user_start_broke: tuple[Constraint, ...] = ()
    passed_over: float | None = None
    """A higher ln L that was set aside, because it is no true optimum."""
    passed_over_for: Flaw | None = None
    """What was wrong there; None if the search merely did not converge."""
    path: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Fit:
    """docs/commands.md lists the attributes that programs may rely on."""

    model: Model
    data: Series
    structure: Structure
    params: dict[str, float]
    columns: Columns
    n: int
    k: int
    outcome: Outcome
    std_errors: Mapping[str, float | None]
    robust_std_errors: Mapping[str, float | None]
    no_error: Mapping[str, str]
    """Why a parameter has no standard error."""
    limits: tuple[Constraint, ...] = ()
    """The bounds and constraints that bind."""
    broken: tuple[Constraint, ...] = ()
    """Default constraints that fixed values set aside."""
    from_scores: bool = False
    """The errors come from the outer product of the scores, not from the Hessian."""
    gains_if_negative: Mapping[str, float] = field(default_factory=dict)
    """For a regressor's weight that its bound holds at zero, what ln L would gain without the bound."""
    trace: SearchTrace = field(default_factory=SearchTrace)
    derived: Mapping[str, Derived] = field(default_factory=dict)

    @property
    def loglik(self) -> float:
        return self.columns.loglik

    @property
    def partial_loglik(self) -> float | None:
        return self.columns.partial_loglik

    @property
    def converged(self) -> bool:
        return self.outcome in ("converged", "evaluated")

    @property
    def aic(self) -> float:
        return 2 * (self.k - self.loglik)

    @property
    def bic(self) -> float:
        return self.k * math.log(self.n) - 2 * self.loglik

    @property
    def hq(self) -> float:
        return hannan_quinn(self.k, self.n, self.loglik)

    @property
    def binding(self) -> list[str]:
        return [constraint.text for constraint in self.limits]

    @property
    def variance(self) -> Floats:
        return self.columns.variance

    @property
    def residuals(self) -> Floats:
        return self.columns.residual

    @property
    def next_variance(self) -> float | None:
        coming = self.columns.next_variance
        return coming if self.structure.equation.has_variance and 0 < coming < math.inf else None

    @property
    def theta(self) -> Floats:
        return np.array(list(self.params.values()))

    @cached_property
    def long_runs(self) -> list[LongRun]:
        return long_runs(self.structure, self.theta, self.data)

    @property
    def long_run(self) -> LongRun | None:
        """Regimes each have their own; the model as a whole then has no single one."""
        is_single = self.structure.regimes == 1 and self.structure.equation.has_variance
        return self.long_runs[0] if is_single else None

    @property
    def regimes(self) -> list[dict[str, float | None]]:
        if self.columns.regimes is None:
            return []
        return [
            {
                "long_run_variance": own.variance,
                "persistence": own.persistence,
                "half_life": own.half_life,
                "duration": stay,
            }
            for own, stay in zip(self.long_runs, self.columns.regimes.durations.tolist(), strict=True)
        ]

    @property
    def last_filtered(self) -> list[float]:
        return [1.0] if self.columns.regimes is None else self.columns.regimes.filtered[:, -1].tolist()

    @property
    def persistence(self) -> float | None:
        return self.long_run.persistence if self.long_run else None

    @property
    def long_run_variance(self) -> float | None:
        return self.long_run.variance if self.long_run else None

    @property
    def half_life(self) -> float | None:
        return self.long_run.half_life if self.long_run else None
