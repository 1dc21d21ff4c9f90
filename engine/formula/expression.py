"""Expressions as shared, immutable nodes, and the algebra that tidies them.

Equal expressions are the same object, so common subexpressions need no search. The parser's nodes keep the
user's own shape, for display; `simplify` lowers them to the few primitives that kernels know.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
Operand: TypeAlias = "Node | float"
COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
READS = ("series", "span", "weight")
"""The leaves that read a series. Their value is its name, then the nearest lag; its last item is the farthest."""


class Node:
    """An operation on `args`, or a leaf: a number, a parameter, a series at a lag, or one of `aggregates`."""

    __slots__ = ("op", "args", "value", "varies", "__weakref__")
    _known: "WeakValueDictionary[tuple[Any, ...], Node]" = WeakValueDictionary()
    _lock = threading.RLock()
    op: str
    args: tuple["Node", ...]
    value: Any
    varies: bool
    """Whether it holds a series, and so differs from row to row."""

    def __new__(cls, op: str, *args: "Node", value: Any = None) -> "Node":
        key = (op, repr(value), *map(id, args))
        with cls._lock:
            node = cls._known.get(key)
            if node is None:
                node = cls._known[key] = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
                node.varies = op in READS or any(arg.varies for arg in args)
        return node

    def __add__(self, other: Operand) -> "Node":
        return build("add", self, other)

    def __radd__(self, other: float) -> "Node":
        return build("add", other, self)

    def __sub__(self, other: Operand) -> "Node":
        return build("sub", self, other)

    def __rsub__(self, other: float) -> "Node":
        return build("sub", other, self)

    def __mul__(self, other: Operand) -> "Node":
        return build("mul", self, other)

    def __rmul__(self, other: float) -> "Node":
        return build("mul", other, self)

    def __truediv__(self, other: Operand) -> "Node":
        return build("div", self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return build("div", other, self)

    def __pow__(self, other: Operand) -> "Node":
        return build("pow", self, other)

    def __neg__(self) -> "Node":
        return build("neg", self)


def number(value: float) -> Node:
    return Node("number", value=float(value) + 0.0)


def parameter(name: str) -> Node:
    return Node("parameter", value=name)


def series(name: str, lag: int = 0) -> Node:
    """The series `lag` rows back: `e[-1]` is `series("e", 1)`."""
    return Node("series", value=(name, lag))


ZERO, ONE = number(0), number(1)


def walk(*roots: Node, stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node once, arguments first. It keeps its own stack: a long sum is a deep tree."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, opened = stack.pop()
        if opened or (stop is not None and stop(node)):
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def fold(root: Node, visit: Callable[[Node, list[T]], T]) -> T:
    """Combine bottom-up: `visit` gets each node with the results for its arguments."""
    results: dict[Node, T] = {}
    for node in walk(root):
        results[node] = visit(node, [results[arg] for arg in node.args])
    return results[root]


def leaves(op: str, *roots: Node) -> list[Any]:
    """The parameter names or the (series, lag) pairs, in order of appearance."""
    return [node.value for node in walk(*roots) if node.op == op]


def replace(root: Node, changes: Mapping[Node, Node]) -> Node:
    """Swap subexpressions, and leave the shape of the rest alone."""
    return fold(root, lambda node, args: changes.get(node) or Node(node.op, *args, value=node.value))


def simplify(root: Node, changes: Mapping[Node, Node] | None = None) -> Node:
    """Swap subexpressions for simplified ones, and lower the whole to primitives."""
    swaps = changes or {}
    return fold(root, lambda node, args: swaps.get(node) or (build(node.op, *args) if args else node))


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, start=ZERO)


def build(op: str, *operands: Operand) -> Node:
    """The simplified node for `op` on simplified operands."""
    args = [x if isinstance(x, Node) else number(x) for x in operands]
    if op in _FOLDED and all(arg.op == "number" for arg in args):
        # Where Python raises, as for LN(0), the kernels give infinity or NaN later.
        with suppress(ArithmeticError, ValueError):
            return number(_FOLDED[op](*(arg.value for arg in args)))
    rule = _RULES.get(op)
    return (rule(*args) if rule else None) or Node(op, *args)


def _add(a: Node, b: Node) -> Node | None:
    return b if a is ZERO else a if b is ZERO else None


def _sub(a: Node, b: Node) -> Node | None:
    return -b if a is ZERO else a if b is ZERO else None


def _mul(a: Node, b: Node) -> Node | None:
    if a is ZERO or b is ZERO:
        return ZERO
    if a.op == "number" and b.op == "mul" and b.args[0].op == "number":
        return (a * b.args[0]) * b.args[1]
    return b if a is ONE else a if b is ONE else None


def _pow(base: Node, power: Node) -> Node | None:
    if base.op == "exp":
        return build("exp", power * base.args[0])
    if power.op != "number":
        return None
    if power.value in (-0.5, -1, -2):
        return build("reciprocal", base**-power.value)
    if power.value == 0.5:
        return build("sqrt", base)
    if power.value in (0, 1, 2, 3, 4):
        return math.prod([base] * int(power.value), start=ONE)
    return None


def _window(term: Node, count: Node) -> Node | None:
    return None if leaves("span", term) or leaves("weight", term) else count * term


def _signed_transform(x: Node, above: Node, below: Node) -> Node:
    positive = build("ge", x, 0)
    sign = build("if", positive, 1, -1)
    return sign * build("manly", build("log1p", sign * x), build("if", positive, above, below))


_FOLDED: dict[str, Callable[..., float]] = {
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "abs", *COMPARISONS)},
    "div": operator.truediv,
    "reciprocal": lambda a: 1 / a,
    "pow": math.pow,
    "sqrt": math.sqrt,
    "ln": math.log,
    "exp": math.exp,
}

_RULES: dict[str, Callable[..., Node | None]] = {
    "add": _add,
    "sub": _sub,
    "mul": _mul,
    "pow": _pow,
    "window": _window,
    # A shared reciprocal is one division for the value and all its slopes, and none if it is a constant.
    "div": lambda a, b: a * build("reciprocal", b),
    "reciprocal": lambda a: a**-1 if a.op == "exp" else None,
    "neg": lambda a: a.args[0] if a.op == "neg" else None,
    "ln": lambda a: a.args[0] if a.op == "exp" else None,
    "sqrt": lambda a: a**0.5 if a.op == "exp" else None,
    "if": lambda test, a, b: (a if test.value else b) if test.op == "number" else a if a is b else None,
    "gt": lambda a, b: build("lt", b, a),
    "ge": lambda a, b: build("le", b, a),
    "ne": lambda a, b: 1 - build("eq", a, b),
    "min": lambda a, b: build("if", build("lt", b, a), b, a),
    "max": lambda a, b: build("if", build("lt", a, b), b, a),
    "boxcox": lambda x, power: build("manly", build("ln", x), power),
    "modulus": lambda x, power: _signed_transform(x, power, power),
    "yeojohnson": lambda x, power: _signed_transform(x, power, 2 - power),
}
