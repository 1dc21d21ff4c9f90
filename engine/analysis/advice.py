"""Which change suits a model that fails a test.

None offers what the model already has, drops a regressor, or throws away a typed formula.
"""

from engine.distributions import remedy_for
from engine.formula.aggregates import reads
from engine.model.catalogue import MAX_ORDER
from engine.model.structure import Structure

_WITH_ORDERS = ("garch", "gjr", "egarch")
_SYMMETRIC = ("garch", "arch", "arch-y", "igarch", "ewma", "bc-garch")


def variance_orders(structure: Structure) -> tuple[int, int]:
    """The longest lags of the shock and of the variance, as in GARCH(p,q)."""
    equation = structure.equation
    cells = reads(*(line.right for line in equation.behind(equation.variance)))
    pairs = [(leaf.value[0], leaf.value[-1]) for leaf in cells]
    shocks, memory = (
        max((lag for name, lag in pairs if name in names), default=0) for names in (("e", "z", "y"), ("h",))
    )
    # Weights by lag carry a shock on, as a lag of the variance does.
    return shocks, max(memory, int(any(leaf.op == "weight" for leaf in cells)))


def _family(structure: Structure) -> str:
    """A constant variance, however it is typed, has nothing to lose, and counts as ARCH with no lags."""
    equation = structure.equation
    return structure.entry.name.partition("(")[0] if equation.series or len(equation.lines) > 1 else "arch"


def richer_variance(structure: Structure) -> str | None:
    """The catalogue's next model for clustering that this one misses."""
    family, (shocks, memory) = _family(structure), variance_orders(structure)
    if family in ("arch", "arch-y", "igarch", "ewma") or (family == "garch" and not memory):
        return "garch"
    if family not in _WITH_ORDERS or (memory and shocks > 1):
        return None
    return f"{family}(2,{memory})" if memory else family


def asymmetric_variance(structure: Structure) -> str | None:
    """GJR for a symmetric model. After GJR comes EGARCH, which weighs the size of a shock differently."""
    family = _family(structure)
    following = "gjr" if family in _SYMMETRIC else "egarch" if family == "gjr" else None
    shocks, memory = variance_orders(structure)
    if following and family in _WITH_ORDERS and memory and (shocks, memory) != (1, 1):
        return f"{following}({shocks},{memory})"
    return following


def for_mean(structure: Structure) -> str | None:
    return "one more lag" if structure.has_chosen_mean and structure.mean.ar < MAX_ORDER else None


def for_clustering(structure: Structure) -> str | None:
    return "more shocks" if richer_variance(structure) else _second_regime(structure)


def for_sign_bias(structure: Structure) -> str | None:
    return "asymmetry" if asymmetric_variance(structure) else None


def for_errors(structure: Structure, heavy_tails: bool) -> str | None:
    """`heavy_tails` says that they are heavier than the model's."""
    dist = structure.dist
    return remedy_for(dist.heavier_tails if heavy_tails else dist.lighter_tails) or _second_regime(structure)


def for_breaches(structure: Structure) -> str | None:
    return remedy_for(structure.dist.heavier_left_tail)


def _second_regime(structure: Structure) -> str | None:
    return "two regimes" if structure.regimes == 1 and not structure.mean_reads_variance else None
