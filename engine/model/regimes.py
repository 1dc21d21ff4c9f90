"""What the filter found about the regimes, and putting regimes in another order."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.calculation import Calculation
from engine.model import transitions
from engine.model.structure import Structure
from engine.report import Floats, Ints


@dataclass(frozen=True, eq=False)
class RegimeColumns:
    """One row per regime, one column per return."""

    variance: Floats
    log_density: Floats
    predicted: Floats
    filtered: Floats
    smoothed: Floats
    path: Floats
    """The most likely sequence of regimes, counted from 1."""
    path_score: Floats
    """ln of the chance of the best sequence that ends in each regime, from which `path` is read backwards."""
    next_predicted: Floats
    next_variance: Floats
    transition: Floats
    stationary: Floats

    @property
    def durations(self) -> Floats:
        with np.errstate(divide="ignore"):
            return 1 / (1 - np.diag(self.transition))


def regime_columns(
    calculation: Calculation, variances: Floats, log_density: Floats, length: int
) -> RegimeColumns:
    """Of the last evaluation. `variances` go on to the next row. Rows that do not count are NaN."""
    (transition, first), predicted = calculation.chain(), calculation.predicted()
    path, came_from = np.zeros(log_density.shape[1], np.int64), np.zeros(log_density.shape, np.int64)
    with np.errstate(all="ignore"):
        _viterbi(score := log_density.copy(), np.log(transition), np.log(first), came_from, path)
    conditioning = np.tile(first[:, None], variances.shape[1] - predicted.shape[1])
    return RegimeColumns(
        variance=padded(variances[:, :-1], length),
        log_density=padded(log_density, length),
        predicted=padded(np.hstack([conditioning, predicted[:, :-1]]), length),
        filtered=padded(calculation.filtered(), length),
        smoothed=padded(calculation.smoothed(), length),
        path=padded(path.astype(np.float64) + 1, length),
        path_score=padded(score, length),
        next_predicted=predicted[:, -1].copy(),
        next_variance=variances[:, -1].copy(),
        transition=transition,
        stationary=first,
    )


def padded(values: Floats, length: int) -> Floats:
    """A copy with NaN in front, to `length` columns."""
    return np.concatenate([np.full((*values.shape[:-1], length - values.shape[-1]), np.nan), values], axis=-1)


@kernel
def _viterbi(score: Floats, log_transition: Floats, log_first: Floats, came_from: Ints, path: Ints) -> None:
    count, length = score.shape
    for t in range(length):
        for k in range(count):
            best = log_first[k] if t == 0 else -np.inf
            for j in range(count if t else 0):
                if score[j, t - 1] + log_transition[j, k] > best:
                    best, came_from[k, t] = score[j, t - 1] + log_transition[j, k], j
            score[k, t] += best
    for k in range(count):
        if score[k, length - 1] > score[path[length - 1], length - 1]:
            path[length - 1] = k
    for t in range(length - 1, 0, -1):
        path[t - 1] = came_from[path[t], t]


@lru_cache(maxsize=256)
def places(structure: Structure) -> Ints:
    """Row k says where regime k's one-regime parameters are among all the parameters."""
    names, regimes = structure.names, range(structure.regimes)
    found = [[names.index(structure.in_regime(name, k)) for name in structure.single.names] for k in regimes]
    return np.array(found, dtype=np.int64)


def transition_matrices(structure: Structure, points: Floats) -> Floats:
    count = structure.regimes
    matrices = np.zeros((len(points), count, count))
    for name, (i, j) in transitions.cells(count).items():
        matrices[:, i, j] = points[:, structure.names.index(name)]
    for i in range(count):
        matrices[:, i, transitions.implied(count, i)] = 1 - matrices[:, i].sum(axis=1)
    return matrices


def assembled(structure: Structure, singles: Floats, matrices: Floats) -> Floats:
    """Points from one-regime parameters, indexed [point, regime], and transition matrices."""
    points = np.zeros((len(singles), len(structure.names)))
    for k in reversed(range(structure.regimes)):
        points[:, places(structure)[k]] = singles[:, k]
    for name, (i, j) in transitions.cells(structure.regimes).items():
        points[:, structure.names.index(name)] = matrices[:, i, j]
    return points


def reordered(structure: Structure, points: Floats, orders: Ints) -> Floats:
    """The same models with other labels: in each point, regime k becomes what regime `orders[k]` was."""
    each = np.arange(len(points))[:, None]
    matrices = transition_matrices(structure, points)[
        each[:, :, None], orders[:, :, None], orders[:, None, :]
    ]
    return assembled(structure, points[:, places(structure)][each, orders], matrices)
