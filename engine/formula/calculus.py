"""Exact derivatives of simplified expressions.

These rules are ours, not a computer algebra system's, because of the corners: a zero return must give
`ABS(e)^delta` a slope of zero, not 0/0, and the branch that an IF does not take must not leak its NaN.
"""

import math
from collections.abc import Callable

from engine.formula.expression import ONE, ZERO, Node, build, fold, total


def derivative(root: Node, leaf: Node) -> Node:
    def slope(node: Node, slopes: list[Node]) -> Node:
        if node is leaf:
            return ONE
        if all(s is ZERO for s in slopes):
            return ZERO
        if node.op == "if":
            return build("if", node.args[0], slopes[1], slopes[2])
        if node.op == "sub":
            return slopes[0] - slopes[1]
        if node.op == "window":
            return build("window", slopes[0], node.args[1])
        partials = _PARTIALS[node.op](node, *node.args)
        return total(partial * s for partial, s in zip(partials, slopes, strict=True))

    return fold(root, slope)


def _at_zero(a: Node, there: Node, elsewhere: Node) -> Node:
    return build("if", build("eq", a, 0), there, elsewhere)


def _power(node: Node, base: Node, power: Node) -> tuple[Node, Node]:
    by_base = _at_zero(base, build("eq", power, 1), power * node / base)
    return by_base, _at_zero(base, ZERO, node * build("ln", build("abs", base)))


_PARTIALS: dict[str, Callable[..., tuple[Node, ...]]] = {
    "add": lambda node, a, b: (ONE, ONE),
    "neg": lambda node, a: (-ONE,),
    "mul": lambda node, a, b: (b, a),
    "reciprocal": lambda node, a: (-(node * node),),
    "pow": _power,
    "abs": lambda node, a: (build("lt", 0, a) - build("lt", a, 0),),
    "sqrt": lambda node, a: (_at_zero(a, ZERO, 0.5 / node),),
    "ln": lambda node, a: (1 / a,),
    "log1p": lambda node, a: (1 / (1 + a),),
    "exp": lambda node, a: (node,),
    "asinh": lambda node, a: ((1 + a**2) ** -0.5,),
    "normsdist": lambda node, a: (build("exp", -0.5 * a**2) / math.sqrt(2 * math.pi),),
    "gammaln": lambda node, a: (build("digamma", a),),
    "manly": lambda node, x, power: (build("exp", power * x), build("manly_slope", x, power)),
    **dict.fromkeys(("lt", "le", "eq"), lambda node, a, b: (ZERO, ZERO)),
}
