"""Small dense quadratic programs, by the dual active-set method of Goldfarb and Idnani.

It is compiled, with no calls into LAPACK, so that a whole local search runs without Python or the GIL.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.compiler.cache import allocating, kernel, routine
from engine.compiler.runtime import add, dot, fill
from engine.report import Floats, Ints


@kernel
def cholesky(matrix: Floats, lower: Floats) -> bool:
    """Fill `lower` with the factor. False if the matrix is not safely positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j] - dot(lower[i][:j], lower[j][:j])
            if i > j:
                lower[i, j] = rest / lower[j, j]
            elif 1e-15 * matrix[i, i] < rest < math.inf:
                lower[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@routine
def _whiten(lower: Floats, vector: Floats, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = (vector[i] - dot(lower[i][:i], result[:i])) / lower[i, i]


@routine
def _split(normals: Floats, active: Ints, count: int, basis: Floats, parts: Floats) -> float:
    """Write normal `active[count]` as a mix of the active ones before it, plus a rest at right angles.

    Leaves the mix in `parts[count]` and the rest in `basis[count]`; returns the rest's squared length.
    """
    for i in range(count + 1):
        fill(basis[i], 0.0)
        fill(parts[i], 0.0)
        add(basis[i], 1.0, normals[active[i]])
        for again in range(2 * i):
            j = again % i
            share = dot(basis[i], basis[j]) / dot(basis[j], basis[j])
            add(basis[i], -share, basis[j])
            add(parts[i], -share, parts[j])
            parts[i, j] += share
    return dot(basis[count], basis[count])


@routine
def _most_broken(normals: Floats, slack: Floats, equal: NDArray[np.bool_], w: Floats, used: Ints) -> int:
    worst, found = 0.0, -1
    for i in range(len(slack)):
        gap = slack[i] + dot(normals[i], w)
        gap = abs(gap) if equal[i] else -gap
        if gap > 1e-13 and not used[i]:
            distance = gap / math.sqrt(dot(normals[i], normals[i]))
            if distance > worst:
                worst, found = distance, i
    return found


@allocating
def _nearest(
    normals: Floats, slack: Floats, equal: NDArray[np.bool_], w: Floats, multipliers: Floats
) -> bool:
    """Move `w` the least distance that satisfies `slack + normals @ w >= 0`."""
    size, count, entering = len(w), 0, -1
    active, used = np.zeros(size + 1, np.int64), np.zeros(len(slack), np.int64)
    basis, parts = np.zeros((size + 1, size)), np.zeros((size + 1, size + 1))
    for _ in range(20 * (size + len(slack))):
        if entering < 0:
            entering = _most_broken(normals, slack, equal, w, used)
            if entering < 0:
                return True
        active[count] = entering
        gap = slack[entering] + dot(normals[entering], w)
        sign = -1.0 if gap > 0.0 and equal[entering] else 1.0
        rest = _split(normals, active, count, basis, parts)
        independent = count < size and rest > 1e-22 * dot(normals[entering], normals[entering])
        length, leaving = abs(gap) / rest if independent else math.inf, -1
        for j in range(count):
            rate = sign * parts[count, j]
            if rate > 0.0 and not equal[active[j]] and multipliers[active[j]] / rate < length:
                length, leaving = multipliers[active[j]] / rate, j
        if not length < math.inf:
            return False
        if independent:
            add(w, sign * length, basis[count])
        for j in range(count):
            multipliers[active[j]] -= sign * length * parts[count, j]
        multipliers[entering] += sign * length
        if leaving < 0:
            used[entering], count, entering = 1, count + 1, -1
        else:
            used[active[leaving]], multipliers[active[leaving]], count = 0, 0.0, count - 1
            active[leaving] = active[count]
    return False


@allocating
def solve(
    lower: Floats,
    gradient: Floats,
    rows: Floats,
    slack: Floats,
    equal: NDArray[np.bool_],
    step: Floats,
    multipliers: Floats,
) -> bool:
    """Maximise `gradient @ step - step @ B @ step / 2`, where B = `lower @ lower.T`.

    It is subject to `slack + rows @ step >= 0`, or `== 0` where `equal`. `multipliers` gets the Lagrange multipliers.
    False if no step satisfies them all.
    """
    normals = np.zeros((len(slack), len(step)))
    for i in range(len(slack)):
        _whiten(lower, rows[i], normals[i])
    _whiten(lower, gradient, step)
    fill(multipliers, 0.0)
    found = _nearest(normals, slack, equal, step, multipliers)
    for i in range(len(step) - 1, -1, -1):
        step[i] /= lower[i, i]
        add(step[:i], -step[i], lower[i][:i])
    return found
