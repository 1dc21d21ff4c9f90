"""Where a model's ln L is not smooth, read from its lines and its errors."""

import math
from collections.abc import Mapping
from functools import lru_cache

from engine.formula.calculus import derivative
from engine.formula.expression import COMPARISONS, ZERO, leaves, parameter, walk
from engine.model.assembly import system_of
from engine.model.roles import roles_of
from engine.model.structure import Structure


@lru_cache(maxsize=256)
def kinked(structure: Structure) -> frozenset[str]:
    """The parameters in which ln L may have kinks, as ABS(e) gives it in the mean."""
    typed = walk(*(line.right for line in structure.equation.lines))
    kinks = [n for n in typed if n.op in ("abs", "min", "max", *COMPARISONS) and n.varies]
    rough = any(n.op == "pow" for n in walk(structure.dist.row_loglik))
    inside = [each for name in leaves("parameter", *kinks) for each in structure.everywhere(name)]
    return frozenset([*inside, *(structure.mean_names if kinks or rough else ())])


@lru_cache(maxsize=256)
def thresholds(structure: Structure) -> frozenset[str]:
    """Parameters that act only inside a comparison. ln L jumps in them, and has no gradient to follow."""
    system = system_of(structure)
    formulas = [*system.objective, *(formula for part in system.needs for formula in system.formulas(part))]
    compared = leaves("parameter", *(n for n in walk(*formulas) if n.op in COMPARISONS and n.varies))
    return frozenset(n for n in compared if all(derivative(each, parameter(n)) is ZERO for each in formulas))


def cusped(structure: Structure, values: Mapping[str, float]) -> bool:
    return any(
        structure.dist.has_cusp({name: values[structure.in_regime(name, k)] for name in structure.dist.start})
        for k in range(structure.regimes)
    )


def lowest_power(structure: Structure, values: Mapping[str, float]) -> float:
    """Of the positive parameters that stand where GARCH has its 2."""
    plain = (name for name, usual in roles_of(structure.equation).exponents.items() if usual == 2)
    powers = (values[name] for each in plain for name in structure.everywhere(each))
    return min((power for power in powers if power > 0), default=math.inf)
