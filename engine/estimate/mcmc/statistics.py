"""Statistics of Markov chain draws. Each takes one parameter's draws, with a row per chain."""

import math

import numpy as np

from engine.report import Floats


def hpd(draws: Floats, level: float) -> tuple[float, float]:
    """Chen and Shao's interval: the shortest that holds `level` of the draws."""
    ordered = np.sort(draws, axis=None)
    span = min(int(level * len(ordered)), len(ordered) - 1)
    low = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[low]), float(ordered[low + span])


def autocorrelations(draws: Floats) -> Floats:
    """Averaged over the chains, each about its own mean. A chain that never moves is wholly correlated."""
    length = draws.shape[1]
    if not np.ptp(draws, axis=1).any():
        return np.ones(length)
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 1 << (2 * length - 1).bit_length())
    covariances = np.fft.irfft((spectrum * spectrum.conj()).real.sum(axis=0))[:length]
    return covariances / covariances[0]


def iact(draws: Floats) -> float:
    """The integrated autocorrelation time, summed over Sokal's window: the first that is five times the sum."""
    times = 2 * np.cumsum(autocorrelations(draws)) - 1
    wide_enough = np.flatnonzero(np.arange(len(times)) >= 5 * times)
    # The sum over all lags is zero by construction, so a window past the middle only says "too short".
    time = times[wide_enough[0]] if len(wide_enough) and wide_enough[0] < len(times) / 2 else times.max()
    return float(min(max(time, 1.0), len(times)))


def rhat(draws: Floats) -> float:
    """The rank-normalised, folded split R-hat of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).

    Ranks make it work for heavy tails, and folding about the median makes it see chains that differ in spread.
    """
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    if not np.ptp(halves, axis=1).any():
        return math.inf
    return max(_scale_reduction(_normal_scores(x)) for x in (halves, np.abs(halves - np.median(halves))))


def _normal_scores(draws: Floats) -> Floats:
    """Equal draws, which every rejection makes, share their average rank."""
    from scipy.special import ndtri

    _, places, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places].reshape(draws.shape)


def _scale_reduction(draws: Floats) -> float:
    length = draws.shape[1]
    within, between = draws.var(axis=1, ddof=1).mean(), draws.mean(axis=1).var(ddof=1)
    return math.sqrt((length - 1) / length + between / within) if within else math.inf
