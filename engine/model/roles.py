"""What each parameter of a model does, read from its lines.

Start values for a typed model, and the search's other starts for any model, are built from these roles.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from engine.formula.aggregates import statistics
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, STATE_NAME, Equation
from engine.formula.expression import ONE, ZERO, Node, leaves, number, parameter, series, simplify, walk
from engine.formula.lines import is_regressor

_TRANSFORMS = ("manly", "boxcox", "modulus", "yeojohnson")


class LineRoles(NamedTuple):
    memory: tuple[str, ...]
    """Those that carry the line's own value over from earlier rows, as beta does."""
    intercept: str | None
    """The one that sets the level, as omega does."""
    weights: tuple[str, ...]
    """All others, such as alpha."""


@dataclass(frozen=True)
class Roles:
    exponents: dict[str, float]
    """Powers and transform shapes, each with the value that makes the formula plainest."""
    lines: tuple[LineRoles, ...]
    """The variance's, then those of the columns that it reads. No parameter is in two."""
    of_regressors: tuple[str, ...]
    """The variance's weights that multiply a regressor."""

    @property
    def memory(self) -> tuple[str, ...]:
        return self.lines[0].memory

    @property
    def intercept(self) -> str | None:
        return self.lines[0].intercept

    @property
    def weights(self) -> tuple[str, ...]:
        return self.lines[0].weights

    @property
    def level(self) -> str | None:
        """The first intercept, in whichever line."""
        return next((line.intercept for line in self.lines if line.intercept), None)


@lru_cache(maxsize=256)
def roles_of(equation: Equation) -> Roles:
    exponents = _exponents(equation)
    left = [name for name in equation.parameters if name not in exponents]
    steps = {STATE_NAME: equation.step}
    for line in equation.behind(equation.variance):
        if line.kind == "named" and line.name in equation.columns:
            steps[line.name] = equation.by_lag(equation.lowered(line.right))
    lines = []
    for own, step in steps.items():
        used = leaves("parameter", step)
        lines.append(
            _line_roles({n: derivative(step, parameter(n)) for n in left if n in used}, own, exponents)
        )
        left = [name for name in left if name not in used]
    read = {n: leaves("series", derivative(equation.step, parameter(n))) for n in lines[0].weights}
    return Roles(exponents, tuple(lines), tuple(n for n in read if any(is_regressor(x) for x, _ in read[n])))


def intercept_of(formula: Node, names: tuple[str, ...]) -> str | None:
    """The first of `names` that moves a lowered formula by as much on every row."""
    slopes = ((name, derivative(formula, parameter(name))) for name in names)
    return next((name for name, slope in slopes if not slope.varies and slope is not ZERO), None)


def _line_roles(slopes: dict[str, Node], own: str, exponents: dict[str, float]) -> LineRoles:
    memory = tuple(name for name, slope in slopes.items() if _carries_over(slope, own, exponents))
    intercept = next((name for name, slope in slopes.items() if not slope.varies and slope is not ZERO), None)
    return LineRoles(
        memory, intercept, tuple(name for name in slopes if name not in memory and name != intercept)
    )


def _exponents(equation: Equation) -> dict[str, float]:
    found: dict[str, float] = {}
    of_rows = (line for line in equation.lines if line.name not in equation.weights)
    for node in walk(*(side for line in of_rows for side in (line.left, line.right))):
        if node.op in ("pow", *_TRANSFORMS):
            base, power = node.args
            name = base.value[0] if base.op == "series" and power.op == "parameter" else ""
            unsquared = name in ("h", *equation.columns)
            plain = 0.0 if node.op == "manly" else 2.0 if node.op == "pow" and not unsquared else 1.0
            for name in leaves("parameter", power):
                found.setdefault(name, plain)
    return {name: plain for name, plain in found.items() if name in equation.parameters}


def _carries_over(slope: Node, own: str, exponents: dict[str, float]) -> bool:
    """Whether the parameter's term grows with the line's earlier value when there are no shocks."""
    calm = {parameter(name): number(exponents.get(name, 0.0)) for name in leaves("parameter", slope)}
    calm |= dict.fromkeys(statistics(slope), ZERO)
    for name, lag in leaves("series", slope):
        calm[series(name, lag)] = STATE if name == own else ZERO if name in ("e", "y") else ONE
    growth = simplify(simplify(slope, calm), {STATE: number(2)}) - simplify(
        simplify(slope, calm), {STATE: ONE}
    )
    return growth.op == "number" and growth.value > 0
