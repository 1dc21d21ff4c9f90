"""Algebra across rows: putting columns' formulas in their place, and taking a sum apart."""

from collections.abc import Callable, Mapping
from functools import cache

from engine.formula.aggregates import reads, written_out
from engine.formula.expression import ONE, ZERO, Node, simplify


def unrolled(
    columns: Mapping[str, Node], known: Callable[[str, int], Node | None]
) -> Callable[[str, int], Node]:
    """Gives a column's formula at a lag, in terms of the cells for which `known` has an expression."""

    @cache
    def plain(name: str) -> Node:
        return written_out(columns[name])

    @cache
    def formula(name: str, lag: int) -> Node:
        cells = {leaf: (leaf.value[0], leaf.value[1] + lag) for leaf in reads(plain(name))}
        return simplify(plain(name), {leaf: known(*cell) or formula(*cell) for leaf, cell in cells.items()})

    return formula


def reached(columns: Mapping[str, Node], name: str, same_row: bool = False) -> set[str]:
    """The series that a column reads, itself or through others."""
    found, waiting = set[str](), [name]
    while waiting:
        leaves = reads(columns.get(waiting.pop(), ZERO))
        new = {leaf.value[0] for leaf in leaves if not (same_row and leaf.value[1])} - found
        found |= new
        waiting += new
    return found


def linear_terms(root: Node) -> dict[Node, Node]:
    """A simplified expression as a sum: each term with its weight, which is the same on every row."""
    found: dict[Node, Node] = {}
    waiting = [(root, ONE)]
    while waiting:
        node, weight = waiting.pop()
        if not node.varies:
            found[ONE] = found.get(ONE, ZERO) + weight * node
        elif node.op in ("add", "sub"):
            waiting += [(node.args[1], weight if node.op == "add" else -weight), (node.args[0], weight)]
        elif node.op == "neg":
            waiting.append((node.args[0], -weight))
        elif node.op == "mul" and not all(arg.varies for arg in node.args):
            factor, rest = sorted(node.args, key=lambda arg: arg.varies)
            waiting.append((rest, weight * factor))
        else:
            found[node] = found.get(node, ZERO) + weight
    return found
