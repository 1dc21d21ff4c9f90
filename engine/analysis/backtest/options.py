"""The settings of a backtest."""

from dataclasses import dataclass

from engine.analysis.options import level_option, rivals_option
from engine.message import msg
from engine.options import Options, option


@dataclass(frozen=True)
class BacktestOptions(Options):
    window: int | None = option(
        msg("Window"),
        msg("The rows in each fit. Automatic is 1,000, or half of a shorter series."),
        default=None,
        unset=msg("automatic"),
        low=1,
        most=5_000_000,
        metavar="ROWS",
    )
    refit: int = option(
        msg("Refit every"),
        msg("The rows between one fit and the next."),
        default=20,
        low=1,
        most=100_000,
        metavar="ROWS",
    )
    level: float = level_option()
    expanding: bool = option(
        msg("Kind of window"),
        msg("An expanding window keeps the earliest rows as it moves."),
        default=False,
        choices={False: msg("rolling"), True: msg("expanding")},
    )
    rv: str | None = option(
        msg("Realized volatility"),
        msg("A column of realized volatility, in the units of the returns, to score the forecasts against."),
        default=None,
        unset=msg("none"),
        columns="numbers",
    )
    candidates: bool = rivals_option()
