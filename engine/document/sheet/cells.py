"""The formula of each calculated cell, from the same expressions as the kernels.

Series stand for cells of the same row or, by their lag, of others: p is the user's column, y the return, e the
residual, h the variance and l the row's ln L. Regime k adds the columns `regime_key(..., k)`.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce

from engine.data.series import Kind
from engine.formula.equation import RECURSIVE, Equation
from engine.formula.expression import (
    ONE,
    ZERO,
    Node,
    build,
    leaves,
    number,
    parameter,
    replace,
    series,
    total,
)
from engine.formula.lines import CONSTANTS
from engine.formula.parser import parse
from engine.model import transitions
from engine.model.structure import Structure


def helper(name: str) -> Node:
    """A named cell that is worked out from the parameters. No typed name can be the same."""
    return parameter("#" + name)


MEAN_SQUARE = helper("mean_e2")
"""The mean of the squared residuals, which starts the recursion."""


def regressor_mean(name: str) -> Node:
    return helper("mean_" + name)


def regime_key(column: str, regime: int) -> str:
    return f"{column} {regime + 1}"


@lru_cache(maxsize=64)
def helpers(structure: Structure) -> dict[Node, Node]:
    """The helpers that depend on parameters alone, each with its expression."""
    dist, count = structure.dist, structure.regimes
    own = {"EABS": dist.mean_abs, "ENEG": dist.negative_square, **dist.named_cells}
    found = {
        _own(structure, name, k): structure.resolve(node, k)
        for k in range(count)
        for name, node in own.items()
    }
    for i in range(count if count > 1 else 0):
        j = transitions.implied(count, i)
        found[_transition(count, i, j)] = transitions.matrix(count)[i][j]
        found[helper(f"stationary_{i + 1}")] = transitions.stationary(count)[i]
    return found


def _own(structure: Structure, name: str, regime: int) -> Node:
    return helper(name + f"_{regime + 1}" * (structure.regimes > 1))


def _transition(count: int, i: int, j: int) -> Node:
    name = f"p_{i + 1}{j + 1}"
    return parameter(name) if name in transitions.cells(count) else helper(name)


def row_formula(
    key: str, at: int, count: int, structure: Structure | None, kind: Kind, scale: float
) -> Node | None:
    """The cell of column `key` for return `at` of `count`; None where the cell is empty."""
    if key == "y":
        return _return(kind, scale)
    if structure is None or at < structure.lost_rows:
        return None
    settled = max(structure.equation.memory, structure.mean.ma, 2)
    return _model_formula(key, min(at - structure.lost_rows, settled), at == count - 1, structure)


@lru_cache(maxsize=16)
def _return(kind: Kind, scale: float) -> Node:
    if kind == "difference":
        return scale * (series("p") - series("p", 1))
    change = Node("ln", Node("div", series("p"), series("p", 1)))
    return 100 * scale * change if kind == "price" else scale * series("p")


@lru_cache(maxsize=4096)
def _model_formula(key: str, age: int, last: bool, structure: Structure) -> Node | None:
    """`age` is how many rows of the recursion lie before this one."""
    column, _, numeral = key.partition(" ")
    regime, single = int(numeral or 1) - 1, structure.regimes == 1
    if key == "e":
        return _residual(structure, age)
    if column == "h" and (single or numeral):
        return _in_regime(structure, _variance(structure, age), regime)
    if age < structure.conditioning_rows and column not in ("h", "predicted"):
        return None
    if single or column == "density":
        dist = structure.dist
        named = {node: helper(name) for name, node in dist.named_cells.items()}
        return _in_regime(structure, replace(dist.row_loglik, named), regime)
    return _filter_formula(column, regime, structure.regimes, age <= structure.conditioning_rows, last)


def _residual(structure: Structure, age: int) -> Node:
    residual = series("y")
    for name, term in structure.mean.terms.items():
        unborn = term.op == "series" and term.value[0] == "e" and term.value[1] > age
        residual -= parameter(name) * (ZERO if unborn else term)
    return residual


def _in_regime(structure: Structure, formula: Node, regime: int) -> Node:
    changes = structure.renaming(regime) | {
        parameter(name): _own(structure, name, regime) for name in CONSTANTS
    }
    changes |= {helper(name): _own(structure, name, regime) for name in structure.dist.named_cells}
    if structure.regimes > 1:
        lags = [lag for name, lag in leaves("series", formula) if name == "h"]
        changes |= {series("h", lag): series(regime_key("h", regime), lag) for lag in lags}
    return replace(formula, changes)


def _filter_formula(column: str, k: int, count: int, first: bool, last: bool) -> Node:
    def of(name: str, regime: int, lag: int = 0) -> Node:
        return series(regime_key(name, regime), lag)

    regimes = range(count)
    if column == "h":
        return total(of("predicted", j) * of("h", j) for j in regimes)
    if column == "l":
        # Relative to the largest density, so that a 20-sigma day does not underflow.
        top = _largest(of("density", j) for j in regimes)
        return top + build(
            "ln", total(of("predicted", j) * build("exp", of("density", j) - top) for j in regimes)
        )
    if column == "predicted":
        onward = total(of("filtered", j, 1) * _transition(count, j, k) for j in regimes)
        return helper(f"stationary_{k + 1}") if first else onward
    if column == "filtered":
        return of("predicted", k) * build("exp", of("density", k) - series("l"))
    if column == "smoothed":
        later = total(
            _transition(count, k, j) * of("smoothed", j, -1) / of("predicted", j, -1) for j in regimes
        )
        return of("filtered", k) * (ONE if last else later)
    if column == "score":
        before = _largest(of("score", j, 1) + build("ln", _transition(count, j, k)) for j in regimes)
        return of("density", k) + (build("ln", helper(f"stationary_{k + 1}")) if first else before)
    return _path(count, last)


def _largest(values: Iterable[Node]) -> Node:
    return reduce(lambda a, b: Node("max", a, b), values)


def _path(count: int, last: bool) -> Node:
    """The regime from which the next row's is best reached."""

    def score(j: int) -> Node:
        onward = total(
            build("eq", series("path", -1), k + 1) * _transition(count, j, k) for k in range(count)
        )
        return series(regime_key("score", j)) + (ZERO if last else build("ln", onward))

    best = number(count)
    for j in reversed(range(count - 1)):
        best = Node(
            "if", Node("ge", score(j), _largest(map(score, range(j + 1, count)))), number(j + 1), best
        )
    return best


def _variance(structure: Structure, age: int) -> Node:
    equation = structure.equation
    if structure.init != "presample" and age < max(equation.memory, 1):
        if structure.init == "long-run":
            means = {series(name): regressor_mean(name) for name in equation.regressors}
            return replace(parse(structure.entry.long_run or ""), means)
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
