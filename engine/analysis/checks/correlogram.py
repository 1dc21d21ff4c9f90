"""Autocorrelations lag by lag, of a series and of its squares: as figures, a table and bars."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from statsmodels.tsa import stattools

from engine.analysis.checks.hypotheses import autocorrelations, chi2_tail
from engine.message import msg
from engine.report import Chart, Floats, Table, Trace

FEWEST_LAGS = 20


class Lag(NamedTuple):
    lag: int
    acf: float
    pacf: float
    q: float
    p: float | None
    """None until the lags outnumber the fitted ARMA coefficients."""


def _lags(values: Floats, count: int, fitted: int) -> list[Lag]:
    acf = autocorrelations(values, count)
    pacf = stattools.levinson_durbin(np.r_[1.0, acf], count, isacov=True)[2][1:]
    rows = np.column_stack([acf, pacf, stattools.q_stat(acf, len(values))[0]]).tolist()
    return [
        Lag(lag, whole, partial, q, chi2_tail(q, lag - fitted) if lag > fitted else None)
        for lag, (whole, partial, q) in enumerate(rows, start=1)
    ]


@dataclass(frozen=True)
class Correlogram:
    values: list[Lag]
    squares: list[Lag]
    rows: int

    @staticmethod
    def of(values: Floats, lags: int | None, fitted: int = 0) -> "Correlogram":
        count, unit = min(max(lags or 0, FEWEST_LAGS), len(values) // 3), values / values.std()
        return Correlogram(_lags(unit, count, fitted), _lags(unit**2, count, 0), len(values))

    def fields(self) -> dict[str, list[dict[str, float | None]]]:
        return {
            "correlogram": [lag._asdict() for lag in self.values],
            "correlogram_squares": [lag._asdict() for lag in self.squares],
        }

    def table(self, title: str) -> Table:
        of_squares = (msg("AC of squares"), msg("PAC of squares"), msg("Q of squares"), "p")
        rows = ((*plain, *squared[1:]) for plain, squared in zip(self.values, self.squares, strict=True))
        return Table(title, (msg("Lag"), "AC", "PAC", "Q", "p", *of_squares), tuple(rows))

    def charts(self) -> tuple[Chart, Chart]:
        return self._bars(msg("Correlogram"), self.values), self._bars(msg("Of the squares"), self.squares)

    def _bars(self, title: str, found: list[Lag]) -> Chart:
        lags, acf, pacf = np.array([lag[:3] for lag in found]).T
        noise = np.full(len(lags), 1.96 / np.sqrt(self.rows))
        traces = (
            Trace("AC", lags, acf, "bars"),
            Trace("PAC", lags, pacf, "points"),
            Trace(msg("Chance"), lags, -noise, "band", noise),
        )
        return Chart(title, msg("Lag"), msg("Correlation"), traces)
