"""The kernels of a variance equation and of a density, each with its exact reverse pass.

Only the bare recursions run row after row. All else is moved into loops of its own, which vectorise.
"""

from collections.abc import Iterable
from functools import lru_cache

from engine.formula import layout
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, Equation, H
from engine.formula.expression import ONE, ZERO, Node, build, fold, leaves, series, total, walk
from engine.formula.source import Kernel, compute, function, hoist, largest, loop, own, shared, summing


@lru_cache(maxsize=256)
def variance_kernel(equation: Equation) -> Kernel:
    (step, variance), coefficients = hoist([equation.step, equation.variance_of(STATE)])
    advance, forward_rows = _advance(_affine(step))
    carry_back, backward_rows = _carry_back(step)
    lines, (h,) = compute([variance])
    stages = {
        layout.ADVANCE: advance,
        layout.EXPOSE: loop([*lines, f"{own(layout.VARIANCE)} = {h}"]),
        layout.EXPOSE_BACK: _pull_back(
            variance, layout.VARIANCE_SLOPE, coefficients, {STATE: f"{own(layout.STATE_SLOPE)} ="}
        ),
        layout.ADVANCE_BACK: carry_back + _step_slopes(step, coefficients),
    }
    source = function(stages, len(coefficients))
    return Kernel(source, tuple(coefficients.values()), max(forward_rows, backward_rows))


@lru_cache(maxsize=16)
def density_kernel(log_density: Node) -> Kernel:
    """For ln L of one row, an expression of e and h. The slopes are weighted by the WEIGHT row."""
    (value,), coefficients = hoist([log_density])
    lines, (name,) = compute([value])
    stores = {series("e"): f"{shared(layout.RESIDUAL_SLOPE)} +=", H: f"{own(layout.VARIANCE_SLOPE)} ="}
    stages = {
        layout.VALUE: summing([*lines, f"{own(layout.LOGLIK)} = {name}"], {"result": name}),
        layout.VALUE_AND_SLOPES: _pull_back(value, layout.WEIGHT, coefficients, stores, with_value=True),
    }
    return Kernel(function(stages, len(coefficients)), tuple(coefficients.values()))


def _lags(root: Node, name: str) -> list[int]:
    return sorted(lag for leaf, lag in leaves("series", root) if leaf == name)


def _holding_state(root: Node) -> set[Node]:
    found: set[Node] = set()
    for node in walk(root):
        if (node.op == "series" and node.value[0] == "s") or not found.isdisjoint(node.args):
            found.add(node)
    return found


def _affine(step: Node) -> Node:
    """Regroup as `u + u1*f1(s) + ...` with each u free of s, so that little waits for the row before."""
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

    collected = fold(step, terms)
    return total(collected[f] * f for f in sorted(collected, key=lambda f: (f is not ONE, len(walk(f)))))


def _to_scratch(nodes: Iterable[Node]) -> tuple[list[str], dict[Node, str]]:
    """A loop that stores those of `nodes` that take any work, and where each then is."""
    stored = dict.fromkeys(node for node in nodes if node.varies and node.args)
    places = {node: own(layout.SCRATCH + i) for i, node in enumerate(stored)}
    lines, names = compute(list(places))
    stores = [f"{place} = {name}" for place, name in zip(places.values(), names, strict=True)]
    return loop(lines + stores), places


def _advance(step: Node) -> tuple[list[str], int]:
    recursive = _holding_state(step)
    ahead, places = _to_scratch(largest([step], lambda node: node not in recursive))
    lines, (state,) = compute([step], {**places, series("s", 1): "last"})
    body = [*lines, f"last = {state}", f"{own(layout.STATE)} = last"]
    return [*ahead, "t = lo", f"last = {own(layout.STATE, 1)}", *loop(body)], len(places)


def _carry_back(step: Node) -> tuple[list[str], int]:
    """Make STATE_SLOPE whole: each state also acts on ln L through the states after it."""
    links = {lag: derivative(step, series("s", lag)) for lag in _lags(step, "s")}
    if not links:
        return [], 0
    nearest = links.pop(1, ZERO)
    ahead, places = _to_scratch([nearest, *links.values()])
    lines, (link, *further) = compute([nearest, *links.values()], places)
    here = own(layout.STATE_SLOPE)
    body = [*lines, f"slope = {here} + link * slope", f"{here} = slope", f"link = {link}"]
    body += [
        f"{own(layout.STATE_SLOPE, lag)} += {name} * slope" for lag, name in zip(links, further, strict=True)
    ]
    closing = f"{here} += link * slope"
    return [*ahead, "slope = 0.0", "link = 0.0", *loop(body, backwards=True), closing], len(places)


def _step_slopes(step: Node, coefficients: Iterable[Node]) -> list[str]:
    # One loop per lag of e: two stores into one row, a few columns apart, would not vectorise.
    stores = [{series("e", lag): f"{shared(layout.RESIDUAL_SLOPE, lag)} +="} for lag in _lags(step, "e")]
    lines = _pull_back(step, layout.STATE_SLOPE, coefficients, stores[0] if stores else {})
    for store in stores[1:]:
        lines += _pull_back(step, layout.STATE_SLOPE, [], store)
    return lines


def _pull_back(
    value: Node,
    weight_row: int,
    coefficients: Iterable[Node],
    stores: dict[Node, str],
    with_value: bool = False,
) -> list[str]:
    """A loop over the weighted slopes of `value`: summed for coefficients, stored for series."""
    summed = {f"g[{i}]": s for i, c in enumerate(coefficients) if (s := derivative(value, c)) is not ZERO}
    stored = {store: derivative(value, leaf) for leaf, store in stores.items()}
    roots = [*summed.values(), *stored.values(), *([value] if with_value else [])]
    lines, names = compute(roots)
    name = dict(zip(roots, names, strict=True))
    body = [f"weight = {own(weight_row)}", *lines]
    body += [f"{store} weight * {name[slope]}" for store, slope in stored.items()]
    terms = {target: f"weight * {name[slope]}" for target, slope in summed.items()}
    if with_value:
        body.append(f"{own(layout.LOGLIK)} = {name[value]}")
        terms["result"] = name[value]
    return summing(body, terms)
