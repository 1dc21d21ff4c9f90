"""The kernels of a variance equation and of a density, each with its exact reverse pass.

Only the bare recursions run row after row, the slow ones in lanes. All else is moved into loops of its own, which
vectorise.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from engine.compiler import layout
from engine.compiler.lanes import in_lanes
from engine.compiler.source import (
    Kernel,
    Stage,
    compute,
    function,
    hoist,
    largest,
    leaf_text,
    loop,
    own,
    scan,
    shared,
    summing,
    summing_logs,
)
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, Equation, H
from engine.formula.expression import ONE, ZERO, Node, build, fold, leaves, series, simplify, total, walk

_COSTLY = ("exp", "ln", "log1p", "pow", "manly", "manly_slope", "sqrt")
_LAST = series("s", 1)


@lru_cache(maxsize=256)
def variance_kernel(equation: Equation) -> Kernel:
    (step, variance), coefficients = hoist([equation.step, equation.variance_of(STATE)])
    advance, back = _advance(step), _advance_back(step, [*coefficients])
    lines, (h,) = compute([variance])
    slopes = _Slopes.of(variance, coefficients, {STATE: f"{own(layout.STATE_SLOPE)} ="})
    stages = {
        layout.ADVANCE: advance.lines,
        layout.EXPOSE: loop([*lines, f"{own(layout.VARIANCE)} = {h}"]),
        layout.EXPOSE_BACK: slopes.weighted(layout.VARIANCE_SLOPE, {variance: own(layout.VARIANCE)}),
        layout.ADVANCE_BACK: back.lines,
    }
    source = function(stages, len(coefficients))
    return Kernel(
        source,
        tuple(coefficients.values()),
        max(advance.scratch_rows, back.scratch_rows),
        advance.spare_cells,
    )


@lru_cache(maxsize=16)
def density_kernel(log_density: Node, mixed: bool) -> Kernel:
    """For ln L of one row, an expression of e and h.

    In a mix of regimes, SLOPES follows ROWS and is weighted by the WEIGHT row. Otherwise it gives the total too.
    """
    (value,), coefficients = hoist([log_density])
    stores = {
        series("e"): f"{shared(layout.RESIDUAL_SLOPE)} {'+' * mixed}=",
        H: f"{own(layout.VARIANCE_SLOPE)} =",
    }
    slopes = _Slopes.of(value, coefficients, stores)
    places = _scratch(slopes.costly if mixed else [])
    lines, (name, *kept) = compute([value, *places])
    lines += [f"{place} = {own_name}" for place, own_name in zip(places.values(), kept, strict=True)]
    stages = {layout.ROWS: summing([*lines, f"{own(layout.LOGLIK)} = {name}"], {"result": name})}
    if mixed:
        stages[layout.SLOPES] = slopes.weighted(layout.WEIGHT, places)
    else:
        stages[layout.SLOPES] = _totals({**slopes.summed, "result": value}, slopes.stored)
        stages[layout.TOTAL] = _totals({"result": value}, {})
    return Kernel(function(stages, len(coefficients)), tuple(coefficients.values()), len(places))


@dataclass(frozen=True)
class _Slopes:
    """Those in the coefficients, by the target that their sum goes to; and those in series, by their store."""

    summed: dict[str, Node]
    stored: dict[str, Node]

    @staticmethod
    def of(value: Node, coefficients: Iterable[Node], stores: Mapping[Node, str]) -> "_Slopes":
        summed = {f"g[{i}]": s for i, c in enumerate(coefficients) if (s := derivative(value, c)) is not ZERO}
        return _Slopes(summed, {store: derivative(value, leaf) for leaf, store in stores.items()})

    @property
    def costly(self) -> list[Node]:
        return [n for n in walk(*self.summed.values(), *self.stored.values()) if n.op in _COSTLY]

    def weighted(self, weight_row: int, known: Mapping[Node, str]) -> list[str]:
        roots = [*self.summed.values(), *self.stored.values()]
        lines, names = compute(roots, known)
        name = dict(zip(roots, names, strict=True))
        stores = [f"{store} weight * {name[slope]}" for store, slope in self.stored.items()]
        terms = {target: f"weight * {name[slope]}" for target, slope in self.summed.items()}
        return summing([f"weight = {own(weight_row)}", *lines, *stores], terms)


def _totals(summed: Mapping[str, Node], stored: Mapping[str, Node]) -> list[str]:
    """A logarithm that is only ever summed is taken once for a block of rows, of their product."""
    used = set(walk(*stored.values()))
    logs = [
        node
        for node in walk(*summed.values())
        if node.op == "ln" and node.varies and node not in used
        if not any(derivative(root, node).varies for root in summed.values())
    ]
    rest = [simplify(root, dict.fromkeys(logs, ZERO)) for root in summed.values()]
    roots = [*rest, *stored.values(), *(log.args[0] for log in logs)]
    lines, names = compute(roots)
    name = dict(zip(roots, names, strict=True))
    lines = summing_logs(
        [*lines, *(f"{store} {name[slope]}" for store, slope in stored.items())],
        {target: name[root] for target, root in zip(summed, rest, strict=True)},
        {f"log{i}": name[log.args[0]] for i, log in enumerate(logs)},
    )
    for (target, root), (i, log) in product(summed.items(), enumerate(logs)):
        if (factor := derivative(root, log)) is not ZERO:
            more, (weight,) = compute([factor])
            lines += [*more, f"{target} += {weight} * log{i}"]
    return lines


def _lags(root: Node, name: str) -> list[int]:
    return sorted(lag for leaf, lag in leaves("series", root) if leaf == name)


def _holding_state(root: Node) -> set[Node]:
    found: set[Node] = set()
    for node in walk(root):
        if (node.op == "series" and node.value[0] == "s") or not found.isdisjoint(node.args):
            found.add(node)
    return found


def _affine(step: Node) -> dict[Node, Node]:
    """Each f with its u, where `step = u + u1*f1(s) + ...` and no u holds s: so little waits for the row before."""
    recursive = _holding_state(step)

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
        if node.op == "abs" and [f.op for f in parts[0]] == ["exp"]:
            return {f: build("abs", u) for f, u in parts[0].items()}
        return {node: ONE}

    return fold(step, terms)


def _scratch(nodes: Iterable[Node]) -> dict[Node, str]:
    """A place for each of `nodes` that takes any work."""
    stored = dict.fromkeys(node for node in nodes if node.varies and node.args)
    return {node: own(layout.SCRATCH + i) for i, node in enumerate(stored)}


def _storing(places: Mapping[Node, str]) -> list[str]:
    lines, names = compute(list(places))
    return loop(lines + [f"{place} = {name}" for place, name in zip(places.values(), names, strict=True)])


def _operand(node: Node, places: Mapping[Node, str], name: str) -> tuple[list[str], str]:
    """How a scan reads `node`, and the lines that must come before it."""
    if node.varies:
        return [], places.get(node) or leaf_text(node)
    lines, (value,) = compute([node])
    return [*lines, f"{name} = {value}"], name


def _advance(step: Node) -> Stage:
    terms = _affine(step)
    if terms.keys() - {ONE} == {_LAST}:
        places = _scratch(terms.values())
        before_term, term = _operand(terms.get(ONE, ZERO), places, "term")
        before_link, link = _operand(terms[_LAST], places, "link")
        lines = [*before_term, *before_link, *scan(layout.STATE, term, link)]
        return Stage([*_storing(places), *lines], len(places))
    step = total(terms[f] * f for f in sorted(terms, key=lambda f: (f is not ONE, len(walk(f)))))
    recursive = _holding_state(step)
    parts = largest([step], lambda node: node not in recursive)
    places = _scratch(parts)
    if any(node.op in _COSTLY for node in recursive):
        operands = {node: places.get(node) or leaf_text(node) for node in parts if node.varies}
        lines, rows, spare = in_lanes(step, operands, layout.SCRATCH + len(places))
        return Stage([*_storing(places), *lines], len(places) + rows, spare)
    lines, (state,) = compute([step], {**places, _LAST: "last"})
    body = [*lines, f"last = {state}", f"{own(layout.STATE)} = last"]
    return Stage([*_storing(places), "t = lo", f"last = {own(layout.STATE, 1)}", *loop(body)], len(places))


def _advance_back(step: Node, coefficients: list[Node]) -> Stage:
    links = {lag: derivative(step, series("s", lag)) for lag in _lags(step, "s")}
    # One loop per lag of e: two stores into one row, a few columns apart, would not vectorise.
    stores = [{series("e", lag): f"{shared(layout.RESIDUAL_SLOPE, lag)} +="} for lag in _lags(step, "e")]
    loops = [_Slopes.of(step, [] if i else coefficients, store) for i, store in enumerate(stores or [{}])]
    at_hand = set(walk(*links.values()))
    places = _scratch(
        [*links.values(), *(node for slopes in loops for node in slopes.costly if node in at_hand)]
    )
    pulled = [line for slopes in loops for line in slopes.weighted(layout.STATE_SLOPE, places)]
    return Stage([*_storing(places), *_carry_back(links, places), *pulled], len(places))


def _carry_back(links: Mapping[int, Node], places: Mapping[Node, str]) -> list[str]:
    """Make STATE_SLOPE whole: each state also acts on ln L through the states after it."""
    if not links:
        return []
    here = own(layout.STATE_SLOPE)
    if [*links] == [1]:
        before, link = _operand(links[1], places, "link")
        # The link from a column to the next is stored with the next.
        return [*before, *scan(layout.STATE_SLOPE, here, link.replace("+ t -", "+ t + 1 -"), backwards=True)]
    lines, names = compute([*links.values()], places)
    carried = [
        f"{own(layout.STATE_SLOPE, lag)} += {name} * slope" for lag, name in zip(links, names, strict=True)
    ]
    return loop([f"slope = {here}", *lines, *carried], backwards=True)
