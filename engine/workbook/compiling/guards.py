"""Constraints that hide in a formula, as in `IF(AND(a + b < 1, h > 0), ..., -10000)`.

The penalty is a cliff, at which a search would stall and a Hessian would be nonsense. So its conditions on the
parameters become constraints, and those on rows are left to ln L, which is no number where they fail.
"""

from collections.abc import Iterator

from engine.formula.expression import ONE, ZERO, Node, build
from engine.workbook.cells.values import CellError, Value, is_number

LEAST_PENALTY = 999.0


def is_penalty(value: Value) -> bool:
    return isinstance(value, CellError) or (is_number(value) and abs(value) >= LEAST_PENALTY)


def conditions(test: Node, holds: bool) -> Iterator[tuple[Node, bool]]:
    """Comparisons, each with the outcome that it must have for `test` to be `holds`."""
    if test.op in ("lt", "le"):
        yield test, holds
    elif test.op == "mul" and holds:
        for factor in test.args:
            yield from conditions(factor, True)
    elif test.op == "sub" and test.args[0] is ONE:
        yield from conditions(test.args[1], not holds)
    elif test.op in ("if", "eq") and {*test.args[1:]} <= {ONE, ZERO} and _is_truth(test.args[0]):
        yield from conditions(test.args[0], holds == (test.args[1] is ONE))


def truth(node: Node) -> Node:
    return node if _is_truth(node) else build("ne", node, 0)


def _is_truth(node: Node) -> bool:
    if node.op in ("mul", "if") or (node.op == "sub" and node.args[0] is ONE):
        return all(map(_is_truth, node.args[-2:]))
    return node.op in ("lt", "le", "eq") or node in (ONE, ZERO)
