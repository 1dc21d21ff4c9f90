"""Telling a true peak from a spike: ln L has no upper limit where a density can shrink onto single returns."""

import math

import numpy as np

from engine.estimate.problem import Problem
from engine.model.likelihood import Columns
from engine.report import Floats


def unsound(problem: Problem, theta: Floats) -> bool:
    return not_invertible(problem, theta) or collapsed(problem, theta)


def not_invertible(problem: Problem, theta: Floats) -> bool:
    """Residuals then grow with any error in the first of them, and ln L is a thicket of needles."""
    names = [f"theta{lag + 1}" for lag in range(problem.structure.mean.ma)]
    if set(names) <= problem.region.fixed.keys():
        return False
    return bool(np.abs(np.roots([1.0, *map(problem.named(theta).__getitem__, names)])).max() >= 1)


def collapsed(problem: Problem, theta: Floats) -> bool:
    likelihood = problem.likelihood
    likelihood.value(theta)
    rows = likelihood.row_logliks()
    top = int(np.argmax(rows))
    if rows[top] + math.log(problem.defaults.variance) / 2 < 1:
        return False
    columns = likelihood.columns(theta)
    sizes = np.abs(columns.residual[-len(rows) :])
    moving = np.flatnonzero(sizes > 1e-6 * math.sqrt(problem.defaults.variance))
    if not len(moving) or (share_on_zeros(problem.data.y, columns) > 0.5).any():
        return True
    # No honest density is this much higher than one over the size of the residuals nearby.
    at = int(np.searchsorted(moving, top))
    return bool(rows[top] + math.log(np.median(sizes[moving[max(at - 10, 0) : at + 10]])) > math.log(20))


def share_on_zeros(y: Floats, columns: Columns) -> Floats:
    """For each regime, how much of its time is spent on returns of exactly zero."""
    if columns.regimes is None:
        return np.zeros(0)
    smoothed = np.nan_to_num(columns.regimes.smoothed)
    return smoothed[:, y == 0].sum(axis=1) / np.maximum(smoothed.sum(axis=1), 1.0)
