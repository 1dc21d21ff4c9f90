"""Values that a model's lines work out from its parameters, with errors by the delta method."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.estimate.covariance import Hessian
from engine.estimate.problem import Problem
from engine.report import Floats

_STEP = 1e-4
"""In standard errors. A value may depend on a parameter through a whole column, so its slopes are differenced."""
_PINNED = 1e-5
"""A value that varies so much less than its parts is one that the constraints hold."""


class Derived(NamedTuple):
    value: float
    std_error: float | None = None
    robust_std_error: float | None = None


def derived_values(
    problem: Problem, theta: Floats, hessian: Hessian | None, unidentified: Collection[str]
) -> dict[str, Derived]:
    if not problem.structure.equation.derived:
        return {}
    values = problem.likelihood.derived(theta)
    if hessian is None:
        return {name: Derived(value) for name, value in values.items()}
    loose = np.isin(problem.feasible.free_names, [*unidentified])
    found = {}
    for (name, value), slopes in zip(values.items(), _jacobian(problem, theta, hessian.units), strict=True):
        errors = [_error(slopes, covariance, hessian.units) for covariance in hessian.covariances]
        known = 0 if slopes[loose].any() else 1 if hessian.from_scores else 2
        found[name] = Derived(value, *errors[:known])
    return found


def _jacobian(problem: Problem, theta: Floats, units: Floats) -> Floats:
    def at(move: Floats) -> Floats:
        return np.array([*problem.likelihood.derived(theta + move).values()])

    moves = np.eye(len(theta))[problem.feasible.free] * (_STEP * units)[:, None]
    with np.errstate(all="ignore"):
        return np.array([at(move) - at(-move) for move in moves]).T / (2 * _STEP * units)


def _error(slopes: Floats, covariance: Floats, units: Floats) -> float | None:
    with np.errstate(all="ignore"):
        error = math.sqrt(abs(slopes @ covariance @ slopes))
        return error if _PINNED * np.linalg.norm(slopes * units) < error < math.inf else None
