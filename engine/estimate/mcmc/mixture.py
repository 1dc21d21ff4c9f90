"""A mixture of multivariate t densities fitted to earlier draws, to propose new ones from.

After Hoogerheide, Opschoor and van Dijk (2012), and Giordani and Kohn (2010); fitted by the EM algorithm of Peel
and McLachlan (2000).
"""

from typing import NamedTuple

import numpy as np

from engine.optimize.threads import Pause
from engine.report import Floats

DEGREES = 6.0
"""Tails heavier than the posterior's, or a chain would stick wherever it reached further than the mixture."""
COMPONENTS, EM_STEPS = 18, 12
"""Regime models have several modes, joined by curved ridges. A proposal need not be fitted closely."""
BORROWED = 0.05
"""Each component borrows this share of an average one's draws from the others, so that none collapses."""
WIDE_WEIGHT = 0.1
"""Of one more component that is wider than all the draws, to find what they have missed (Hesterberg, 1995)."""


class Mixture(NamedTuple):
    """Each array has a row for each component."""

    degrees: float
    weights: Floats
    centres: Floats
    factors: Floats
    """Cholesky factors of the scale matrices."""
    inverse_factors: Floats
    log_constants: Floats
    """ln of the weight times the density at the centre, up to a common constant."""


def mixture_of(weights: Floats, centres: Floats, scales: Floats) -> Mixture:
    # The ridge is for draws that never moved.
    factors = np.linalg.cholesky(scales + 1e-12 * np.eye(centres.shape[1])).astype(float)
    log_constants = np.log(weights) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(DEGREES, weights, centres, factors, np.linalg.inv(factors), log_constants)


def fit_mixture(points: Floats, pause: Pause) -> Mixture:
    """It starts from consecutive stretches of `points`, in which a chain has stayed in one neighbourhood."""
    count, size = points.shape
    shares = (np.arange(count) * COMPONENTS // count == np.arange(COMPONENTS)[:, None]).astype(float)
    weights, centres, scales = _maximisation(points, shares, np.ones_like(shares))
    for _ in range(EM_STEPS):
        expected = _expectation(points, mixture_of(weights, centres, scales))
        weights, centres, scales = _maximisation(points, *expected)
        pause()
    return mixture_of(
        np.r_[(1 - WIDE_WEIGHT) * weights, WIDE_WEIGHT],
        np.vstack([centres, points.mean(axis=0)]),
        np.concatenate([scales, 2 * np.cov(points.T).reshape(1, size, size)]),
    )


def _expectation(points: Floats, mixture: Mixture) -> tuple[Floats, Floats]:
    """By component and point: the component's share of the point, and how much a point that far out counts."""
    whitened = (points - mixture.centres[:, None]) @ mixture.inverse_factors.mT
    distances, power = np.einsum("kij,kij->ki", whitened, whitened), DEGREES + points.shape[1]
    logs = mixture.log_constants[:, None] - power / 2 * np.log1p(distances / DEGREES)
    shares = np.exp(logs - logs.max(axis=0)) + 1e-12
    return shares / shares.sum(axis=0), power / (DEGREES + distances)


def _maximisation(points: Floats, shares: Floats, closeness: Floats) -> tuple[Floats, Floats, Floats]:
    pull, borrowed = shares * closeness, BORROWED / COMPONENTS
    centres = pull @ points / pull.sum(axis=1, keepdims=True)
    gaps = points - centres[:, None]
    scatter = (gaps * pull[:, :, None]).mT @ gaps / len(points)
    weights = shares.mean(axis=1) + borrowed
    scales = (scatter + borrowed * scatter.sum(axis=0)) / weights[:, None, None]
    return weights / weights.sum(), centres, scales
