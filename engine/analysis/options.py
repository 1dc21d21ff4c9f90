"""The settings of each analysis, and the models that take part in one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from engine.message import msg
from engine.model.spec import Model
from engine.report import InputError

LONGEST_HORIZON, MOST_LAGS = 1000, 200


def _check_level(level: float) -> None:
    if not 1e-4 <= level <= 0.5:
        raise InputError(
            msg(
                "The level is the chance of a larger loss, 0.0001 to 0.5, not {level:g}. For a 99% VaR, give 0.01.",
                level=level,
            )
        )


@dataclass(frozen=True)
class Candidate:
    """A model with a name, and the columns that it uses beside the series."""

    name: str
    model: Model
    x: tuple[str, ...] = ()
    mean_x: tuple[str, ...] = ()

    @property
    def without_start(self) -> "Candidate":
        return replace(self, model=replace(self.model, start={}))

    def same_as(self, other: "Candidate") -> bool:
        """But for the name and the start values."""
        return replace(self.without_start, name=other.name) == other.without_start


@dataclass(frozen=True)
class CheckOptions:
    lags: int | None = None
    """None lets the unit-root tests choose theirs by AIC, and gives the others 10."""
    terasvirta_lag: int = 1

    def __post_init__(self) -> None:
        if not (1 <= self.terasvirta_lag <= 10 and (self.lags is None or 1 <= self.lags <= MOST_LAGS)):
            raise InputError(
                msg("The tests take 1 to {most_lags} lags, and Terasvirta's 1 to 10.", most_lags=MOST_LAGS)
            )


@dataclass(frozen=True)
class ForecastOptions:
    horizon: int = 10
    level: float = 0.01
    position: float | None = None
    unit: Literal["percent", "decimal"] | None = None
    """Of a column of returns. It cannot be told from their size, and amounts of money hang on it."""
    future: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Coming values of regressors. The last one given, or else the last one known, is held."""

    def __post_init__(self) -> None:
        _check_level(self.level)
        if not 1 <= self.horizon <= LONGEST_HORIZON:
            raise InputError(
                msg(
                    "The horizon must be 1 to {longest_horizon:,} rows, not {horizon}.",
                    longest_horizon=LONGEST_HORIZON,
                    horizon=self.horizon,
                )
            )
        if self.position is not None and not 0 < self.position < math.inf:
            raise InputError(msg("The position is the value of what you hold. Give an amount above 0."))


@dataclass(frozen=True)
class BacktestOptions:
    window: int | None = None
    """None is 1,000 rows, or half of a shorter series."""
    refit: int = 20
    level: float = 0.01
    expanding: bool = False
    rv: str | None = None
    candidates: bool = False
    """Whether the ticked models are backtested too."""

    def __post_init__(self) -> None:
        _check_level(self.level)
        if self.refit < 1:
            raise InputError(msg("Refit every 1 row or more, not every {refit}.", refit=self.refit))


@dataclass(frozen=True)
class GridOptions:
    means: tuple[str, ...] = ("constant", "ar(1)")
    variances: tuple[str, ...] = ("garch", "gjr", "egarch")
    dists: tuple[str, ...] = ("normal", "t", "sstd")
    regimes: tuple[int, ...] = (1,)

    def __post_init__(self) -> None:
        if not all((self.means, self.variances, self.dists, self.regimes)):
            raise InputError(
                msg("Tick at least one mean, one variance, one error distribution and one number of regimes.")
            )


def unique_name(name: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(new for n in range(1, len(names) + 2) if (new := name + f" ({n})" * (n > 1)) not in names)
