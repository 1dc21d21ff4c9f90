"""Weights by lag, as in `w[i] = a*EXP(-b*i); h = omega + SUM(w*e[-500:-1]^2)`.

In their own lines weights are series that run over the lags, as `i` does. In a window they are `weight` leaves, which
have its lags. Where a window is written out, each is a `weight at` leaf: one number, as a parameter is.
"""

from collections.abc import Mapping
from functools import cache

from engine.formula.expression import ZERO, Node, fold, leaves, number, replace, series, simplify, walk

LAG_NAME = "lag i"
LAG = series(LAG_NAME)


def weight(name: str, nearest: int, farthest: int) -> Node:
    return Node("weight", value=(name, nearest, farthest))


def weight_at(name: str, lag: int) -> Node:
    return Node("weight at", value=(name, lag))


def weights_in(*roots: Node) -> list[Node]:
    return [node for node in walk(*roots) if node.op == "weight"]


def single_weights(*roots: Node) -> dict[str, list[Node]]:
    """For each weight that the windows in `roots` read, its leaves from lag 1 to the farthest."""
    ends = sorted((far, name) for name, _, far in leaves("weight", *roots))
    return {name: [weight_at(name, lag + 1) for lag in range(far)] for far, name in ends}


def shortened(root: Node, count: int) -> Node:
    """With each weighted window cut to its `count` nearest rows, which get the first weights."""

    def cut(node: Node, args: list[Node]) -> Node:
        if node.op == "window" and (found := weights_in(args[0])):
            first = {leaf: weight(leaf.value[0], 1, count) for leaf in found}
            args = [replace(args[0], first), number(min(count, args[1].value))]
        return Node(node.op, *args, value=node.value)

    return fold(root, cut)


def spelt_out(root: Node, formulas: Mapping[str, Node]) -> Node:
    """With each `weight at` as an expression of the parameters. That grows with the lag, so keep to a few."""

    @cache
    def at(name: str, lag: int) -> Node:
        if name == LAG_NAME or lag < 1:
            return number(lag) if name == LAG_NAME else ZERO
        cells = leaves("series", formulas[name])
        return simplify(formulas[name], {series(other, back): at(other, lag - back) for other, back in cells})

    cells = leaves("weight at", root)
    return simplify(root, {weight_at(*cell): at(*cell) for cell in cells}) if cells else root
