"""Simulated returns, from the same kernel as the likelihood."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.data.series import Series
from engine.formula.cache import kernel
from engine.formula.layout import ADVANCE, EXPOSE, RESIDUAL, RETURN, STATE, VARIANCE
from engine.model.likelihood import new_work
from engine.model.longrun import long_run
from engine.model.passes import Work, fill, run, set_coefficients
from engine.model.structure import Structure, check_regressors
from engine.report import Floats, InputError

BURN_IN = 500


@dataclass(frozen=True, eq=False)
class Simulated:
    y: Floats
    variance: Floats


@kernel
def _generate(work: Work, theta: Floats, first_variance: float, z: Floats) -> None:
    set_coefficients(work, theta, first_variance, False)
    fill(work.own[STATE][: work.lo], work.c[0])
    for t in range(work.lo, work.hi):
        run(work, work.variance, ADVANCE, 1, t, t + 1)
        run(work, work.variance, EXPOSE, 1, t, t + 1)
        y = work.shared[RESIDUAL, t] = math.sqrt(work.own[VARIANCE, t]) * z[t - work.lo]
        for j in range(len(work.terms)):
            y += theta[j] * work.shared[work.terms[j, 0], t - work.terms[j, 1]]
        work.shared[RETURN, t] = y


def simulate(structure: Structure, theta: Floats, like: Series, rng: np.random.Generator) -> Simulated:
    """As many returns as `like` has, driven by its regressors.

    The path starts at the long-run variance, or where there is none at the variance of `like`. Its first
    rows, with the regressors at their means, are dropped.
    """
    check_regressors(structure, like.x)
    count, extra = len(like.y), BURN_IN + structure.lost_rows

    def lengthened(columns: dict[str, Floats]) -> dict[str, Floats]:
        return {name: np.r_[np.full(extra, x.mean()), x] for name, x in columns.items()}

    frame = replace(
        like, y=np.zeros(extra + count), x=lengthened(dict(like.x)), mean_x=lengthened(dict(like.mean_x))
    )
    work = new_work(structure.starting("first"), frame)
    z = structure.dist.draw(rng, dict(zip(structure.names, theta, strict=True)), BURN_IN + count)
    first = long_run(structure, theta, like).variance or float(np.mean(like.y**2)) or 1.0
    _generate(work, theta, first, z)
    kept = slice(work.hi - count, work.hi)
    y, variance = work.shared[RETURN, kept].copy(), work.own[VARIANCE, kept].copy()
    if not (np.isfinite(y).all() and (variance > 0).all()):
        raise InputError("At these values the simulated variance explodes or turns negative. Change them.")
    return Simulated(y, variance)
