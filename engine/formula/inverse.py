"""Left sides such as `LN(x)` or `MODULUS(y, kappa)`: the series that they transform, and the way back to it."""

from collections.abc import Callable

from engine.formula.expression import Node, build, parameter, replace
from engine.formula.parser import parse
from engine.formula.terms import summed


def _manly(value: Node, shape: Node) -> Node:
    return build("if", build("eq", shape, 0), value, build("log1p", shape * value) / shape)


def _signed(value: Node, above: Node, below: Node) -> Node:
    positive = build("ge", value, 0)
    sign = build("if", positive, 1, -1)
    return sign * build("manly", _manly(sign * value, build("if", positive, above, below)), 1)


_UNDO: dict[str, Callable[..., Node]] = {
    "ln": lambda value: build("exp", value),
    "sqrt": lambda value: value**2,
    "pow": lambda value, power: value ** (1 / power),
    "manly": _manly,
    "boxcox": lambda value, shape: build("exp", _manly(value, shape)),
    "modulus": lambda value, shape: _signed(value, shape, shape),
    "yeojohnson": lambda value, shape: _signed(value, shape, 2 - shape),
}
_LOG_SLOPES = {
    "ln": "-LN(a)",
    "sqrt": "-LN(2*SQRT(a))",
    "pow": "LN(ABS(l*a^(l - 1)))",
    "manly": "l*a",
    "boxcox": "(l - 1)*LN(a)",
    "modulus": "(l - 1)*LN(1 + ABS(a))",
    "yeojohnson": "IF(a<0, 1 - l, l - 1)*LN(1 + ABS(a))",
}


def log_slope(left: Node) -> Node:
    """The logarithm of a typed left side's slope in its subject, as one would type it."""
    terms = []
    while left.args:
        names = dict(zip(map(parameter, "al"), left.args, strict=False))
        terms.append((1, replace(parse(_LOG_SLOPES[left.op]), names)))
        left = left.args[0]
    return summed(terms)


def subject_of(left: Node) -> str | None:
    """The series of this row that a typed left side can be solved for, if there is one."""
    while left.op in _UNDO and not any(arg.varies for arg in left.args[1:]):
        left = left.args[0]
    return left.value[0] if left.op == "series" and not left.value[1] else None


def solved(left: Node, value: Node, lower: Callable[[Node], Node]) -> Node:
    """The subject of `left`, where that has the simplified `value`."""
    while left.args:
        left, value = left.args[0], _UNDO[left.op](value, *map(lower, left.args[1:]))
    return value
