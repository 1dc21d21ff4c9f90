"""A column that reads its own earlier rows, and no other column that depends on it.

Only the bare recursion runs row after row, a slow one in lanes. All else is moved into loops that vectorise.
"""

from collections.abc import Mapping

from engine.compiler.adjoint import COSTLY, Adjoint
from engine.compiler.lanes import in_lanes
from engine.compiler.source import (
    OWN,
    Anonymous,
    Stage,
    by_row,
    compute,
    indent,
    largest,
    leaf_text,
    loop,
    rows_for,
    slope,
    storing,
    value,
)
from engine.formula.calculus import derivative
from engine.formula.expression import ONE, READS, ZERO, Node, build, fold, leaves, series, total, walk

_LAST = series(OWN, 1)


def holding_own(root: Node) -> set[Node]:
    found: set[Node] = set()
    for node in walk(root):
        if (node.op in READS and node.value[0] == OWN) or not found.isdisjoint(node.args):
            found.add(node)
    return found


def _affine(step: Node) -> dict[Node, Node]:
    """Each f with its u, where `step = u + u1*f1(s) + ...` and no u holds s: so little waits for the row before."""
    recursive = holding_own(step)

    def terms(node: Node, parts: list[dict[Node, Node]]) -> dict[Node, Node]:
        if node not in recursive:
            return {ONE: node}
        if node.op in ("add", "sub"):
            a, b = parts
            return {f: build(node.op, a.get(f, ZERO), b.get(f, ZERO)) for f in a | b}
        if node.op == "neg":
            return {f: -u for f, u in parts[0].items()}
        if node.op == "mul" and not recursive.issuperset(node.args):
            factor, rest = parts if node.args[1] in recursive else parts[::-1]
            return {f: factor[ONE] * u for f, u in rest.items()}
        if node.op == "if" and node.args[0] not in recursive and {*parts[1], *parts[2]} <= {ONE, _LAST}:
            a, b = parts[1:]
            return {f: build("if", node.args[0], a.get(f, ZERO), b.get(f, ZERO)) for f in a | b}
        if node.op == "abs" and [f.op for f in parts[0]] == ["exp"]:
            return {f: build("abs", u) for f, u in parts[0].items()}
        return {node: ONE}

    return fold(step, terms)


def _operand(node: Node, places: Mapping[Node, str], name: str) -> tuple[list[str], str]:
    """How a scan reads `node`, and the lines that must come before it."""
    if node.varies:
        return [], places.get(node) or leaf_text(node)
    lines, (result,) = compute([node])
    return [*lines, f"{name} = {result}"], name


def _scan(row: str, term: str, link: str, backwards: bool = False) -> list[str]:
    """`x = term + link * last x`, along a row. Four cells at a time wait for only one operation between them."""
    move = "t -= 1" if backwards else "t += 1"
    first = [f"u = {term}", f"a = {link}", "x = u + a * last", f"{row}[t] = x", move]
    later = [f"u = {term} + {link} * u", f"a *= {link}", *first[2:]]
    start, left = ("hi - 2", "t - lo + 2") if backwards else ("lo", "hi - t")
    return [
        f"t = {start}",
        f"last = {row}[t {'+' if backwards else '-'} 1]",
        f"while {left} >= 4:",
        *indent([*first, *later * 3, "last = x"]),
        f"while {left} >= 1:",
        *indent([*first, "last = x"]),
    ]


def forward(step: Node) -> Stage:
    terms = _affine(step)
    if terms.keys() - {ONE} == {_LAST}:
        places = rows_for(terms.values(), "scratch")
        before_term, term = _operand(terms.get(ONE, ZERO), places, "term")
        before_link, link = _operand(terms[_LAST], places, "link")
        lines = [*before_term, *before_link, *_scan(f"value{OWN}", term, link)]
        return Stage([*loop(storing(places)), *lines], len(places))
    step = total(terms[f] * f for f in sorted(terms, key=lambda f: (f is not ONE, len(walk(f)))))
    recursive = holding_own(step)
    parts = largest([step], lambda node: node not in recursive)
    places = rows_for(parts, "scratch")
    if any(node.op in COSTLY for node in recursive):
        operands = {node: places.get(node) or leaf_text(node) for node in parts if node.varies}
        lines, rows, spare = in_lanes(step, operands, len(places))
        return Stage([*loop(storing(places)), *lines], len(places) + rows, spare)
    lines, (state,) = compute([step], {**places, _LAST: "last"})
    body = [*lines, f"last = {state}", f"{value(OWN)} = last"]
    return Stage([*loop(storing(places)), "t = lo", f"last = {value(OWN, 1)}", *loop(body)], len(places))


def backward(column: Anonymous) -> Stage:
    (step,) = column.roots
    lags = sorted(lag for name, lag in leaves("series", step) if name == OWN)
    links = {lag: derivative(step, series(OWN, lag)) for lag in lags}
    adjoint = Adjoint.of(step, column.coefficients, column.calculated - {OWN})
    at_hand = set(by_row(*links.values()))
    places = rows_for([*links.values(), *(node for node in adjoint.costly if node in at_hand)], "scratch")
    lines = [*loop(storing(places)), *_carry_back(links, places), *adjoint.loops(slope(OWN), places)]
    return Stage(lines, len(places))


def _carry_back(links: Mapping[int, Node], places: Mapping[Node, str]) -> list[str]:
    """Make the column's slopes whole: each row also acts on ln L through the rows after it."""
    if [*links] == [1]:
        before, link = _operand(links[1], places, "link")
        # The link from a row to the next is stored with the next.
        return [*before, *_scan(f"slope{OWN}", slope(OWN), link.replace("[t", "[t + 1"), backwards=True)]
    lines, names = compute([*links.values()], places)
    carried = [f"{slope(OWN, lag)} += {name} * here" for lag, name in zip(links, names, strict=True)]
    return loop([f"here = {slope(OWN)}", *lines, *carried], backwards=True)
