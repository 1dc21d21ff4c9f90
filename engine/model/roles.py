"""What each parameter of a variance formula does, read from the formula itself.

Start values for a typed formula, and the search's other starts for any formula, are built from these roles.
"""

from dataclasses import dataclass
from functools import lru_cache

from engine.formula.calculus import derivative
from engine.formula.equation import CONSTANTS, STATE, Equation
from engine.formula.expression import ONE, ZERO, Node, leaves, number, parameter, series, simplify, walk

_TRANSFORMS = ("manly", "boxcox", "modulus", "yeojohnson")


@dataclass(frozen=True)
class Roles:
    exponents: dict[str, float]
    """Powers and transform shapes, each with the value that makes the formula plainest."""
    memory: tuple[str, ...]
    """Those that carry the variance over from earlier rows, as beta does."""
    intercept: str | None
    """The one that sets the level, as omega does."""
    weights: tuple[str, ...]
    """All others, such as alpha."""
    of_regressors: tuple[str, ...]
    """The weights that multiply a regressor."""


@lru_cache(maxsize=256)
def roles_of(equation: Equation) -> Roles:
    exponents = _exponents(equation)
    slopes = {n: derivative(equation.step, parameter(n)) for n in equation.parameters if n not in exponents}
    memory = tuple(name for name, slope in slopes.items() if _carries_over(slope, exponents))
    intercept = next((name for name, slope in slopes.items() if not slope.varies and slope is not ZERO), None)
    weights = tuple(name for name in slopes if name not in memory and name != intercept)
    of_regressors = (n for n in weights if any(read[0] == "x" for read, _ in leaves("series", slopes[n])))
    return Roles(exponents, memory, intercept, weights, tuple(of_regressors))


def _exponents(equation: Equation) -> dict[str, float]:
    found: dict[str, float] = {}
    for node in walk(equation.left, equation.right):
        if node.op in ("pow", *_TRANSFORMS):
            base, power = node.args
            of_variance = base.op == "series" and base.value[0] == "h" and power.op == "parameter"
            plain = 0.0 if node.op == "manly" else 2.0 if node.op == "pow" and not of_variance else 1.0
            for name in leaves("parameter", power):
                found.setdefault(name, plain)
    return {name: plain for name, plain in found.items() if name not in CONSTANTS}


def _carries_over(slope: Node, exponents: dict[str, float]) -> bool:
    """Whether the parameter's term grows with the earlier state when there are no shocks."""
    calm = {parameter(name): number(exponents.get(name, 0.0)) for name in leaves("parameter", slope)}
    for name, lag in leaves("series", slope):
        calm[series(name, lag)] = STATE if name == "s" else ZERO if name in ("e", "y") else ONE
    growth = simplify(simplify(slope, calm), {STATE: number(2)}) - simplify(
        simplify(slope, calm), {STATE: ONE}
    )
    return growth.op == "number" and growth.value > 0
