"""Tests that go by running sums: KPSS for a series' mean, and Nyblom's for a model's parameters."""

import numpy as np

from engine.analysis.checks.hypotheses import Outcome, autocorrelations, long_run_variance
from engine.report import Floats

_KPSS_CRITICAL = {"1%": 0.739, "5%": 0.463, "10%": 0.347}
"""Table 1 of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""


def cramer_von_mises_tail(stat: float, df: int) -> float:
    """The chance that `df` squared Brownian bridges integrate to more than `stat`.

    Tables give a few points of it. This inverts the characteristic function, (s / sinh s)^(df/2) with
    s^2 = -2it, by Davies' (1973) sum.
    """
    beyond = df + 10.0  # No chance is left out there.
    step = np.pi / beyond
    t = np.arange(step / 2, 3000, step)
    s = np.sqrt(-2j * t)
    log_cf = df / 2 * (np.log(2 * s) - s - np.log(1 - np.exp(-2 * s)))
    tail = 0.5 + step / np.pi * np.sum(np.exp(log_cf - 1j * t * min(stat, beyond)).imag / t)
    return float(np.clip(tail, 0, 1))


def _automatic_lags(values: Floats) -> int:
    """Hobijn, Franses and Ooms (2004)."""
    count = len(values)
    near = autocorrelations(values, int(count ** (2 / 9)))
    reach = 2 * np.arange(1, len(near) + 1) @ near / (1 + 2 * near.sum())
    return int(min(1.1447 * (reach**2 * count) ** (1 / 3), count - 1))


def kpss(values: Floats, lags: int | None) -> Outcome:
    """Around a constant. statsmodels cuts its p off at 0.01 and 0.1, which a verdict cannot go by."""
    y, count = (values - values.mean()) / values.std(), len(values)
    lags = lags or _automatic_lags(y)
    stat = float(np.sum(y.cumsum() ** 2) / count**2 / long_run_variance(y, lags))
    return Outcome(stat, cramer_von_mises_tail(stat, 1), lags, critical=_KPSS_CRITICAL)


def nyblom(scores: Floats) -> Outcome:
    """`scores` has a row for each parameter.

    They are centred. That changes nothing at a free optimum, and keeps a binding limit from passing for drift.
    """
    centred = scores - scores.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1)
    if not (np.isfinite(sizes).all() and sizes.any()):
        return Outcome(np.nan, np.nan)
    _, spreads, axes = np.linalg.svd(centred[sizes > 0] / sizes[sizes > 0, None], full_matrices=False)
    # In these axes the scores' outer product is the identity. Parameters that act alike count once.
    axes = axes[spreads > 1e-6]
    stat = float(np.sum(axes.cumsum(axis=1) ** 2) / scores.shape[1])
    return Outcome(stat, cramer_von_mises_tail(stat, len(axes)))
