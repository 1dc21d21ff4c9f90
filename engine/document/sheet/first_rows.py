"""A column's formula on one row: where it reaches back before the first row, or over rows that are skipped."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

from engine.document.sheet.column import Calculated
from engine.document.sheet.formulas import Formulas
from engine.formula.aggregates import AGGREGATES, open_spans, span, width
from engine.formula.equation import STATE
from engine.formula.expression import READS, ZERO, Node, build, fold, number, replace, series
from engine.formula.terms import summed
from engine.formula.weights import weight, weights_in


@lru_cache(maxsize=8192)
def cell_formula(
    formulas: Formulas, column: Calculated, age: int, last: bool = False, gaps: tuple[int, ...] = ()
) -> Node | None:
    """`age` is how many calculated rows lie before it. `gaps` are the lags that have a skipped row just below."""
    if age < column.empty_rows:
        return None
    if age < column.first_rows:
        return column.first
    formula = column.last if last and column.last else column.formula
    formula = _with_ranges_cut(formula, lambda leaf: [age + 1] * (leaf.value[0] in formulas.columns), gaps)
    shocks = (formulas.shock, Node("neg", formulas.shock)) if column.averaged else (ZERO, ZERO)
    up, down = (_started(formulas, formula, age, shock) for shock in shocks)
    state = up if up is down else Node("div", Node("add", up, down), number(2))
    return replace(column.outer, {STATE: state})


def _started(formulas: Formulas, formula: Node, age: int, shock: Node) -> Node:
    def start(node: Node, args: list[Node]) -> Node:
        if node.op in READS and node.value[1] > age and (key := node.value[0]) in formulas.columns:
            return shock if key == "e" else formulas.columns[key].before
        if args == list(node.args):
            return node
        if node.op == "sum" and not (open_spans(args[0]) or weights_in(args[0])):
            return width(open_spans(node.args[0])[0]) * args[0]
        if node.op == "pow" and args == [shock, number(2)] and shock is not ZERO:
            return formulas.shock.args[0]
        return build(node.op, *args) if ZERO in args and node.op in _TIDIED else Node(node.op, *args)

    return fold(formula, start)


_TIDIED = ("add", "sub", "mul")


def _with_ranges_cut(formula: Node, starts: Callable[[Node], list[int]], gaps: tuple[int, ...]) -> Node:
    """With each range either whole, or a sum of parts that are. `starts` gives a leaf's first lag with no cell."""

    def cut(node: Node, args: list[Node]) -> Node:
        if node.op not in AGGREGATES:
            return Node(node.op, *args, value=node.value)
        term, leaves = args[0], open_spans(args[0])
        count = width(leaves[0])
        # Excel's own functions pass over empty cells, which the model's columns have on skipped rows.
        skipped = () if term.op == "span" and (starts(term) or term.value[0] == "y") else gaps
        cuts = {lag - leaf.value[1] for leaf in leaves for lag in (*starts(leaf), *skipped)}
        edges = [0, *sorted(at for at in cuts if 0 < at < count), count]
        if len(edges) == 2 and not any(lag <= leaf.value[1] for leaf in leaves for lag in starts(leaf)):
            return Node(node.op, term)
        whole = _sum_in_parts(term, edges)
        if node.op == "var":
            squares = _sum_in_parts(Node("pow", term, number(2)), edges)
            centre = Node("div", Node("pow", whole, number(2)), number(count))
            return Node("div", Node("sub", squares, centre), number(count - 1))
        return whole if node.op == "sum" else Node("div", whole, number(count))

    return fold(formula, cut)


def _sum_in_parts(term: Node, edges: list[int]) -> Node:
    def part(start: int, stop: int) -> Node:
        ends = {leaf: (leaf.value[0], leaf.value[1] + start) for leaf in open_spans(term)}
        weights = {
            leaf: weight(leaf.value[0], leaf.value[1] + start, leaf.value[1] + stop - 1)
            for leaf in weights_in(term)
        }
        if stop - start == 1:
            return replace(term, weights | {leaf: series(*end) for leaf, end in ends.items()})
        spans = {leaf: span(name, lag, lag + stop - start - 1) for leaf, (name, lag) in ends.items()}
        return Node("sum", replace(term, weights | spans))

    return summed([(1, part(*ends)) for ends in reversed([*pairwise(edges)])])
