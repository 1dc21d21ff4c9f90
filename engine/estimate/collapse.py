"""Telling a true peak from a spike: where a density shrinks onto single returns, or a recursion is erratic."""

import math

import numpy as np

from engine.estimate.problem import Problem
from engine.formula import layout
from engine.model import passes
from engine.model.likelihood import Columns
from engine.model.structure import Structure
from engine.report import Floats

NUDGE, MOST_GROWTH = 1e-9, 1e3
"""In EGARCH fits to short real series, peaks that many starts agree on stay below this growth; needles reach 1e9."""


def unsound(problem: Problem, theta: Floats) -> bool:
    return (
        not_invertible(problem, theta)
        or erratic(problem.structure, problem.likelihood.work, theta)
        or collapsed(problem, theta)
    )


def not_invertible(problem: Problem, theta: Floats) -> bool:
    """Residuals then grow with any error in the first of them, and ln L is a thicket of needles."""
    names = [f"theta{lag + 1}" for lag in range(problem.structure.mean.ma)]
    if set(names) <= problem.region.fixed.keys():
        return False
    return bool(np.abs(np.roots([1.0, *map(problem.named(theta).__getitem__, names)])).max() >= 1)


def erratic(structure: Structure, work: passes.Work, theta: Floats) -> bool:
    """Whether a nudge to the first variance grows from row to row, as it can with a negative alpha or a beta above 1."""
    passes.loglik(work, theta, theta, False)
    own = work.own.reshape(len(work.own), work.regimes, -1)
    h, first = own[layout.VARIANCE, :, work.lo : work.hi], own[layout.STATE, :, work.head - 1]
    before = h.copy()
    first += NUDGE * (1 if structure.equation.left.op == "ln" else first)
    for k in range(work.regimes):
        passes.run(work, work.variance, layout.ADVANCE, k, 1, work.head, work.hi)
        passes.run(work, work.variance, layout.EXPOSE, k, 1, work.lo, work.hi)
    with np.errstate(invalid="ignore"):
        return not (np.abs(h - before) <= NUDGE * MOST_GROWTH * before).all()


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
    nearby = math.log(np.median(sizes[moving[max(at - 10, 0) : at + 10]]))
    # A rare regime's spike is diluted by its small chance, so its own density is judged too.
    own = -math.inf if columns.regimes is None else columns.regimes.log_density[:, top - len(rows)].max()
    return bool(rows[top] + nearby > math.log(20) or own + nearby > math.log(100))


def share_on_zeros(y: Floats, columns: Columns) -> Floats:
    """For each regime, how much of its time is spent on returns of exactly zero."""
    if columns.regimes is None:
        return np.zeros(0)
    smoothed = np.nan_to_num(columns.regimes.smoothed)
    return smoothed[:, y == 0].sum(axis=1) / np.maximum(smoothed.sum(axis=1), 1.0)
