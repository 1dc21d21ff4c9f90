"""The settings of each study, their presets, and where a study runs."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.analysis.options import rivals_option
from engine.data.options import DETECT, ReadOptions
from engine.data.series import Kind
from engine.distributions import find_distribution
from engine.hybrid.options import PUBLISHED, HybridOptions, Search
from engine.message import msg
from engine.model.mean import USUAL_MEANS, parse_mean
from engine.model.spec import Model
from engine.model.transitions import MOST_REGIMES
from engine.options import Options, option
from engine.report import InputError

MOST_SERIES, MOST_ROWS, MOST_WORKERS = 1_000_000, 1_000_000, 61
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
BOX_COX = Model("zero", "bc-garch", start={"omega": 0.03, "alpha": 0.04, "beta": 0.94, "lambda": 0.9})
"""The published recovery design, with 1,000 rows."""


def _series_option(default: int, fewest: int) -> Any:
    return option(msg("Series"), msg("How many to simulate."), default=default, low=fewest, high=MOST_SERIES)


def _rows_option(about: str, default: int | None, fewest: int = 50, unset: str = "") -> Any:
    return option(
        msg("Rows"),
        about,
        default=default,
        unset=unset,
        low=fewest,
        high=MOST_ROWS,
        flag="--length",
        metavar="ROWS",
    )


@dataclass(frozen=True)
class Place(Options):
    """Results do not depend on it. It is never stored, so that no file can make Volsheet connect anywhere."""

    workers: int | None = option(
        msg("Workers on this computer"),
        default=None,
        unset=msg("one for each core"),
        low=1,
        high=MOST_WORKERS,
        hint=msg("For more, use a cluster."),
    )
    scheduler: str | None = option(
        msg("Scheduler of a Dask cluster"),
        default=None,
        unset=msg("none, or tcp://name:8786"),
        metavar="ADDRESS",
    )
    checkpoint: Path | None = None
    """None is a file in Volsheet's own folder, named after the settings."""
    must_resume: bool = False
    must_succeed: bool = False
    """A run in which every task has failed is refused, and not reported."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheduler is not None and not _ADDRESS.fullmatch(self.scheduler):
            raise InputError(
                msg(
                    "'{scheduler}' is no scheduler's address. Write it as tcp://name:8786.",
                    scheduler=self.scheduler,
                )
            )


HERE = Place()


@dataclass(frozen=True)
class SimulateOptions(Options):
    rows: int | None = _rows_option(msg("Of the simulated series."), None, unset=msg("as many as the data"))
    draw: int = option(
        msg("Draw"),
        msg("Each number gives another series from the same model."),
        default=1,
        low=1,
        high=MOST_SERIES,
        flag=None,
    )


@dataclass(frozen=True)
class RecoveryOptions(Options):
    series: int = _series_option(200, 1)
    rows: int = _rows_option(msg("Of each simulated series."), 1000)
    random_starts: int = option(
        msg("Random starts"),
        msg(
            "For each series, how many single searches like Solver's are set against Volsheet's full search."
        ),
        default=5,
        low=0,
        high=1000,
    )


REGIME_ERRORS = find_distribution("sged")
"""Those of the published process."""
_LIMITS = {shape.name: {"low": shape.low, "high": shape.high} for shape in REGIME_ERRORS.shapes}


@dataclass(frozen=True)
class Regime(Options):
    omega: float = option(
        "omega",
        msg("The constant of the variance. The returns are decimals, not percent."),
        above=0,
        flag=None,
    )
    alpha: float = option("alpha", low=0, flag=None)
    beta: float = option(
        "beta",
        msg("The paper prints 0.086 for regime 1, which gives a kurtosis far from the one that it reports."),
        low=0,
        flag=None,
    )
    stay: float = option(msg("Chance of staying"), low=0, below=1, flag=None)
    xi: float = option("xi", msg("The skew of the errors."), flag=None, **_LIMITS["xi"])
    nu: float = option("nu", msg("The shape of their tails."), flag=None, **_LIMITS["nu"])
    noise: float = option(
        msg("Noise"),
        msg("The variance is multiplied by exp(noise * volatility * a standard normal draw)."),
        low=0,
        flag=None,
    )


@dataclass(frozen=True)
class FactorialOptions(Options):
    """As published, but for the first beta: the paper's 0.086 gives a kurtosis far from the one that it reports."""

    series: int = _series_option(30, 2)
    rows: int = _rows_option(msg("Of each simulated series."), 2080, 200)
    process: tuple[Regime, Regime] = (
        Regime(6e-6, 0.08, 0.86, 0.96, 1.11, 0.84, 0.5),
        Regime(1.96e-4, 0.21, 0.76, 0.90, 0.83, 0.70, 1.0),
    )
    ceiling: float = option(
        msg("Highest volatility"),
        msg("A path whose volatility passes this is drawn again."),
        default=1.0,
        above=0,
        below=1_000_000,
        flag=None,
    )
    regimes: tuple[int, int] = (1, 2)
    dists: tuple[str, str] = ("snorm", "sged")
    mean: str = option(msg("Mean"), default="zero", choices=USUAL_MEANS, flag=None)
    net: HybridOptions = PUBLISHED

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_mean(self.mean, 0)
        if len({find_distribution(name).name for name in self.dists}) != 2:
            raise InputError(msg("Choose two different error distributions to compare."))
        if len(set(self.regimes) & set(range(1, MOST_REGIMES + 1))) != 2:
            raise InputError(
                msg(
                    "Choose two different numbers of regimes to compare, from 1 to {most_regimes}.",
                    most_regimes=MOST_REGIMES,
                )
            )


FACTORIALS = {
    "published": FactorialOptions(),
    "one-net": FactorialOptions(net=replace(PUBLISHED, search=Search((32,), (0.001,), 150, None))),
    "quick": FactorialOptions(6, 1040, net=replace(PUBLISHED, search=Search((16,), (0.005,), 30, None))),
}


@dataclass(frozen=True)
class BatchOptions(Options):
    columns: tuple[str, ...] | None = option(
        msg("Columns"), msg("The series to fit."), default=None, columns="numbers", flag=None
    )
    """Of the open data. None is its closes or prices if it names any, and else every series."""
    files: tuple[Path, ...] = option(
        msg("Add files…"),
        msg("Each gives its closes or prices if it names any, and else all its series."),
        default=(),
        flag=None,
    )
    file_columns: tuple[str, ...] | None = None
    """As `columns`, for each of the other files."""
    reading: ReadOptions = DETECT
    kind: Kind | None = option(
        msg("They hold"),
        default=None,
        unset=msg("detect"),
        choices={"price": msg("prices"), "return": msg("returns"), "difference": msg("changes")},
        flag=None,
    )
    candidates: bool = rivals_option()


@dataclass(frozen=True)
class AnovaOptions(Options):
    factors: tuple[str, ...] = option(
        msg("Factors"),
        msg("The columns that say which group a row is in."),
        default=(),
        columns="labels",
        flag="--factor",
    )
    subject: str | None = option(
        msg("Subject"),
        msg("With repeated measures: what is measured in every group, such as the series."),
        default=None,
        unset=msg("none"),
        columns="labels",
    )
