"""Which change suits a model that fails a test.

None offers what the model already has, drops a regressor, or throws away a typed formula.
"""

from engine.distributions import remedy_for
from engine.formula.aggregates import reads
from engine.model.catalogue import MAX_ORDER, extended_name
from engine.model.structure import Structure

_WITH_ORDERS = ("garch", "gjr", "egarch", "realgarch")
_SYMMETRIC = ("garch", "arch", "arch-y", "igarch", "ewma", "bc-garch")


def variance_orders(structure: Structure) -> tuple[int, int]:
    """The longest lags of the shock and of the variance, as in GARCH(p,q). A realized measure counts as a shock."""
    equation = structure.equation
    cells = reads(*(line.right for line in equation.behind(equation.variance)))
    pairs = [(leaf.value[0], leaf.value[-1]) for leaf in cells]
    kinds = ("e", "z", "y", *equation.measurements), ("h",)
    shocks, memory = (max((lag for name, lag in pairs if name in names), default=0) for names in kinds)
    # Weights by lag carry a shock on, as a lag of the variance does.
    return shocks, max(memory, int(any(leaf.op == "weight" for leaf in cells)))


def _family(structure: Structure) -> str:
    """A constant variance, however it is typed, has nothing to lose, and counts as ARCH with no lags."""
    equation, name = structure.equation, structure.entry.name.removesuffix("-x")
    return name.partition("(")[0] if equation.series or len(equation.lines) > 1 else "arch"


def with_its_regressors(structure: Structure, variance: str | None) -> str | None:
    return variance and (extended_name(variance) if structure.entry.any_regressors else variance)


def richer_variance(structure: Structure) -> str | None:
    """The catalogue's next model for clustering that this one misses."""
    family, (shocks, memory) = _family(structure), variance_orders(structure)
    if family in ("arch", "arch-y", "igarch", "ewma") or (family == "garch" and not memory):
        return with_its_regressors(structure, "garch")
    if family not in _WITH_ORDERS or (memory and shocks > 1):
        return None
    return with_its_regressors(structure, f"{family}(2,{memory})" if memory else family)


def asymmetric_variance(structure: Structure) -> str | None:
    """GJR for a symmetric model. After GJR comes EGARCH, which weighs the size of a shock differently."""
    family, orders = _family(structure), variance_orders(structure)
    if family == "realgarch":
        return with_its_regressors(structure, "realgjr" if max(orders) == 1 else None)
    following = "gjr" if family in _SYMMETRIC else "egarch" if family == "gjr" else None
    if following and family in _WITH_ORDERS and orders[1] and orders != (1, 1):
        following += "({},{})".format(*orders)
    return with_its_regressors(structure, following)


def for_mean(structure: Structure) -> str | None:
    return "one more lag" if structure.has_chosen_mean and structure.mean.ar < MAX_ORDER else None


def for_clustering(structure: Structure) -> str | None:
    return "more shocks" if richer_variance(structure) else _second_regime(structure)


def for_sign_bias(structure: Structure) -> str | None:
    return "asymmetry" if asymmetric_variance(structure) else None


def for_errors(structure: Structure, heavy_tails: bool) -> str | None:
    """`heavy_tails` says that they are heavier than the model's."""
    dist = structure.dist
    other = (
        None
        if structure.entry.errors
        else remedy_for(dist.heavier_tails if heavy_tails else dist.lighter_tails)
    )
    return other or _second_regime(structure)


def for_breaches(structure: Structure) -> str | None:
    return None if structure.entry.errors else remedy_for(structure.dist.heavier_left_tail)


def _second_regime(structure: Structure) -> str | None:
    return "two regimes" if structure.regimes == 1 and not structure.mean_reads_variance else None
