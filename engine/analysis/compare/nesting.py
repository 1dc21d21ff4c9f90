"""Whether one model is a special case of another, so that a likelihood-ratio test applies.

No table of families could cover typed formulas. Instead the larger model is asked to reproduce the smaller
one's residuals and variances on shuffled rows, which it can do exactly only if it contains it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import optimize, special

from engine.analysis.advice import variance_orders
from engine.analysis.compare.criteria import covered
from engine.data.series import Series
from engine.estimate.mle.result import FIXED, Fit
from engine.estimate.problem import Problem, pose
from engine.estimate.significance import may_be_zero, weakly_identified
from engine.model import transitions
from engine.model.assembly import DENSITY, RETURNS_PART, column_name
from engine.model.likelihood import calculation_of
from engine.report import Floats

_ROWS, _SETTLING_ROWS, _NEAR = 60, 700, 1e-4
"""So many rows are compared, after enough for two start-ups to be forgotten."""


@dataclass(frozen=True)
class RatioTest:
    stat: float
    df: int
    p: float
    approximate: bool
    """Under the smaller model a parameter is on a bound, or is not identified."""
    identified: bool
    """If not, chance alone often gives a small p (Davies 1987), and there is no verdict."""
    robust_p: float
    """Allowing for errors that do not follow the chosen distribution."""


def likelihood_ratio(first: Fit, second: Fit) -> RatioTest | None:
    small, large = sorted((first, second), key=lambda fit: fit.k)
    alike = (small.structure.regimes, small.structure.init) == (large.structure.regimes, large.structure.init)
    if not (
        alike
        and covered(small) == covered(large)
        and small.k < large.k
        and small.converged
        and large.converged
    ):
        return None
    if (place := _nested(small, large)) is None:
        return None
    identified = place != "flat" and not weakly_identified(small) and not _common_factor(small, large)
    # A limit that binds in both fits acts as an equality in both, and leaves the test as it is.
    inner, outer = (sum(limit.relation != "=" for limit in fit.limits) for fit in (small, large))
    on_a_bound = place == "bound" or inner > outer
    stat, df = max(2 * (large.loglik - small.loglik), 0.0), large.k - small.k
    p, robust_p = special.chdtrc(df, [stat, stat / _inflation(small, large)]).tolist()
    return RatioTest(stat, df, p, on_a_bound or not identified, identified, robust_p)


def _estimated(fit: Fit) -> set[str]:
    return {name for name in fit.params if fit.no_error.get(name) != FIXED}


def _common_factor(small: Fit, large: Fit) -> bool:
    """Whether the larger model can be the smaller with any one factor on both sides of an equation.

    So it is when lags of both kinds are added: AR and MA terms, or shocks and variances. Adding one kind is
    as bad if the last lag of the other may be zero.
    """
    mean, inner, outer = large.structure.mean, _estimated(small), _estimated(large)
    last = {f"phi{mean.ar}", f"theta{mean.ma}"}
    in_mean = last <= outer and not last <= inner and all(may_be_zero(small, name) for name in last)
    orders = zip(variance_orders(small.structure), variance_orders(large.structure), strict=True)
    return in_mean or all(before < after for before, after in orders)


def _inflation(small: Fit, large: Fit) -> float:
    """How much larger than a chi-square the ratio runs: robust over usual variances (Rao and Scott 1984).

    It is taken over the added parameters, or over all where the names do not tell which those are.
    """
    ratios = {
        name: (robust / usual) ** 2
        for name, usual in large.std_errors.items()
        if usual and (robust := large.robust_std_errors[name])
    }
    added = [ratios[name] for name in ratios if name not in _estimated(small)]
    return max(float(np.mean(added or [*ratios.values()] or [1.0])), 1.0)


def _nested(small: Fit, large: Fit) -> Literal["inside", "bound", "flat"] | None:
    """Where the smaller model lies in the larger, if at all. It is flat where many values give it."""
    inner, outer = pose(small.model, small.data), pose(large.model, large.data)
    rng = np.random.default_rng(0)
    # A typical point of the smaller model: its estimate might have a zero by chance.
    point = inner.start.copy()
    point[inner.feasible.free] = (
        (small.theta + inner.defaults.values) / 2 * rng.uniform(0.85, 0.95, len(point))
    )[inner.feasible.free]
    point[inner.feasible.free] += 0.003 * inner.feasible.constraint_set.sizes
    if (theta := inner.feasible.nearest(point)) is None or (
        known := _shared_values(inner, theta, outer)
    ) is None:
        return None
    start = outer.vector(outer.named(outer.defaults.values) | known)
    held = np.array([name in {*known, *outer.feasible.fixed} for name in outer.structure.names])
    if (found := _reproduce(inner, theta, outer, start, held)) is None:
        return None
    embedded, flat = found
    if any(
        abs(embedded[outer.structure.names.index(name)] - value) > 1e-12
        for name, value in outer.feasible.fixed.items()
    ):
        return None
    slack = outer.feasible.linearised(embedded)[1]
    if (np.where(outer.feasible.constraint_set.equal, -np.abs(slack), slack) < -_NEAR).any():
        return None
    edges_before = np.count_nonzero(
        (inner.feasible.linearised(theta)[1] < _NEAR) & ~inner.feasible.constraint_set.equal
    )
    edges = np.count_nonzero((slack < _NEAR) & ~outer.feasible.constraint_set.equal)
    return "flat" if flat else "bound" if edges > edges_before else "inside"


def _shared_values(inner: Problem, theta: Floats, outer: Problem) -> dict[str, float] | None:
    """The larger model's chosen mean, errors and transitions, at which they are the smaller's."""
    small, large, values = inner.structure, outer.structure, inner.named(theta)

    def terms(problem: Problem) -> dict[object, str]:
        columns = {f"b{i + 1}": (column,) for i, column in enumerate(problem.data.mean_x)}
        return {columns.get(name, name): name for name in problem.structure.mean.terms}

    if (null := {} if small.dist is large.dist else large.dist.nests.get(small.dist.name)) is None:
        return None
    known = {}
    if all(each.has_chosen_mean and not each.equation.mean for each in (small, large)):
        if not terms(inner).keys() <= terms(outer).keys():
            return None
        known = {
            name: values[terms(inner)[key]] if key in terms(inner) else 0.0
            for key, name in terms(outer).items()
        }
    for plain in large.dist.start:
        known |= {name: null[plain] if plain in null else values[name] for name in large.everywhere(plain)}
    return known | {name: values[name] for name in transitions.cells(large.regimes)}


def _shuffled(problem: Problem, common: int) -> Series:
    """The same random rows for any model, after as many more as its own lags use up."""
    data = problem.data
    rows = (
        -1
        - np.random.default_rng(1).integers(
            common, size=_ROWS + _SETTLING_ROWS + problem.structure.lost_rows
        )[::-1]
    )
    x, mean_x = ({name: values[rows] for name, values in group.items()} for group in (data.x, data.mean_x))
    return replace(data, y=data.y[rows], x=x, mean_x=mean_x)


def _outcome(problem: Problem, common: int) -> Callable[[Floats], Floats]:
    """Gives all that decides the last rows' ln L beside the errors' shape, in figures that are free of units."""
    structure, calculation = problem.structure, calculation_of(problem.structure, _shuffled(problem, common))
    regimes = range(structure.regimes)

    def last(name: str) -> Floats:
        return np.array([calculation.values(column_name(structure, name, k))[-_ROWS:] for k in regimes])

    def densities() -> Floats:
        return last(DENSITY) if structure.regimes > 1 else calculation.row_logliks()[None, -_ROWS:].copy()

    def outcome(theta: Floats) -> Floats:
        calculation.complete(theta)
        if structure.equation.has_own_likelihood:
            return densities().ravel()
        measured = [densities() - last(RETURNS_PART)] if structure.equation.measurements else []
        return np.ravel([np.log(last("h")), last("e") / np.sqrt(last("h")), *measured])

    return outcome


def _reproduce(
    inner: Problem, theta: Floats, outer: Problem, start: Floats, held: np.ndarray
) -> tuple[Floats, bool] | None:
    """Values of the larger model that give the smaller's columns, and whether they are not unique."""
    common = min(len(inner.data.y), len(outer.data.y))
    larger, sizes, point = _outcome(outer, common), outer.defaults.sizes[~held], start.copy()

    def misfit(free: Floats) -> Floats:
        point[~held] = free * sizes
        # Of many values that would do, this steers to those within the constraints.
        broken = np.minimum(outer.feasible.linearised(point)[1] + _NEAR / 2, 0)
        return np.nan_to_num(np.r_[larger(point) - wanted, broken], nan=1e3).clip(-1e6, 1e6)

    with np.errstate(all="ignore"):
        wanted = _outcome(inner, common)(theta)
        if held.all():
            return (point, False) if np.abs(misfit(np.zeros(0))).max() < 1e-7 else None
        found = optimize.least_squares(
            misfit, start[~held] / sizes, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=300
        )
        if np.abs(misfit(found.x)).max() > 1e-7:
            return None
    return point, bool(np.linalg.svd(found.jac[: len(wanted)], compute_uv=False)[-1] < 1e-5)
