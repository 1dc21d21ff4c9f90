"""Start values for an ARMA mean, from a scan over the roots of its moving average.

Near white noise ln L has an optimum wherever the two sides nearly share a root, and near the unit circle those are
too narrow for random starts to find. Given the moving average the rest of the mean is a weighted regression, so
every place can be looked at.
"""

import math
from functools import lru_cache

import numpy as np

from engine.compiler.cache import kernel
from engine.estimate.problem import Problem
from engine.optimize.threads import Pause
from engine.report import Floats

_STEP, _NEIGHBOURS, _APART = 0.35, 0.36, 0.85
"""The grid's spacing in ln of the distance from the unit circle; and how `_near` neighbours are, and starts are not."""
_RANKED = 600
"""Hollows are looked for among so many of the lowest points."""
_MOST_CELLS, _CELLS_PER_CALL = 40_000_000, 4_000_000
"""Rows times points of the grid: in all, and between looks at Stop."""
_BLOCK = 64


def arma_starts(problem: Problem, theta: Floats, count: int, pause: Pause) -> Floats:
    """`theta` with the first two lags on each side, and the constant, at the best distinct places of the scan."""
    mean, n = problem.structure.mean, problem.likelihood.n
    roots = _grid(min(mean.ma, 2), min(n // 2, 500, max(_MOST_CELLS // (40 * n), 4)))
    moving = np.ascontiguousarray([-roots.sum(axis=1).real, roots.prod(axis=1).real])
    sums = _cross_products(*_regression(problem, theta), moving, pause)
    kept = [0, 1, 2][: 1 + min(mean.ar, 2)]
    normal, target = sums[:, kept][:, :, kept], sums[:, kept, 3]
    ridge = 1e-10 * normal * np.eye(len(kept)) + 1e-300 * np.eye(len(kept))
    fitted = np.linalg.solve(normal + ridge, target[:, :, None])[:, :, 0]
    best = _chosen(roots, sums[:, 3, 3] - (fitted * target).sum(axis=1), count)
    points = np.tile(theta, (len(best), 1))
    points[:, 1 : 1 + mean.ar + mean.ma] = 0.0
    points[:, : len(kept)] = fitted[best]
    points[:, 1 + mean.ar :][:, : min(mean.ma, 2)] = moving.T[best, : min(mean.ma, 2)]
    return points


@lru_cache(maxsize=16)
def _grid(order: int, longest_memory: int) -> np.ndarray:
    """Pairs of inverse roots, real or conjugate, closer together the nearer they lie to the unit circle."""
    gaps = np.exp(-np.arange(_STEP, math.log(longest_memory) + _STEP, _STEP))
    line = np.r_[gaps[::-1] - 1, 0.0, 1 - gaps]
    if order == 1:
        return np.column_stack([line, np.zeros(len(line))]).astype(complex)
    counts = np.ceil(math.pi * (1 - gaps) / (2 * _STEP * gaps)).astype(int)
    rings = [
        (1 - gap) * np.exp(1j * math.pi * (np.arange(k) + 0.5) / k)
        for gap, k in zip(gaps, counts, strict=True)
    ]
    upper, (low, high) = np.concatenate(rings), np.triu_indices(len(line))
    return np.vstack([np.column_stack([line[high], line[low]]), np.column_stack([upper, upper.conj()])])


def _regression(problem: Problem, theta: Floats) -> tuple[Floats, Floats]:
    """For each row: 1, the two returns before it and its own, less the regressors' part; and its weight."""
    structure, data, values = problem.structure, problem.data, problem.named(theta)
    found, lost = problem.likelihood.columns(theta), structure.lost_rows
    own = data.y - sum(values[f"b{i + 1}"] * x for i, x in enumerate(data.mean_x.values()))
    columns = np.column_stack([np.ones(len(own)), np.roll(data.y, 1), np.roll(data.y, 2), own])
    # Heavy-tailed errors pay less heed to a large residual, about as a t with 6 degrees of freedom does.
    heed = 1 / (1 + found.standardised**2 / 4) if structure.dist.fat_tailed else 1.0
    return np.ascontiguousarray(columns[lost:]), np.nan_to_num(heed / found.variance)[lost:]


def _cross_products(columns: Floats, weights: Floats, moving: Floats, pause: Pause) -> Floats:
    """For each moving average, the weighted products of the columns after its inverse has filtered them."""
    count, each = moving.shape[1], max(_CELLS_PER_CALL // len(columns) // _BLOCK, 1) * _BLOCK
    sums = np.zeros((count, 4, 4))
    for at in range(0, count, each):
        _scan(columns, weights, moving, at, min(at + each, count), np.zeros((26, _BLOCK)), sums)
        pause()
    return sums


@kernel
def _scan(
    columns: Floats, weights: Floats, moving: Floats, lo: int, hi: int, cells: Floats, sums: Floats
) -> None:
    """`cells` has a place for each of a block of points: two rows of filtered values by turns, then 16 sums."""
    for first in range(lo, hi, _BLOCK):
        size = min(_BLOCK, hi - first)
        for k in range(_BLOCK):
            for row in range(24):
                cells[row, k] = 0.0
            cells[24, k], cells[25, k] = moving[0, first + k % size], moving[1, first + k % size]
        for t in range(len(columns)):
            new, last = 4 * (t & 1), 4 - 4 * (t & 1)
            for i in range(4):
                value, weight = columns[t, i], weights[t]
                for k in range(_BLOCK):
                    cells[new + i, k] = (
                        value - cells[24, k] * cells[last + i, k] - cells[25, k] * cells[new + i, k]
                    )
                for j in range(i + 1):
                    for k in range(_BLOCK):
                        cells[8 + 4 * i + j, k] += weight * cells[new + i, k] * cells[new + j, k]
        for k in range(size):
            for i in range(4):
                for j in range(i + 1):
                    sums[first + k, i, j] = sums[first + k, j, i] = cells[8 + 4 * i + j, k]


def _chosen(roots: np.ndarray, losses: Floats, count: int) -> list[int]:
    """The lowest hollows, and as many more of the lowest points, well spread.

    Most low points only lead out of the unit circle. Some are kept, since the variance answers to the mean too,
    and makes small optima that a regression cannot see.
    """
    order = np.argsort(losses)[:_RANKED]
    near = _near(roots[order, None], roots[order], _NEIGHBOURS)
    inside = np.abs(roots[order]).max(axis=1) < np.abs(roots).max() - 1e-9
    found = order[(near.argmax(axis=1) == np.arange(len(order))) & inside][:count].tolist()
    left = np.nan_to_num(losses, nan=np.inf)
    for step in range(2 * count):
        if step == len(found):
            found.append(int(left.argmin()))
        left[_near(roots, roots[found[step]], _APART)] = np.inf
        if np.isinf(left).all():
            break
    return found


def _near(a: np.ndarray, b: np.ndarray, distance: float) -> np.ndarray:
    """By the pseudo-hyperbolic distance of the unit disc, for both roots."""
    return (np.abs(a - b) < distance * np.abs(1 - a * b.conj())).all(axis=-1)
