"""The formula of each calculated cell, from the same expressions as the kernels.

Series stand for cells: p is the user's column, y the return, e the residual, h the variance, l a row's ln L.
"""

from functools import lru_cache

from engine.data.series import Kind
from engine.formula.equation import RECURSIVE, Equation
from engine.formula.expression import ONE, ZERO, Node, number, parameter, replace, series
from engine.formula.parser import parse
from engine.model.structure import Structure

MEAN_SQUARE = parameter("mean_e2")
"""The mean of the squared residuals, which starts the recursion."""


def row_formula(key: str, at: int, structure: Structure | None, kind: Kind, scale: float) -> Node | None:
    """The cell of series `key` for return number `at`, counted from 0; None where the cell is empty."""
    if key == "y":
        change = Node("ln", Node("div", series("p"), series("p", 1)))
        return 100 * scale * change if kind == "price" else scale * series("p")
    if structure is None or at < structure.lost_rows:
        return None
    settled = max(structure.equation.memory, structure.mean.ma, 1)
    return _model_formula(key, min(at - structure.lost_rows, settled), structure)


@lru_cache(maxsize=1024)
def _model_formula(key: str, age: int, structure: Structure) -> Node | None:
    """`age` is how many rows of the recursion lie before this one."""
    if key == "e":
        residual = series("y")
        for name, term in structure.mean.terms.items():
            unborn = term.op == "series" and term.value[0] == "e" and term.value[1] > age
            residual -= parameter(name) * (ZERO if unborn else term)
        return residual
    if key == "h":
        return _variance(structure, age)
    if age < structure.conditioning_rows:
        return None
    dist = structure.dist
    helpers = (
        {dist.shift: parameter("skew_shift"), dist.spread: parameter("skew_spread")} if dist.skewed else {}
    )
    return replace(dist.row_loglik, helpers)


def _variance(structure: Structure, age: int) -> Node:
    equation = structure.equation
    if structure.init != "presample" and age < max(equation.memory, 1):
        if structure.init == "long-run":
            return parse(structure.entry.long_run or "")
        return MEAN_SQUARE if isinstance(structure.init, str) else number(structure.init)
    up, down = (_right_side(equation, age, sign) for sign in (ONE, -ONE))
    state = up if up is down else Node("div", Node("add", up, down), number(2))
    if equation.left.op == "ln":
        return Node("exp", state)
    if equation.left.op in ("sqrt", "pow"):
        power = number(2) if equation.left.op == "sqrt" else Node("div", ONE, equation.left.args[1])
        return Node("pow", state, power)
    return state


def _right_side(equation: Equation, age: int, sign: Node) -> Node:
    """With lags from before the first row put at the presample values of one sign."""
    shock = Node("sqrt", MEAN_SQUARE)
    presample = {"h": MEAN_SQUARE, "e": shock if sign is ONE else Node("neg", shock), "z": sign}
    changes = {}
    for name, lag in equation.series:
        if name in RECURSIVE and lag > age:
            changes[series(name, lag)] = presample[name]
        elif name == "z":
            changes[series(name, lag)] = Node("div", series("e", lag), Node("sqrt", series("h", lag)))
    return replace(equation.right, changes)
