"""Statistical tests of a series. Each first scales it to unit variance, so that units cannot matter."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import special, stats
from statsmodels.stats.diagnostic import het_arch
from statsmodels.tsa import adfvalues, stattools

from engine.report import Floats

SIGNIFICANT = 0.05
CRITICAL_LEVELS = ("1%", "5%", "10%")
_MOST_LAGS_SEARCHED, _TRIM = 30, 0.15


@dataclass(frozen=True)
class Outcome:
    stat: float
    p: float
    lags: int | None = None
    f: float | None = None
    at: int | None = None
    """Where a break was found."""
    critical: dict[str, float] | None = None
    """The statistic's limits at 1%, 5% and 10%."""


def _unit(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


def chi2_tail(stat: Any, df: int) -> float:
    return float(special.chdtrc(df, max(stat, 0.0)))


def _chi2(stat: Any, df: int, lags: int | None = None) -> Outcome:
    return Outcome(float(stat), chi2_tail(stat, df), lags)


def _lagged(values: Floats, lags: int) -> Floats:
    """Column j is the series j + 1 rows back, from row `lags` on."""
    return (
        np.column_stack([values[lags - j - 1 : -j - 1] for j in range(lags)])
        if lags
        else np.zeros((len(values), 0))
    )


def _residuals(target: Floats, *regressors: Floats) -> Floats:
    design = np.column_stack([np.ones(len(target)), *regressors])
    return target - design @ np.linalg.lstsq(design, target, rcond=None)[0]


def autocorrelations(values: Floats, lags: int) -> Floats:
    return stattools.acf(values, nlags=lags, fft=True)[1:] if np.ptp(values) else np.zeros(lags)


def long_run_variance(values: Floats, lags: int) -> float:
    """Newey and West's, with Bartlett weights."""
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    return float(values.var() * (1 + 2 * weights @ autocorrelations(values, lags)))


def jarque_bera(values: Floats) -> Outcome:
    return _chi2(stats.jarque_bera(_unit(values)).statistic, 2)


def ljung_box(values: Floats, lags: int, fitted: int = 0) -> Outcome:
    """`fitted` ARMA coefficients are taken off the degrees of freedom."""
    return _chi2(
        stattools.q_stat(autocorrelations(values, lags), len(values))[0][-1], max(lags - fitted, 1), lags
    )


def self_normalised(now: Floats, before: Floats) -> float:
    """The sum of squared correlations between the columns of each, every one over its own variance.

    That variance is 1/n only if volatility is constant (Diebold 1986; Lobato, Nankervis and Savin 2001).
    """
    variances = (now**2).T @ before**2
    return float(np.sum((now.T @ before) ** 2 / np.where(variances > 0, variances, np.inf)))


def robust_ljung_box(values: Floats, lags: int, fitted: int = 0) -> Outcome:
    y = _unit(values)[:, None]
    stat = sum(self_normalised(y[lag:], y[:-lag]) for lag in range(1, lags + 1))
    return _chi2(stat, max(lags - fitted, 1), lags)


def ar_residuals(values: Floats, lags: int) -> Floats:
    y = _unit(values)
    return _residuals(y[lags:], _lagged(y, lags))


def arch_lm(values: Floats, lags: int) -> Outcome:
    return _chi2(het_arch(_unit(values), nlags=lags, result_object=False)[0], lags, lags)


def _schwert_lags(count: int) -> int:
    return int(np.ceil(12 * (count / 100) ** 0.25))


def _critical(limits: Iterable[float]) -> dict[str, float]:
    return dict(zip(CRITICAL_LEVELS, map(float, limits), strict=True))


def _dickey_fuller(values: Floats, lags: int | None, regression: str) -> Outcome:
    most = min(_schwert_lags(len(values)), _MOST_LAGS_SEARCHED, len(values) // 2 - 4)
    search = "AIC" if lags is None else None
    found = stattools.adfuller(_unit(values), lags or most, regression, search, result_object=False)
    return Outcome(float(found[0]), float(found[1]), int(found[2]), critical=_critical(found[4].values()))


def adf(values: Floats, lags: int | None) -> Outcome:
    return _dickey_fuller(values, lags, "c")


def phillips_perron(values: Floats, lags: int | None) -> Outcome:
    """Z-tau, with a constant."""
    y, lags = _unit(values), lags or _schwert_lags(len(values))
    change, level, count = np.diff(y), y[:-1] - y[:-1].mean(), len(y) - 1
    shocks, spread = _residuals(change, level), np.sqrt(level @ level)
    short, long = shocks.var(), long_run_variance(shocks, lags)
    t = level @ change / spread / np.sqrt(short * count / (count - 2))
    stat = float(np.sqrt(short / long) * t - (long - short) * count / (2 * np.sqrt(long) * spread))
    limits = adfvalues.mackinnoncrit(1, "c", count)
    return Outcome(stat, float(adfvalues.mackinnonp(stat, "c")), lags, critical=_critical(limits))


def zivot_andrews(values: Floats, lags: int | None) -> Outcome:
    """With a break in the intercept.

    statsmodels runs a regression for each possible break. Partialling the other regressors out once gives
    the same statistics from running sums, in time that grows only with the length.
    """
    lags = lags or _dickey_fuller(values, None, "ct").lags or 0
    y = _unit(values)
    change, count = np.diff(y), len(y) - 1 - lags
    others = np.linalg.qr(np.column_stack([np.ones(count), np.linspace(0, 1, count), _lagged(change, lags)]))[
        0
    ]
    target, level = (column - others @ (others.T @ column) for column in (change[lags:], y[lags:-1]))
    sums = np.cumsum(np.column_stack([target, level, others])[::-1], axis=0)[::-1]
    breaks = np.arange(
        max(int(_TRIM * len(y)) - lags, 1), min(len(y) - int(_TRIM * len(y)) - lags, count - 1)
    )
    step_target, step_level = sums[breaks, 0], sums[breaks, 1]
    step_step = count - breaks - (sums[breaks, 2:] ** 2).sum(axis=1)
    spread = level @ level - step_level**2 / step_step
    slope = (level @ target - step_level * step_target / step_step) / spread
    error = (target @ target - step_target**2 / step_step - slope**2 * spread) / (count - lags - 4)
    t = slope / np.sqrt(error / spread)
    best = int(np.argmin(t))
    p, limits = stattools.zivot_andrews._za_crit(t[best], "c")
    at = int(breaks[best]) + lags + 1
    return Outcome(float(t[best]), float(p), lags, at=at, critical=_critical(limits.values()))


def _terasvirta_terms(values: Floats, lag: int) -> tuple[Floats, Floats, list[Floats]]:
    """The residuals of a linear mean, its lags, and their products."""
    past = _lagged(_unit(values), lag)
    orders = (combinations_with_replacement(range(lag), order) for order in (2, 3))
    products = [past[:, list(factors)].prod(axis=1) for order in orders for factors in order]
    return ar_residuals(values, lag), past, products


def terasvirta(values: Floats, lag: int) -> Outcome:
    (linear, past, products), count = _terasvirta_terms(values, lag), len(values)
    before, after = linear @ linear, np.sum(_residuals(linear, past, *products) ** 2)
    found, added = _chi2(count * np.log(before / after), len(products)), len(products)
    return Outcome(
        found.stat, found.p, lag, float((before - after) / added / (after / (count - lag - added)))
    )


def robust_terasvirta(values: Floats, lag: int) -> Outcome:
    """In Wooldridge's (1990) form of an LM test, which changing volatility does not mislead."""
    linear, past, products = _terasvirta_terms(values, lag)
    scores = linear[:, None] * _residuals(np.column_stack(products), past)
    explained = scores.sum(axis=0) @ np.linalg.lstsq(scores, np.ones(len(scores)), rcond=None)[0]
    return _chi2(explained, len(products), lag)


def sign_bias(standardised: Floats, residuals: Floats) -> Outcome:
    """Engle and Ng's joint test: do the sign and the size of the last shock still predict the next square?"""
    squares, last = standardised[1:] ** 2, residuals[:-1] / residuals.std()
    left = _residuals(squares, 1.0 * (last < 0), np.minimum(last, 0), np.maximum(last, 0))
    return _chi2(len(squares) * (1 - left.var() / squares.var()), 3)


def _bernoulli(hits: Any, misses: Any, chance: float | None = None) -> Any:
    share = hits / np.maximum(hits + misses, 1) if chance is None else chance
    return special.xlogy(hits, share) + special.xlogy(misses, 1 - share)


def _kupiec_ratio(breaches: Any, count: int, level: float) -> Any:
    return 2 * (_bernoulli(breaches, count - breaches) - _bernoulli(breaches, count - breaches, level))


def kupiec(breaches: int, count: int, level: float) -> Outcome:
    return _chi2(_kupiec_ratio(breaches, count, level), 1)


def exact_kupiec_p(breaches: int, count: int, level: float) -> float:
    """The binomial chance of so large a ratio. The chi-square rejects one right model in ten on 250 rows at 1%."""
    possible = np.arange(count + 1)
    ratios = _kupiec_ratio(possible, count, level)
    return min(float(stats.binom.pmf(possible, count, level)[ratios >= ratios[breaches] - 1e-9].sum()), 1.0)


def exact_runs_p(breached: np.ndarray) -> float:
    """The chance of so many breaches right after another, were their order random (Wald and Wolfowitz 1940)."""
    breaches, repeats = int(breached.sum()), int((breached[1:] & breached[:-1]).sum())
    return float(stats.hypergeom.sf(repeats - 1, len(breached), breaches - 1, breaches)) if repeats else 1.0


def independence(breached: np.ndarray) -> Outcome:
    """Christoffersen's test that a breach is no more likely after another."""
    after = [breached[1:][breached[:-1] == state] for state in (False, True)]
    apart = sum(_bernoulli(group.sum(), (~group).sum()) for group in after)
    return _chi2(2 * (apart - _bernoulli(breached[1:].sum(), (~breached[1:]).sum())), 1)


def conditional_coverage(breached: np.ndarray, level: float) -> Outcome:
    return _chi2(kupiec(int(breached.sum()), len(breached), level).stat + independence(breached).stat, 2)


def traffic_light(breaches: int, count: int, level: float) -> str:
    """Basel's zones: for 250 days at 1%, green up to 4 breaches and red from 10."""
    chance = special.bdtr(breaches, count, level)
    return "green" if chance < 0.95 or not breaches else "yellow" if chance < 0.9999 else "red"


def _newey_west_t(gap: Floats, lags: int) -> float:
    if not np.ptp(gap):
        return 0.0
    return float(gap.mean() / np.sqrt(long_run_variance(gap, lags) / len(gap)))


def diebold_mariano(loss: Floats, rival_loss: Floats) -> Outcome:
    """Negative where the first is the better. The variance is Newey and West's."""
    lags = min(int(4 * (len(loss) / 100) ** (2 / 9)), len(loss) - 1)
    stat = _newey_west_t(loss - rival_loss, lags)
    return Outcome(stat, float(2 * special.ndtr(-abs(stat))), lags)


def robust_diebold_mariano(loss: Floats, rival_loss: Floats) -> Outcome:
    """For few rows or slow losses: sqrt(n) lags, and a p that allows for the noise in their variance.

    This is fixed-b inference (Coroneo and Iacone 2020), in Sun's (2014) approximation by a t distribution.
    """
    width = int(len(loss) ** 0.5)
    stat, share = _newey_west_t(loss - rival_loss, width - 1), width / len(loss)
    bias = (np.exp(share) + 1 + share) / 2
    return Outcome(stat, float(2 * special.stdtr(1.5 / share, -abs(stat) / bias**0.5)), width - 1)


@dataclass(frozen=True)
class LossComparison:
    """Diebold-Mariano's usual figures, and the p that a verdict goes by."""

    stat: float
    p: float
    robust_p: float

    @staticmethod
    def of(loss: Floats, rival_loss: Floats) -> "LossComparison":
        usual = diebold_mariano(loss, rival_loss)
        return LossComparison(usual.stat, usual.p, robust_diebold_mariano(loss, rival_loss).p)

    @property
    def is_decided(self) -> bool:
        return self.robust_p < SIGNIFICANT
