"""Whether one model is a special case of another, so that a likelihood-ratio test applies.

No table of families could cover typed formulas. Instead the larger formula is asked to reproduce the smaller
one on random inputs, which it can do exactly only if it contains it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from engine.estimate.problem import Problem, pose
from engine.estimate.result import Fit
from engine.formula.equation import regressor_index
from engine.formula.expression import Node, leaves, series, simplify
from engine.formula.tape import evaluate, record
from engine.model import transitions
from engine.model.regimes import places
from engine.report import Floats

# The values of the larger distribution's own parameters at which it becomes the smaller.
_ERRORS: dict[tuple[str, str], dict[str, float]] = {
    ("normal", "t"): {"nu": 500}, ("normal", "sstd"): {"nu": 500, "xi": 1}, ("snorm", "sstd"): {"nu": 500},
    ("normal", "ged"): {"nu": 2}, ("normal", "sged"): {"nu": 2, "xi": 1}, ("snorm", "sged"): {"nu": 2},
    ("normal", "snorm"): {"xi": 1}, ("t", "sstd"): {"xi": 1}, ("ged", "sged"): {"xi": 1},
}  # fmt: skip
_POINTS, _NEAR = 60, 1e-4


@dataclass(frozen=True)
class RatioTest:
    stat: float
    df: int
    p: float
    approximate: bool
    """The smaller model lies on a bound of the larger, or leaves one of its parameters without a meaning."""


def likelihood_ratio(first: Fit, second: Fit) -> RatioTest | None:
    small, large = sorted((first, second), key=lambda fit: fit.k)
    alike = (small.structure.regimes, small.structure.init) == (large.structure.regimes, large.structure.init)
    if not (alike and small.k < large.k and small.converged and large.converged):
        return None
    if (on_a_bound := _nested(small, large)) is None:
        return None
    stat, df = max(2 * (large.loglik - small.loglik), 0.0), large.k - small.k
    return RatioTest(stat, df, float(special.chdtrc(df, stat)), on_a_bound)


def _nested(small: Fit, large: Fit) -> bool | None:
    """None if not nested; else whether the smaller model lies on an edge of the larger."""
    inner, outer = pose(small.model, small.data), pose(large.model, large.data)
    rng = np.random.default_rng(0)
    # A typical point of the smaller model: its estimate might have a zero by chance.
    point = inner.start.copy()
    point[inner.region.free] = (
        (small.theta + inner.defaults.values) / 2 * rng.uniform(0.85, 0.95, len(point))
    )[inner.region.free]
    point[inner.region.free] += 0.003 * inner.region.fences.sizes
    if (theta := inner.region.nearest(point)) is None or (
        known := _shared_values(inner, theta, outer)
    ) is None:
        return None
    embedded = outer.vector(outer.named(outer.defaults.values) | known)
    flat = False
    for own, other in zip(places(inner.structure), places(outer.structure), strict=True):
        held = [outer.structure.names[j] in {*known, *outer.region.fixed} for j in other]
        if (found := _reproduce(inner, theta[own], outer, embedded[other], np.array(held))) is None:
            return None
        embedded[other], flat = found[0], flat or found[1]
    if any(
        abs(embedded[outer.structure.names.index(name)] - value) > 1e-12
        for name, value in outer.region.fixed.items()
    ):
        return None
    slack = outer.region.linearised(embedded)[1]
    if (np.where(outer.region.fences.equal, -np.abs(slack), slack) < -_NEAR).any():
        return None
    edges_before = np.count_nonzero((inner.region.linearised(theta)[1] < _NEAR) & ~inner.region.fences.equal)
    return flat or bool(np.count_nonzero((slack < _NEAR) & ~outer.region.fences.equal) > edges_before)


def _shared_values(inner: Problem, theta: Floats, outer: Problem) -> dict[str, float] | None:
    """The larger model's mean, errors and transitions, at which they are the smaller's."""
    small, large, values = inner.structure, outer.structure, inner.named(theta)

    def terms(problem: Problem) -> dict[object, str]:
        columns = {f"b{i + 1}": (column,) for i, column in enumerate(problem.data.mean_x)}
        return {columns.get(name, name): name for name in problem.structure.mean.terms}

    null = {} if small.dist is large.dist else _ERRORS.get((small.dist.name, large.dist.name))
    if null is None or not terms(inner).keys() <= terms(outer).keys():
        return None
    known = {
        name: values[terms(inner)[key]] if key in terms(inner) else 0.0 for key, name in terms(outer).items()
    }
    for plain in large.dist.start:
        known |= {name: null[plain] if plain in null else values[name] for name in large.everywhere(plain)}
    return known | {name: values[name] for name in transitions.cells(large.regimes)}


def _next_variance(problem: Problem) -> tuple[Node, list[tuple[str, int]]]:
    """As an expression of earlier variances, and of regressors under their columns' names."""
    single, columns = problem.structure.single, list(problem.data.x)
    equation, pairs = single.equation, leaves("series", single.equation.step)
    changes = {series("s", lag): equation.state_of(series("h", lag)) for name, lag in pairs if name == "s"}
    changes |= {
        series(n, lag): series("column " + columns[regressor_index(n)], lag)
        for n, lag in pairs
        if n[0] == "x"
    }
    expression = single.resolve(simplify(equation.variance_of(equation.step), changes))
    return expression, leaves("series", expression)


def _reproduce(
    inner: Problem, theta: Floats, outer: Problem, start: Floats, held: np.ndarray
) -> tuple[Floats, bool] | None:
    """One regime's values of the larger model that give the smaller's variance, and whether they are not unique."""
    (small, small_pairs), (large, large_pairs) = _next_variance(inner), _next_variance(outer)
    rng, scale, columns = np.random.default_rng(1), inner.defaults.variance, {**inner.data.x, **outer.data.x}

    def sample(name: str) -> Floats:
        if name.startswith("column "):
            return rng.choice(columns[name.removeprefix("column ")], _POINTS)
        return (
            scale * np.exp(rng.normal(0, 0.7, _POINTS)) if name == "h" else rng.normal(0, scale**0.5, _POINTS)
        )

    pairs = list(dict.fromkeys([*small_pairs, *large_pairs]))
    inputs = np.reshape([sample(name) for name, _ in pairs], (len(pairs), _POINTS)).T
    tapes = [
        record([e], [*(series(*p) for p in pairs), *problem.structure.single.inputs])
        for e, problem in ((small, inner), (large, outer))
    ]
    wanted = evaluate(tapes[0], np.column_stack([inputs, np.tile(theta, (_POINTS, 1))]))[:, 0]
    sizes, point = outer.defaults.sizes[places(outer.structure)[0]][~held], start.copy()

    def misfit(free: Floats) -> Floats:
        point[~held] = free * sizes
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                evaluate(tapes[1], np.column_stack([inputs, np.tile(point, (_POINTS, 1))]))[:, 0] / wanted
                - 1,
                nan=1e3,
            ).clip(-1e6, 1e6)

    if held.all():
        return (point, False) if np.abs(misfit(np.zeros(0))).max() < 1e-7 else None
    found = optimize.least_squares(
        misfit, start[~held] / sizes, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=300
    )
    if np.abs(misfit(found.x)).max() > 1e-7:
        return None
    return point, bool(np.linalg.svd(found.jac, compute_uv=False)[-1] < 1e-5)
