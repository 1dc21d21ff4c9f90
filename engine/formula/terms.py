"""A typed sum as a list of terms, so that they can be moved to the other side of an equation."""

from collections.abc import Iterable
from typing import TypeAlias

from engine.formula.expression import ZERO, Node

Term: TypeAlias = tuple[int, Node]
"""With its sign, 1 or -1."""


def signed_terms(typed: Node, sign: int = 1) -> list[Term]:
    """From left to right, without those that are 0."""
    found, waiting = [], [(sign, typed)]
    while waiting:
        sign, node = waiting.pop()
        if node.op in ("add", "sub"):
            waiting += [(sign if node.op == "add" else -sign, node.args[1]), (sign, node.args[0])]
        elif node.op == "neg":
            waiting.append((-sign, node.args[0]))
        elif node is not ZERO:
            found.append((sign, node))
    return found


def summed(terms: Iterable[Term]) -> Node:
    whole = None
    for sign, term in terms:
        if whole is None:
            whole = term if sign > 0 else Node("neg", term)
        else:
            whole = Node("add" if sign > 0 else "sub", whole, term)
    return whole or ZERO
