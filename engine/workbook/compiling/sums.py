"""An objective taken apart into sums over rows, and whether it is a sum of squares."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from engine.compiler.tape import values_at
from engine.formula.aggregates import statistics
from engine.formula.calculus import derivative
from engine.formula.expression import COMPARISONS, ZERO, Node, leaves, simplify, walk
from engine.workbook.compiling.columns import ColumnLowering

_PROBES = tuple(10.0**power for power in range(-8, 9, 2))


class WeightedSums(NamedTuple):
    """`rest + weight*sum + ...`, which rises and falls with the objective. No part holds another statistic."""

    weights: dict[Node, Node]
    rest: Node
    is_whole: bool
    """Whether it is the objective itself. If not, that is a root of it, say, or its exponential."""


def weighted_sums(objective: Node, lowering: ColumnLowering) -> WeightedSums | None:
    sums = statistics(objective)
    tests = [node for node in walk(objective) if node.op in COMPARISONS]
    if not sums or not set(sums) <= lowering.sums.keys() or statistics(*tests):
        return None
    weights = {each: derivative(objective, each) for each in sums}
    if not statistics(*weights.values()):
        return WeightedSums(weights, simplify(objective, dict.fromkeys(sums, ZERO)), True)
    if len(sums) > 1 or leaves("parameter", objective):
        return None
    probes = _PROBES if is_square(sums[0].value, lowering) else (*_PROBES, *(-x for x in _PROBES))
    slopes = (values_at((weights[sums[0]],), {sums[0]: probe})[0] for probe in probes)
    signs = {math.copysign(1.0, slope) for slope in slopes if slope and math.isfinite(slope)}
    return WeightedSums({sums[0]: ZERO + signs.pop()}, ZERO, False) if len(signs) == 1 else None


def sign_as_squares(sums: WeightedSums, lowering: ColumnLowering) -> int:
    """1 for a sum of squares, -1 for minus one, and else 0."""
    if any(part.op != "number" for part in (sums.rest, *sums.weights.values())):
        return 0
    signs = {1 if weight.value > 0 else -1 for weight in sums.weights.values()}
    return signs.pop() if len(signs) == 1 and all(is_square(s.value, lowering) for s in sums.weights) else 0


def is_square(node: Node, lowering: ColumnLowering, within: tuple[str, ...] = ()) -> bool:
    """Of something live. It may be weighted by data that are not negative."""
    if node.op == "if" and not lowering.depends_on_parameters(node.args[0]):
        return all(is_square(each, lowering, within) for each in node.args[1:] if each is not ZERO)
    counts = Counter(_factors(node))
    odd = [factor for factor, count in counts.items() if count % 2]
    live = [factor for factor in odd if lowering.depends_on_parameters(factor)]
    if not all(_is_a_weight(factor, lowering) for factor in odd if factor not in live):
        return False
    if not live:
        return any(lowering.depends_on_parameters(factor) and factor.op != "reciprocal" for factor in counts)
    if len(live) > 1 or live[0].op != "series" or (name := live[0].value[0]) in within:
        return False
    return all(is_square(piece, lowering, (*within, name)) for _, piece in lowering.columns[name].pieces)


def _factors(node: Node) -> Iterator[Node]:
    if node.op == "mul":
        yield from (factor for arg in node.args for factor in _factors(arg))
    elif node.op == "reciprocal":
        yield from (Node("reciprocal", factor) for factor in _factors(node.args[0]))
    else:
        yield node


def _is_a_weight(node: Node, lowering: ColumnLowering) -> bool:
    node = node.args[0] if node.op == "reciprocal" else node
    if node.op == "series":
        return min(lowering.data[node.value[0]].values()) >= 0
    return (node.value if node.op == "number" else lowering.given.get(node, -1)) > 0
