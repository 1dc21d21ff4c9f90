"""Solver's constraints, which compare cells, as constraints on the changing cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from engine.compiler.tape import values_at
from engine.formula.constraint import MIRRORED, Constraint
from engine.formula.expression import ZERO, Node, leaves, parameter
from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Place
from engine.workbook.cells.dependencies import reads_of
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Call, Reference, Tree, Unreadable, subtrees
from engine.workbook.cells.terms import Term, term_of
from engine.workbook.cells.values import agree, is_number
from engine.workbook.compiling.lowering import Lowering, Scope, TooIrregular
from engine.workbook.compiling.model import Reading

_MOST_ELEMENTS = 200


@dataclass(frozen=True)
class Comparison:
    text: str
    left: Term
    relation: str
    right: Term
    places: tuple[Place, ...]
    """One for each cell of its ranges."""

    def holds(self, evaluator: Evaluator) -> bool:
        for at in self.places:
            a, b = (evaluator.caught(side, at) or 0.0 for side in (self.left, self.right))
            if not (is_number(a) and is_number(b)):
                return False
            if not (
                agree(a, b, 1e-6)
                or abs(a - b) < 1e-9
                or (self.relation != "=" and (a < b) == ("<" in self.relation))
            ):
                return False
        return True


@dataclass
class Constraints:
    enforced: list[Constraint] = field(default_factory=list)
    checked: list[Comparison] = field(default_factory=list)
    """Those on whole columns. The search cannot follow them, so they are only checked at its end."""
    always_true: list[str] = field(default_factory=list)
    hidden: list[Constraint] = field(default_factory=list)
    """Those of `enforced` that come from a penalty in a formula."""


def comparisons(text: str, reading: Reading) -> Iterator[Comparison]:
    """`0 <= H3 <= 1` gives two."""
    cell, book = reading.cone.objective, reading.cone.book
    if text.lower().rstrip().endswith(("= integer", "= binary", "= alldifferent")):
        raise InputError(
            msg("Volsheet solves for any number, not for whole ones. Remove '{text}'.", text=text)
        )
    tree, sides = (
        parse(text.replace("≥", ">=").replace("≤", "<="), cell, book.names),
        list[tuple[str, Tree]](),
    )
    is_readable = not any(isinstance(part, Unreadable) for part in subtrees(tree))
    while isinstance(tree, Call) and tree.name in MIRRORED:
        sides.insert(0, (tree.name, tree.args[1]))
        tree = tree.args[0]
    if not (sides and is_readable):
        raise InputError(
            msg("The constraint '{text}' cannot be read. Compare cells, as in I9 + I10 < 1.", text=text)
        )
    for relation, right in sides:
        terms = term_of(tree, True), term_of(right, True)
        ranges = (read.source for term in terms for read, is_whole in reads_of(term) if not is_whole)
        areas = [
            reading.lowering.evaluator.clipped(each.area(cell.row))
            for each in ranges
            if isinstance(each, Reference)
        ]
        shape = (
            range(max((getattr(area, side) for area in areas), default=1)) for side in ("height", "width")
        )
        yield Comparison(
            text, terms[0], relation, terms[1], tuple(Place(cell, *at) for at in product(*shape))
        )
        tree = right


def constraints_of(texts: tuple[str, ...], reading: Reading) -> Constraints:
    cone, found = reading.cone, Constraints()
    lowering = Lowering(cone, {cell: parameter(name) for cell, name in cone.names.items()}, cone.reached)
    for comparison in (each for text in texts for each in comparisons(text, reading)):
        try:
            if len(comparison.places) > _MOST_ELEMENTS:
                raise lowering.irregular_at(cone.objective)
            each = [_lowered(comparison, lowering, at) for at in comparison.places]
        except (TooIrregular, RecursionError):
            found.checked.append(comparison)
            continue
        idle = [constraint for constraint in each if _is_always_true(constraint, reading)]
        found.enforced += [constraint for constraint in each if constraint not in idle]
        found.always_true += [comparison.text] * (idle == each)
    found.hidden = [_hidden(slack, cell, reading) for slack, cell in reading.lowering.guards.items()]
    found.enforced += found.hidden
    return found


def _lowered(comparison: Comparison, lowering: Lowering, at: Place) -> Constraint:
    left, right = (lowering.lower(side, Scope([at])) for side in (comparison.left, comparison.right))
    relation, text = comparison.relation, comparison.text
    if not leaves("parameter", left):
        left, relation, right = right, MIRRORED[relation], left
    if left.op == "parameter" and right.op == "number":
        text = f"{left.value} {relation} {right.value:.15g}"
    return Constraint(text, left, relation, right)


def _is_always_true(constraint: Constraint, reading: Reading) -> bool:
    """As a + b + (1 - a - b) = 1 is. The search could not tell which way such a constraint pushes."""
    rng, start = np.random.default_rng(0), reading.start
    points = (
        {leaf: (value or 0.1) * rng.uniform(0.5, 0.9) for leaf, value in start.items()} for _ in range(3)
    )
    sides = np.array([values_at((constraint.slack, constraint.left), point) for point in points])
    noise = 1e-13 * np.abs(sides[:, 1]).max()
    if not np.ptp(sides[:, 0]) <= noise:
        return False
    return bool(abs(sides[0, 0]) <= noise or (constraint.relation != "=" and sides[0, 0] > 0))


def _hidden(slack: Node, cell: Address, reading: Reading) -> Constraint:
    slack = reading.with_numbers(slack)
    if slack.op == "parameter":
        return Constraint(f"{slack.value} > 0", slack, ">", ZERO)
    text = msg(
        "the condition on {names} in {cell}",
        names=", ".join(leaves("parameter", slack)),
        cell=reading.cone.name_of(cell),
    )
    return Constraint(text, slack, ">", ZERO)
