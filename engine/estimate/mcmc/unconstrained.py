"""Coordinates in which the constraints are out of the way: the log of a distance to a limit, or a logit.

A limit may depend on earlier coordinates, as `beta < 1 - alpha` does, so the Jacobian is triangular. A constraint
that cannot be put this way is still kept, by rejecting the proposals that break it.
"""

from collections.abc import Sequence
from functools import partial, reduce

from engine.compiler.tape import Tape, record
from engine.formula.calculus import derivative
from engine.formula.expression import COMPARISONS, ZERO, Node, build, leaves, parameter, simplify, total, walk

Limits = tuple[Node | None, Node | None]


def unconstraining(sampled: Sequence[Node], slacks: Sequence[Node]) -> tuple[Tape, Tape]:
    """A tape from a point to its coordinates and ln |d point / d coordinates|, and a tape back to the point."""
    coordinates, log_slopes = {}, []
    back: dict[Node, Node] = {}
    inputs = {leaf: parameter(f"unconstrained {leaf.value}") for leaf in sampled}
    for leaf, (low, high) in _limits(sampled, slacks).items():
        coordinates[leaf], log_slope, value = _transform(leaf, inputs[leaf], low, high)
        log_slopes.append(log_slope)
        back[leaf] = simplify(value, back)
    return (
        record([*(coordinates[leaf] for leaf in sampled), total(log_slopes)], sampled),
        record([back[leaf] for leaf in sampled], list(inputs.values())),
    )


def _transform(x: Node, z: Node, low: Node | None, high: Node | None) -> tuple[Node, Node, Node]:
    """z in terms of x, ln |dx/dz| in terms of x, and x in terms of z."""
    if low and high:
        above, below = build("ln", x - low), build("ln", high - x)
        value = low + (high - low) / (1 + build("exp", -z))
        return above - below, above + below - build("ln", high - low), value
    if limit := low or high:
        sign = 1 if low else -1
        log_distance = build("ln", sign * (x - limit))
        return log_distance, log_distance, limit + sign * build("exp", z)
    return x, ZERO, z


def _limits(sampled: Sequence[Node], slacks: Sequence[Node]) -> dict[Node, Limits]:
    """Each slack limits the last of its parameters, if it is linear in that one."""
    signs = [{leaf: _sign(slack, leaf) for leaf in sampled if _holds(slack, leaf)} for slack in slacks]
    # Those that a constraint holds in a curved way, as GJR's cap holds the skew, must come first.
    order = sorted(sampled, key=lambda leaf: all(own.get(leaf, 1) for own in signs))
    ends: dict[tuple[Node, bool], list[Node]] = {}
    for slack, own in zip(slacks, signs, strict=True):
        if own and own[last := max(own, key=order.index)]:
            end = -simplify(slack, {last: ZERO}) / derivative(slack, last)
            ends.setdefault((last, own[last] > 0), []).append(end)

    def tightest(leaf: Node, lower: bool) -> Node | None:
        found = ends.get((leaf, lower))
        return reduce(partial(build, "max" if lower else "min"), found) if found else None

    return {leaf: (tightest(leaf, True), tightest(leaf, False)) for leaf in order}


def _holds(expression: Node, leaf: Node) -> bool:
    return leaf.value in leaves("parameter", expression)


def _sign(slack: Node, leaf: Node) -> float:
    """A number with the sign of the slack's derivative: 0 unless it is linear in `leaf`, and the sign is certain."""
    coefficient = derivative(slack, leaf)
    if _holds(coefficient, leaf) or any(
        node.op in COMPARISONS and _holds(node, leaf) for node in walk(slack)
    ):
        return 0.0
    # APARCH's omega is scaled by a power of the data's unit.
    base = coefficient.args[0] if coefficient.op == "pow" else coefficient
    return float(base.value) if base.op == "number" and (base is coefficient or base.value > 0) else 0.0
