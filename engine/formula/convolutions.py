"""Long weighted sums taken out of their formulas, so that each can be worked out for all rows at once."""

import math
from dataclasses import replace

from engine.formula.aggregates import reads, span
from engine.formula.calculus import derivative
from engine.formula.expression import ONE, Node, build, series, simplify, walk
from engine.formula.system import Column, System

FEWEST_LAGS = 32
"""A plain loop over fewer is as fast."""


def as_convolution(formula: Node) -> tuple[Node, Node] | None:
    """The weight and the range, if the formula is a long sum of just their products."""
    if formula.op == "window" and formula.args[1].value >= FEWEST_LAGS:
        term = formula.args[0]
        if term.op == "mul" and [arg.op for arg in term.args] == ["weight", "span"]:
            return term.args[0], term.args[1]
    return None


def with_convolutions(system: System) -> System:
    """The same calculation. Each long weighted sum outside a recursion has a column, and so has what it weights."""
    columns = dict(system.columns)
    for name, column in system.columns.items():
        sums = {}
        for window in (node for node in walk(column.formula) if node.op == "window"):
            if parts := _separated(system, name, window):
                weight, term = parts
                weighted, whole = (f"{kind} {len(columns)}" for kind in ("weighted term", "weighted sum"))
                columns[weighted] = _term_column(system, term, column.averaged)
                rows = span(weighted, *weight.value[1:])
                columns[whole] = Column(build("window", weight * rows, window.args[1]))
                sums[window] = series(whole)
        if sums:
            columns[name] = replace(column, formula=simplify(column.formula, sums))
    return replace(system, columns=columns) if len(columns) > len(system.columns) else system


def _factors(term: Node) -> list[Node]:
    found = [term]
    for node in found:
        found += node.args if node.op == "mul" else ()
    return [node for node in found if node.op != "mul"]


def _separated(system: System, name: str, window: Node) -> tuple[Node, Node] | None:
    """A window's one weight and what that multiplies, if the window can leave the column `name`."""
    column, factors = system.columns[name], _factors(window.args[0])
    weights = [factor for factor in factors if factor.op == "weight"]
    if len(weights) != 1 or window.args[1].value < FEWEST_LAGS:
        return None
    term = math.prod((factor for factor in factors if factor is not weights[0]), start=ONE)
    # The data have rows before the first, which a column made from them would lack.
    if not term.varies or any(r.op != "span" or r.value[0] not in system.columns for r in reads(term)):
        return None
    # The start-up averages a whole formula. That is the same as averaging its terms only if it is linear in them.
    if system.averaged_rows(name) and not _is_added(column.formula, window):
        return None
    return None if name in system.behind(system.used_by(window)) else (weights[0], term)


def _is_added(formula: Node, window: Node) -> bool:
    tests = (node for node in walk(formula) if node.op in ("lt", "le", "eq"))
    return not derivative(formula, window).varies and window not in walk(*tests)


def _term_column(system: System, term: Node, averaged: bool) -> Column:
    befores = {leaf: system.columns[leaf.value[0]].before for leaf in reads(term)}
    before = simplify(term, befores)
    if averaged and (shock := system.shock):
        shocks = [leaf for leaf in befores if leaf.value[0] == shock.column]
        up, down = (
            simplify(term, befores | dict.fromkeys(shocks, size)) for size in (shock.size, -shock.size)
        )
        before = (up + down) / 2
    return Column(simplify(term, {leaf: series(leaf.value[0]) for leaf in befores}), before)
