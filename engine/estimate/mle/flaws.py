"""Telling a true optimum from a point that is high by accident, or where ln L has no upper limit.

A needle is a narrow spike of ln L, as where the mean equals one of the returns.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from engine.compiler.calculation import Calculation
from engine.estimate.kinks import lowest_power
from engine.estimate.problem import Problem
from engine.formula.equation import STATE_NAME
from engine.model.assembly import column_name, system_of
from engine.model.likelihood import Columns, Likelihood
from engine.model.structure import Structure
from engine.report import Floats

Flaw = Literal["collapsed", "not invertible", "filter not invertible", "needle"]
NUDGE, MOST_GROWTH = 1e-7, 1e3
"""In EGARCH fits to short real series, optima that many starts agree on stay below this growth; needles reach 1e9."""
FEWEST_WEIGHTY_ROWS = 15
MOST_ROUGHNESS = 0.1
"""In ln L. It can move an optimum by half a standard error. APARCH on real series passes it at a delta of about 0.4."""
STEEP_POWER = 0.35
"""Under it, the needles are so steep that even low ones decide the errors, and a fifth of that roughness is allowed."""
_PROBES = np.linspace(-0.8, 0.8, 17)
"""In standard errors of the mean."""


def flaw_at(problem: Problem, theta: Floats) -> Flaw | None:
    if collapsed(problem, theta):
        return "collapsed"
    if ma_not_invertible(problem, theta):
        return "not invertible"
    if filter_diverges(problem.structure, problem.likelihood.calculation, theta):
        return "filter not invertible"
    allowed = MOST_ROUGHNESS / (
        5 if lowest_power(problem.structure, problem.named(theta)) < STEEP_POWER else 1
    )
    return "needle" if across_the_mean(problem, theta)[1] > allowed else None


def unsound(problem: Problem, theta: Floats) -> bool:
    return flaw_at(problem, theta) is not None


def across_the_mean(problem: Problem, theta: Floats) -> tuple[float, float]:
    """The value at `theta` of a parabola through ln L along the mean, and the typical distance of ln L from it.

    Under a low power of |e|, ln L has a needle wherever the mean equals one of the returns.
    """
    structure, likelihood = problem.structure, problem.likelihood
    here = likelihood.value(theta)
    free = [name for name in structure.mean_names if name not in problem.feasible.fixed]
    if not free or lowest_power(problem.structure, problem.named(theta)) >= 1:
        return here, 0.0
    at, points = structure.names.index(free[0]), np.tile(theta, (len(_PROBES), 1))
    precision = np.sum(problem.defaults.variance / likelihood.variances()[0])
    points[:, at] += _PROBES * problem.defaults.sizes[at] / math.sqrt(precision)
    values = np.array([likelihood.value(point) for point in points]) - here
    if not np.isfinite(values).all():
        return here, math.inf
    parabola = np.polyval(np.polyfit(_PROBES, values, 2), _PROBES)
    return here + float(parabola[len(_PROBES) // 2]), float(np.sqrt(np.mean((values - parabola) ** 2)))


def ma_not_invertible(problem: Problem, theta: Floats) -> bool:
    """Residuals then grow with any error in the first of them, and ln L is a thicket of needles."""
    names = [f"theta{lag + 1}" for lag in range(problem.structure.mean.ma)]
    if set(names) <= problem.feasible.fixed.keys():
        return False
    return bool(np.abs(np.roots([1.0, *map(problem.named(theta).__getitem__, names)])).max() >= 1)


def filter_diverges(structure: Structure, calculation: Calculation, theta: Floats) -> bool:
    """Whether the variance filter is not invertible (Wintenberger, 2013), as with a negative alpha or a beta above 1.

    Its Lyapunov exponent is positive if a nudge to the first state has grown by the last row. One that grows
    a thousandfold on the way makes ln L as rough, wherever it ends. Any other recursion is judged in the same way.
    """
    for i, (name, is_state) in enumerate(_recursions(structure).items()):
        if not i or len(structure.equation.lines) > 1:
            calculation.loglik(theta)
        scale: Floats | float
        if not is_state:
            scale = float(np.abs(calculation.values(name)).mean()) or 1.0
        else:
            scale = 1.0 if structure.equation.left.op == "ln" else calculation.after_start_up(name).copy()
        with np.errstate(invalid="ignore"):
            moved = np.abs(calculation.response(name, NUDGE * np.ravel(scale)[0]))
            # A nudge that is only carried along, as by a beta of 1, has not grown.
            if not (moved[-1] <= 1.001 * moved[0] and (moved <= NUDGE * MOST_GROWTH * scale).all()):
                return True
    return False


@lru_cache(maxsize=256)
def _recursions(structure: Structure) -> dict[str, bool]:
    """The typed columns that ln L needs and that feed themselves, each with whether it is a variance's state."""
    system, equation = system_of(structure), structure.equation
    names = (STATE_NAME, *equation.columns, *["e"] * bool(equation.mean))
    found = {
        column_name(structure, name, k): name == STATE_NAME
        for name in names
        for k in range(structure.regimes)
    }
    return {name: found[name] for name in found if name in system.needed and name in system.recursions}


def collapsed(problem: Problem, theta: Floats) -> bool:
    likelihood = problem.likelihood
    likelihood.value(theta)
    if problem.structure.regimes > 1 and _rests_on_few_rows(problem, theta):
        return True
    rows = _densities_of_returns(likelihood)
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
    own = -math.inf
    if columns.regimes is not None and _is_density_of_returns(problem.structure):
        own = columns.regimes.log_density[:, top - len(rows)].max()
    return bool(rows[top] + nearby > math.log(20) or own + nearby > math.log(100))


def _is_density_of_returns(structure: Structure) -> bool:
    return not (structure.equation.measurements or structure.equation.has_own_likelihood)


def _densities_of_returns(likelihood: Likelihood) -> Floats:
    """In logs. Where a row's ln L is on some other scale, a normal density stands in for it."""
    if _is_density_of_returns(likelihood.structure):
        return likelihood.row_logliks()
    h, e = likelihood.variances(), likelihood.calculation.values("e")[-likelihood.n :]
    with np.errstate(all="ignore"):
        return np.nan_to_num(-0.5 * (np.log(2 * math.pi * h) + e**2 / h), nan=-np.inf).max(axis=0)


def _rests_on_few_rows(problem: Problem, theta: Floats) -> bool:
    """Whether a regime is so narrow that a handful of returns in it outweigh all others in placing the mean."""
    usual = problem.defaults.variance
    if not problem.likelihood.variances().min() < usual / 100:
        return False
    found = problem.likelihood.columns(theta).regimes
    assert found is not None
    weights = np.nansum(found.smoothed * usual / np.maximum(found.variance, 1e-100 * usual), axis=0)
    # Kish's effective number of rows. A true calm spell has many rows that weigh as much.
    return bool(weights.mean() > 10 and weights.sum() ** 2 < FEWEST_WEIGHTY_ROWS * (weights @ weights))


def share_on_zeros(y: Floats, columns: Columns) -> Floats:
    """For each regime, how much of its time is spent on returns of exactly zero."""
    if columns.regimes is None:
        return np.zeros(0)
    smoothed = np.nan_to_num(columns.regimes.smoothed)
    return smoothed[:, y == 0].sum(axis=1) / np.maximum(smoothed.sum(axis=1), 1.0)
