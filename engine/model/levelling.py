"""Setting an intercept so that a line holds steady at a given variance, for start values."""

from functools import lru_cache

from engine.compiler.tape import Tape, record
from engine.formula.aggregates import ROW_COUNT, written_out
from engine.formula.calculus import derivative
from engine.formula.equation import STATE_NAME
from engine.formula.expression import ZERO, Node, number, parameter, series, simplify, walk
from engine.formula.weights import shortened
from engine.model.structure import Structure

V, TARGET = parameter("variance of the data"), parameter("mean of the left side")
_MANY_ROWS = 1e6
_ALL_WEIGHTS = 0.95
"""What weights by lag are taken to add up to. Their true sum is no expression that a tape could hold."""


def at_rest(structure: Structure, expression: Node, solving: tuple[str, ...] = ()) -> Node:
    """A lowered expression where h is V, shocks are one standard deviation either way, and all else has settled."""
    up, down = (_with_shock(structure, expression, shock, solving) for shock in (V**0.5, -(V**0.5)))
    return (up + down) / 2


def _with_shock(structure: Structure, expression: Node, shock: Node, solving: tuple[str, ...]) -> Node:
    equation = structure.equation
    known = {STATE_NAME: equation.state_of(V), "h": V, "e": shock, "y": shock}

    def settled(name: str) -> Node:
        if name in solving or name not in equation.columns:
            return known.get(name, series(name))
        formula, own = equation.lowered(equation.columns[name].right), series(name)
        value = _with_shock(structure, formula, shock, (*solving, name))
        if own not in walk(value):
            return value
        value = at_rest(structure, formula, (*solving, name))
        return simplify(value / (1 - derivative(value, own)), {own: ZERO})

    changes = {ROW_COUNT: number(_MANY_ROWS)}
    for leaf in walk(expression := written_out(shortened(expression, 1))):
        if leaf.op == "series":
            changes[leaf] = settled(leaf.value[0])
        elif leaf.op == "weight at":
            changes[leaf] = number(_ALL_WEIGHTS)
        elif leaf.op == "column sum":
            changes[leaf] = _MANY_ROWS * at_rest(structure, leaf.value, solving)
    return simplify(expression, changes)


@lru_cache(maxsize=256)
def levelling(structure: Structure, name: str, gap: Node) -> tuple[Tape, bool]:
    """A Newton step for `name` that closes a lowered `gap` at rest, and whether one step is exact.

    Its inputs are the parameters, V, TARGET and the regressors' means.
    """
    gap = structure.resolve(at_rest(structure, gap))
    slope = derivative(gap, parameter(name))
    level = number(float("nan")) if slope is ZERO else parameter(name) - gap / slope
    inputs = [*structure.inputs, V, TARGET, *map(series, structure.equation.regressors)]
    return record([level], inputs), derivative(slope, parameter(name)) is ZERO
