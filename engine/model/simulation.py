"""Simulated returns, from the same kernel as the likelihood."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.layout import ADVANCE, EXPOSE, RESIDUAL, RETURN, STATE, VARIANCE
from engine.compiler.runtime import Work, fill, offset, run, set_coefficients
from engine.data.series import Series
from engine.message import msg
from engine.model.likelihood import new_work
from engine.model.longrun.figures import long_runs
from engine.model.regimes import places
from engine.model.structure import Structure, check_regressors
from engine.report import Floats, InputError, Ints

BURN_IN = 500


@dataclass(frozen=True, eq=False)
class Simulated:
    y: Floats
    variance: Floats
    """Of the regime in force."""
    regime: Ints
    """Counted from 1."""


@kernel
def _generate(
    work: Work, theta: Floats, first_variance: float, z: Floats, chance: Floats, regime: Ints
) -> None:
    """`z` has a row of draws for each regime; `chance` decides which regime follows which."""
    set_coefficients(work, theta, first_variance, False)
    count = work.regimes
    for k in range(count):
        fill(work.own[STATE][offset(work, k) :][: work.lo], work.c[k * work.each])
    for i in range(work.hi - work.lo):
        t, left = work.lo + i, chance[i]
        chances = count * (work.each + (regime[i - 1] if i else count))
        for k in range(count):
            run(work, work.variance, ADVANCE, k, 1, t, t + 1)
            run(work, work.variance, EXPOSE, k, 1, t, t + 1)
            if k < count - 1:
                left -= work.c[chances + k]
                regime[i] += left > 0.0
        y = work.shared[RESIDUAL, t] = (
            math.sqrt(work.own[VARIANCE][offset(work, regime[i]) :][t]) * z[regime[i], i]
        )
        for j in range(len(work.terms)):
            y += theta[j] * work.shared[work.terms[j, 0], t - work.terms[j, 1]]
        work.shared[RETURN, t] = y


def first_variance_of(structure: Structure, theta: Floats, like: Series) -> float:
    """The steady level, or where there is none the variance of `like`."""
    return long_runs(structure, theta, like)[0].steady.level or float(np.mean(like.y**2)) or 1.0


def simulate(
    structure: Structure, theta: Floats, like: Series, rng: np.random.Generator, first: float | None = None
) -> Simulated:
    """As many returns as `like` has, driven by its regressors.

    The path starts at the variance `first`, by default `first_variance_of`. Its first rows, with the regressors
    at their means, are dropped.
    """
    check_regressors(structure, like.x)
    count, extra = len(like.y), BURN_IN + structure.lost_rows

    def lengthened(columns: dict[str, Floats]) -> dict[str, Floats]:
        return {name: np.r_[np.full(extra, x.mean()), x] for name, x in columns.items()}

    frame = replace(
        like, y=np.zeros(extra + count), x=lengthened(dict(like.x)), mean_x=lengthened(dict(like.mean_x))
    )
    work = new_work(structure.starting("first"), frame)
    shapes = [dict(zip(structure.single.names, theta[place], strict=True)) for place in places(structure)]
    z = np.array([structure.dist.draw(rng, shape, BURN_IN + count) for shape in shapes])
    first = first or first_variance_of(structure, theta, like)
    regime = np.zeros(BURN_IN + count, np.int64)
    _generate(work, theta, first, z, rng.random(BURN_IN + count), regime)
    kept, regime = np.arange(work.hi - count, work.hi), regime[BURN_IN:]
    y, variance = work.shared[RETURN, kept], work.own[VARIANCE].reshape(structure.regimes, -1)[regime, kept]
    if not (np.isfinite(y).all() and (variance > 0).all()):
        raise InputError(
            msg("At these values the simulated variance explodes or turns negative. Change them.")
        )
    return Simulated(y, variance, regime + 1)
