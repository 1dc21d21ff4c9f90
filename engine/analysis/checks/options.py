"""The settings of the checks."""

from dataclasses import dataclass

from engine.message import msg
from engine.options import Options, option


@dataclass(frozen=True)
class CheckOptions(Options):
    lags: int | None = option(
        msg("Lags"),
        msg("Automatic lets the unit-root tests and KPSS choose their own, and gives the others 10."),
        default=None,
        unset=msg("automatic"),
        low=1,
        high=200,
    )
    terasvirta_lag: int = option(
        msg("Lags of the nonlinearity test"),
        msg("The lags in Terasvirta's test of a nonlinear mean."),
        default=1,
        low=1,
        high=10,
    )
