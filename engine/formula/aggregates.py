"""Sums over rows: a window of the rows just before, and a statistic of a whole column.

A window is `Node("window", term, count)`, whose term reads `span` leaves: one node, however wide it is. A
statistic is made of `column_sum` leaves, which are the same on every row, as a parameter is.
"""

from collections.abc import Callable, Mapping

from engine.formula.expression import (
    READS,
    Node,
    build,
    fold,
    leaves,
    parameter,
    series,
    simplify,
    total,
    walk,
)
from engine.formula.weights import weight_at, weights_in

ROW_COUNT = parameter("number of rows")
AGGREGATES = ("sum", "average", "var")
"""As typed. Each is over a window if its argument has a range of rows, and else over the column."""


def span(name: str, nearest: int, farthest: int) -> Node:
    """`y[-22:-1]` is `span("y", 1, 22)`."""
    return Node("span", value=(name, nearest, farthest))


def column_sum(term: Node) -> Node:
    return Node("column sum", value=term) if term.varies else ROW_COUNT * term


def column_average(term: Node) -> Node:
    return column_sum(term) / ROW_COUNT


def squared_deviations(term: Node) -> Node:
    return column_sum((term - column_average(term)) ** 2)


def open_spans(root: Node) -> list[Node]:
    """The ranges of rows that no function inside `root` has summed."""
    inside = walk(root, stop=lambda node: node.op in (*AGGREGATES, "window"))
    return [node for node in inside if node.op == "span"]


def width(leaf: Node) -> int:
    return int(leaf.value[-1] - leaf.value[1] + 1)


def aggregate(op: str, term: Node, count: int | None) -> Node:
    """SUM, AVERAGE or VAR of a simplified term, over a window of `count` rows or else over the column."""
    if count is None and op == "var":
        return squared_deviations(term) / (ROW_COUNT - 1)
    if count is None:
        return column_sum(term) if op == "sum" else column_average(term)
    whole = build("window", term, count)
    if op == "var":
        return (build("window", term**2, count) - whole**2 / count) / (count - 1)
    return whole if op == "sum" else whole / count


def reads(*roots: Node) -> list[Node]:
    """The leaves that read a series, other than through a statistic."""
    return [node for node in walk(*roots) if node.op in READS]


def statistics(*roots: Node) -> list[Node]:
    """The column sums that `roots` use themselves."""
    return [node for node in walk(*roots) if node.op == "column sum"]


def renamed(leaf: Node, name: str) -> Node:
    """The same rows of another series."""
    return Node(leaf.op, value=(name, *leaf.value[1:]))


def substitute(root: Node, change: Callable[[Node], Node | None]) -> Node:
    """Simplify, with each leaf swapped for what `change` gives, if anything: inside statistics too."""

    def swapped(leaf: Node) -> Node:
        if (other := change(leaf)) is not None:
            return other
        return column_sum(substitute(leaf.value, change)) if leaf.op == "column sum" else leaf

    return simplify(root, {leaf: swapped(leaf) for leaf in walk(root) if not leaf.args})


def written_out(root: Node) -> Node:
    """With a term for each row of a window, for algebra that goes lag by lag."""

    def terms(node: Node, args: list[Node]) -> Node:
        if node.op != "window":
            return Node(node.op, *args, value=node.value)
        return total(simplify(args[0], _shifted(args[0], back)) for back in range(int(args[1].value)))

    return fold(root, terms)


def _shifted(term: Node, back: int) -> Mapping[Node, Node]:
    cells = {span(name, near, far): series(name, near + back) for name, near, far in leaves("span", term)}
    return cells | {leaf: weight_at(leaf.value[0], leaf.value[1] + back) for leaf in weights_in(term)}
