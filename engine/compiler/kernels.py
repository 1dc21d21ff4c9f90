"""The kernel for each kind of pass over the rows, with its exact reverse."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product

from engine.compiler import fourier, fused, recursions
from engine.compiler.adjoint import Adjoint
from engine.compiler.layout import BACKWARD, FORWARD, ROWS
from engine.compiler.source import (
    OWN,
    Anonymous,
    Kernel,
    anonymous,
    by_row,
    compute,
    function,
    loop,
    rows_for,
    slope,
    storing,
    summing,
    summing_logs,
    value,
)
from engine.formula.calculus import derivative
from engine.formula.convolutions import as_convolution
from engine.formula.expression import ZERO, Node, number, simplify


def column_kernel(columns: Mapping[str, Node], calculated: Collection[str], lags: int = 0) -> Kernel:
    """For one block of a system. `calculated` are the series that are not data. Weights have `lags` for rows."""
    first = [f"lo, hi = 1, {lags + 1}"] if lags else []
    block = anonymous([*columns.values()], calculated, [*columns])
    recursive = recursions.holding_own(block.roots[0])
    if len(columns) > 1 or any(node.op == "window" for node in recursive):
        return _fused(block, first)
    if (parts := as_convolution(block.roots[0])) and parts[1].value[0] in block.calculated:
        return _convolution(block, parts[0])
    if not recursive:
        return _row_by_row(block, first)
    forward, backward = recursions.forward(block.roots[0]), recursions.backward(block)
    source = function({FORWARD: forward.lines, BACKWARD: backward.lines}, len(block.coefficients), first)
    return block.kernel(source, max(forward.scratch_rows, backward.scratch_rows), forward.spare_cells)


def stage_of(member: int, count: int) -> int:
    """The FORWARD stage of one column alone, in a block of `count`."""
    return FORWARD if count == 1 else 2 * (member + 1)


def _convolution(column: Anonymous, weight: Node) -> Kernel:
    """The lags are its coefficients, so one kernel serves every weighted sum."""
    rest = "value1, value2, scratch0, int(c0), int(c1), lo, hi"
    stages = {
        FORWARD: [f"convolve(value0, {rest})"],
        BACKWARD: [f"convolve_back((slope0, slope1, slope2), {rest})"],
    }
    lags = tuple(map(number, weight.value[1:]))
    return Kernel(function(stages, len(lags)), lags, column.names, 1, fourier.WORKSPACE, fourier)


def _row_by_row(column: Anonymous, first: Sequence[str]) -> Kernel:
    (formula,) = column.roots
    adjoint = Adjoint.of(formula, column.coefficients, column.calculated)
    at_hand = set(by_row(formula)) - {formula}
    kept = rows_for((node for node in adjoint.costly if node in at_hand), "kept") | {formula: value(OWN)}
    stages = {FORWARD: loop(storing(kept)), BACKWARD: adjoint.loops(slope(OWN), kept)}
    return column.kernel(function(stages, len(column.coefficients), first))


def _fused(block: Anonymous, first: Sequence[str]) -> Kernel:
    """The start-up treats each column's first rows in its own way, so each also gets stages of its own."""
    columns = {str(i): formula for i, formula in enumerate(block.roots)}
    parts = {stage_of(i, len(columns)): {name: columns[name]} for i, name in enumerate(columns)}
    stages: dict[int, list[str]] = {}
    for stage, part in (parts | {FORWARD: columns}).items():
        stages |= {stage: fused.forward(part), stage + BACKWARD: fused.backward(part, block)}
    return block.kernel(function(stages, len(block.coefficients), first))


def step_kernel(columns: Mapping[str, Node]) -> Kernel:
    """All columns, row after row, with no reverse."""
    block = anonymous([*columns.values()], (), [*columns])
    lines = fused.forward({str(i): formula for i, formula in enumerate(block.roots)})
    return block.kernel(function({FORWARD: lines}, len(block.coefficients)))


def sum_kernel(term: Node, calculated: Collection[str]) -> Kernel:
    """The slope of ln L in the sum comes after its coefficients."""
    found = anonymous([term], calculated)
    count, (lines, (name,)) = len(found.coefficients), compute(found.roots)
    adjoint = Adjoint.of(found.roots[0], found.coefficients, found.calculated)
    stages = {FORWARD: summing(lines, {"result": name}), BACKWARD: adjoint.loops(f"c{count}", {})}
    return found.kernel(function(stages, count + 1))


def objective_kernel(row: Node, calculated: Collection[str]) -> Kernel:
    """For ln L of one row, which reads calculated columns on that row alone. ROWS fills its one kept row."""
    found = anonymous([row], calculated)
    (row,) = found.roots
    adjoint = Adjoint.of(row, found.coefficients, found.calculated)
    stored = {slope(name): ZERO for name in sorted(found.calculated)}
    stored |= {slope(leaf.value[0]): partial for leaf, partial in adjoint.cells.items()}
    stages = {
        FORWARD: _totals({"result": row}, {}),
        BACKWARD: _totals({**adjoint.coefficients, "result": row}, stored),
        ROWS: loop(storing({row: "kept0[t]"})),
    }
    return found.kernel(function(stages, len(found.coefficients)))


def _totals(summed: Mapping[str, Node], stored: Mapping[str, Node]) -> list[str]:
    """A logarithm that is only ever summed is taken once for a block of rows, of their product."""
    used = set(by_row(*stored.values()))
    logs = [
        node
        for node in by_row(*summed.values())
        if node.op == "ln" and node.varies and node not in used
        if not any(derivative(root, node).varies or _inside_a_test(root, node) for root in summed.values())
    ]
    rest = [simplify(root, dict.fromkeys(logs, ZERO)) for root in summed.values()]
    roots = [*rest, *stored.values(), *(log.args[0] for log in logs)]
    lines, names = compute(roots)
    name = dict(zip(roots, names, strict=True))
    lines = summing_logs(
        [*lines, *(f"{place} = {name[partial]}" for place, partial in stored.items())],
        {target: name[root] for target, root in zip(summed, rest, strict=True)},
        {f"log{i}": name[log.args[0]] for i, log in enumerate(logs)},
    )
    for (target, root), (i, log) in product(summed.items(), enumerate(logs)):
        if (factor := derivative(root, log)) is not ZERO:
            more, (weight,) = compute([factor])
            lines += [*more, f"{target} += {weight} * log{i}"]
    return lines


def _inside_a_test(root: Node, node: Node) -> bool:
    """There it has no slope, and yet its value counts."""
    return any(node in by_row(*test.args) for test in by_row(root) if test.op in ("lt", "le", "eq"))
