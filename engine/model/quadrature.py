"""Expectations over the error z, as weighted sums."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.distributions import Distribution
from engine.formula.expression import ONE, parameter, series
from engine.report import Floats

_MOST_POINTS = 2**14


@cache
def _half_line() -> tuple[Floats, Floats]:
    """Gauss-Legendre panels in ln w, finest where a density of unit variance bends."""
    edges = np.log(2.0) * np.r_[-40:-4:4, -4:0:1, 0:4:0.25, 4:8, 8:41:4]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    widths = np.diff(edges)[:, None] / 2
    w = np.exp(edges[:-1, None] + widths * (nodes + 1))
    return w.ravel(), (w * widths * weights).ravel()


@lru_cache(maxsize=16)
def _density(dist: Distribution) -> Tape:
    z = series("z")
    return record([dist.log_density(z, ONE)], [z, *map(parameter, dist.start)])


def log_density(dist: Distribution, shape: Mapping[str, float], z: Floats) -> Floats:
    shapes = np.tile([shape[name] for name in dist.start], (len(z), 1))
    return evaluate(_density(dist), np.column_stack([z, shapes]))[:, 0]


def quadrature(dist: Distribution, shape: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Points and weights for expectations over z, exact for 1, z and z^2. They split at 0 and at the mode."""
    w, widths = _half_line()
    mode = dist.centre(shape)
    z, weights = np.r_[min(mode, 0) - w, max(mode, 0) + w], np.r_[widths, widths]
    if mode:
        nodes, gaps = np.polynomial.legendre.leggauss(48)
        q = (nodes + 1) / 2
        z, weights = np.r_[z, mode * (1 - q**5)], np.r_[weights, abs(mode) * 2.5 * gaps * q**4]
    weights = weights * np.exp(log_density(dist, shape, z))
    # A t with nu near 2 keeps much of its variance beyond any grid; the outermost points stand in for it.
    far = np.abs(z) > 1e11
    if (tail := weights[far] @ z[far] ** 2) > 1e-12:
        weights[far] *= 1 + (1 - weights @ z**2) / tail
    z, weights = z[weights > 0], weights[weights > 0] / weights.sum()
    z = z - weights @ z
    return z / np.sqrt(weights @ z**2), weights


def independent(rules: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Points, a row each, and weights for independent errors, from a quadrature rule for each.

    Where the product of the rules is too large, they are equally likely quantiles shuffled against each other,
    with exactly the right means, variances and covariances.
    """
    if math.prod(len(z) for z, _ in rules) <= _MOST_POINTS:
        points, weights = (np.meshgrid(*parts) for parts in zip(*rules, strict=True))
        return np.column_stack([z.ravel() for z in points]), np.prod(weights, axis=0).ravel()
    size, rng = max(2**15 // len(rules), 8 * len(rules)), np.random.default_rng(0)
    sample = np.column_stack([rng.permutation(_quantiles(*rule, size)) for rule in rules])
    sample -= sample.mean(axis=0)
    factor = np.linalg.cholesky(sample.T @ sample / size)
    return sample @ np.linalg.inv(factor).T, np.full(size, 1 / size)


def _quantiles(z: Floats, weights: Floats, count: int) -> Floats:
    order = np.argsort(z)
    return np.interp(
        (np.arange(count) + 0.5) / count, np.cumsum(weights[order]) - weights[order] / 2, z[order]
    )


@cache
def normal_quadrature() -> tuple[Floats, Floats]:
    """Gauss-Hermite, for the error of a measurement."""
    z, weights = np.polynomial.hermite_e.hermegauss(16)
    return z, weights / weights.sum()
