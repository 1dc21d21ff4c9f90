"""The settings of each study, their presets, and where a study runs."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from engine.data.options import DETECT, ReadOptions
from engine.data.series import Kind
from engine.distributions import find_distribution
from engine.hybrid.options import PUBLISHED, HybridOptions, Search
from engine.message import msg
from engine.model.mean import parse_mean
from engine.model.spec import Model
from engine.model.transitions import MOST_REGIMES
from engine.report import InputError

MOST_SERIES, MOST_ROWS, MOST_WORKERS = 1_000_000, 1_000_000, 61
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
BOX_COX = Model("zero", "bc-garch", start={"omega": 0.03, "alpha": 0.04, "beta": 0.94, "lambda": 0.9})
"""The published recovery design, with 1,000 rows."""


def _check_size(series: int, rows: int | None, fewest_series: int = 1, fewest_rows: int = 50) -> None:
    if not fewest_series <= series <= MOST_SERIES:
        raise InputError(
            msg(
                "This study takes {fewest_series} to {most_series:,} series, not {series:,}.",
                fewest_series=fewest_series,
                most_series=MOST_SERIES,
                series=series,
            )
        )
    if rows is not None and not fewest_rows <= rows <= MOST_ROWS:
        raise InputError(
            msg(
                "A simulated series here needs {fewest_rows} to {most_rows:,} rows, not {rows:,}.",
                fewest_rows=fewest_rows,
                most_rows=MOST_ROWS,
                rows=rows,
            )
        )


@dataclass(frozen=True)
class Place:
    """Results do not depend on it. It is never stored, so that no file can make Volsheet connect anywhere."""

    workers: int | None = None
    """None is one for each core."""
    scheduler: str | None = None
    ledger: Path | None = None
    """None is a file in Volsheet's own folder, named after the settings."""
    must_resume: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(
                msg(
                    "Use 1 to {most_workers} workers, not {workers}. For more, use a cluster.",
                    most_workers=MOST_WORKERS,
                    workers=self.workers,
                )
            )
        if self.scheduler is not None and not _ADDRESS.fullmatch(self.scheduler):
            raise InputError(
                msg(
                    "'{scheduler}' is no scheduler's address. Write it as tcp://name:8786.",
                    scheduler=self.scheduler,
                )
            )


HERE = Place()


@dataclass(frozen=True)
class SimulateOptions:
    rows: int | None = None
    """None is as many as the data have."""
    draw: int = 1
    """Which of the seed's series."""

    def __post_init__(self) -> None:
        _check_size(self.draw, self.rows)


@dataclass(frozen=True)
class RecoveryOptions:
    series: int = 200
    rows: int = 1000
    random_starts: int = 5
    """For each series, how many single local searches are set against the full one."""

    def __post_init__(self) -> None:
        _check_size(self.series, self.rows)
        if not 0 <= self.random_starts <= 1000:
            raise InputError(
                msg("Try 0 to 1,000 random starts, not {random_starts}.", random_starts=self.random_starts)
            )


@dataclass(frozen=True)
class Regime:
    omega: float
    alpha: float
    beta: float
    stay: float
    xi: float
    nu: float
    noise: float

    def __post_init__(self) -> None:
        if not (
            0 < self.omega < math.inf and all(0 <= v < math.inf for v in (self.alpha, self.beta, self.noise))
        ):
            raise InputError(
                msg("A regime needs an omega above 0, and an alpha, beta and noise of 0 or more.")
            )
        if not (0 <= self.stay < 1 and 0.1 <= self.xi <= 10 and 0.2 <= self.nu <= 20):
            raise InputError(
                msg("A regime's stay must be 0 to under 1, its xi 0.1 to 10, and its nu 0.2 to 20.")
            )


@dataclass(frozen=True)
class FactorialOptions:
    """As published, but for the first beta: the paper's 0.086 gives a kurtosis far from the one that it reports."""

    series: int = 30
    rows: int = 2080
    process: tuple[Regime, Regime] = (
        Regime(6e-6, 0.08, 0.86, 0.96, 1.11, 0.84, 0.5),
        Regime(1.96e-4, 0.21, 0.76, 0.90, 0.83, 0.70, 1.0),
    )
    ceiling: float = 1.0
    """A path whose volatility passes this is drawn again."""
    regimes: tuple[int, int] = (1, 2)
    dists: tuple[str, str] = ("snorm", "sged")
    mean: str = "zero"
    net: HybridOptions = PUBLISHED

    def __post_init__(self) -> None:
        _check_size(self.series, self.rows, 2, 200)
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
        if not 0 < self.ceiling < 1e6:
            raise InputError(msg("The highest volatility allowed must be above 0 and under a million."))


FACTORIALS = {
    "published": FactorialOptions(),
    "one-net": FactorialOptions(net=replace(PUBLISHED, search=Search((32,), (0.001,), 150, None))),
    "quick": FactorialOptions(6, 1040, net=replace(PUBLISHED, search=Search((16,), (0.005,), 30, None))),
}


@dataclass(frozen=True)
class BatchOptions:
    columns: tuple[str, ...] | None = None
    """Of the open data. None is its closes or prices if it names any, and else every series."""
    files: tuple[Path, ...] = ()
    file_columns: tuple[str, ...] | None = None
    """The same, for each of the other files."""
    reading: ReadOptions = DETECT
    kind: Kind | None = None
    """Prices or returns. None detects it for each column."""
    candidates: bool = False
    """Whether the ticked models are fitted too."""


@dataclass(frozen=True)
class AnovaOptions:
    factors: tuple[str, ...] = ()
    subject: str | None = None
