"""Excel formulas as expressions of the changing cells. This much knows single cells; `columns` adds the rows."""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from engine.formula.aggregates import statistics
from engine.formula.expression import ONE, ZERO, Node, build, leaves, number, simplify, total
from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Place
from engine.workbook.cells.dependencies import Precedent, read_by, reads_of
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.functions import COMPARISONS
from engine.workbook.cells.syntax import Reference
from engine.workbook.cells.terms import Apply, Many, Read, Term, parts
from engine.workbook.cells.values import CellError, NotCalculable, Value, as_number, is_number
from engine.workbook.compiling.cone import Cone, unsupported
from engine.workbook.compiling.guards import LEAST_PENALTY, conditions, is_penalty, truth

MOST_ELEMENTS = 260
"""Of a range that is written out cell by cell: a year of days."""
_PRIMITIVES = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", **COMPARISONS} | {
    name: name.lower() for name in ("ABS", "SQRT", "LN", "EXP", "GAMMALN", "ASINH", "NORMSDIST")
}
_OF_KINDS = ("COUNT", "COUNTA", "ISTEXT", "ISBLANK", "ISNA")
"""They ask only what kind of thing a cell holds, which solving does not change."""
Summand = Callable[[Node], Node]


class TooIrregular(InputError):
    """A formula that reads the live cells in a way that is no column's."""


@dataclass(frozen=True)
class Scope:
    """The places at which one formula is lowered at once."""

    places: Sequence[Place]
    rows: Sequence[int] = ()
    """The row of a column that each stands for. There are none for a single value."""

    def element(self, down: int, across: int) -> "Scope":
        return replace(self, places=[Place(place.cell, down, across) for place in self.places])


def is_same_everywhere(term: Term) -> bool:
    return not any(isinstance(part, Apply) and part.name == "ROW" for part in parts(term)) and all(
        isinstance(read.source, Reference) and read.source.is_fixed and (is_whole or read.source.is_cell)
        for read, is_whole in reads_of(term)
    )


class Lowering:
    def __init__(self, cone: Cone, variables: Mapping[Address, Node], live: Container[Precedent]) -> None:
        self.cone, self.book, self.live = cone, cone.book, live
        self.known = dict(variables)
        # A live cell that is an error at the start values is a number elsewhere.
        errors = {cell: 1.0 for cell in cone.live if type(cone.values[cell]) is CellError}
        self.evaluator = Evaluator(cone.book, {**cone.values, **errors} if errors else cone.values)
        self.guards: dict[Node, Address] = {}
        """What the sheet's own penalties keep above zero, with a cell that does so."""

    def cell(self, cell: Address) -> Node:
        if cell not in self.known:
            if cell in self.live:
                self.known[cell] = self.lower(
                    self.book.formulas[cell].term, Scope([self.book.place_of(cell)])
                )
            else:
                self.known[cell] = number(self.numeric(self.evaluator.values.get(cell), cell))
        return self.known[cell]

    def lower(self, term: Term, scope: Scope) -> Node:
        if not self.is_live(term, scope) or self._asks_the_kind(term, scope):
            return self.constant(term, scope)
        if isinstance(term, Read):
            if isinstance(term.source, Apply) and self.is_live(term.source, scope):
                raise self._unsupported(term.source, scope)
            return self.read(term, scope)
        assert isinstance(term, Apply)
        if term.name in _PRIMITIVES:
            return self._primitive(term, [self.lower(arg, scope) for arg in term.args], scope)
        if (rule := _RULES.get(term.name)) is None:
            raise self._unsupported(term, scope)
        return rule(self, term, scope)

    def is_live(self, term: Term, scope: Scope) -> bool:
        places = scope.places[:1] if is_same_everywhere(term) else scope.places
        return any(self._is_reached(each) for at in places for each in read_by(term, at, self.evaluator))

    def _is_reached(self, place: Precedent) -> bool:
        if isinstance(place, Address) or place in self.cone.dependencies.precedents:
            return place in self.live
        # A constraint may read a range that no cell does.
        return any(cell in self.live for cell in self.evaluator.clipped(place).cells())

    def _asks_the_kind(self, term: Term, scope: Scope) -> bool:
        if not isinstance(term, Apply):
            return False
        if term.name in COMPARISONS:
            return any(isinstance(self.evaluator.caught(arg, scope.places[0]), str) for arg in term.args)
        return term.name in _OF_KINDS or (term.name == "ISNUMBER" and isinstance(term.args[0], Read))

    def constant(self, term: Term, scope: Scope) -> Node:
        return number(self.numeric(self.evaluator.caught(term, scope.places[0]), scope.places[0].cell))

    def numeric(self, value: Value, cell: Address) -> float:
        if isinstance(value, NotCalculable):
            raise unsupported(self.cone.name_of(cell), value.what)
        try:
            return as_number(value)
        except CellError:
            return math.nan

    def read(self, read: Read, scope: Scope) -> Node:
        return self.cell(self.targets(read, scope)[0])

    def targets(self, read: Read, scope: Scope) -> list[Address]:
        try:
            return [self.evaluator.target(read, at) for at in scope.places]
        except CellError:
            raise self.irregular(scope) from None

    def _unsupported(self, term: Apply, scope: Scope) -> InputError:
        return unsupported(self.cone.name_of(scope.places[0].cell), term.spelt or term.name)

    def irregular(self, scope: Scope) -> InputError:
        return self.irregular_at(scope.places[0].cell)

    def irregular_at(self, cell: Address) -> InputError:
        return TooIrregular(
            msg(
                "{cell} reads the model's cells in a way that Volsheet cannot compile. Let the rows run down the "
                "sheet, fill one formula down each column, and total it with SUM.",
                cell=self.cone.name_of(cell),
            )
        )

    def _primitive(self, term: Apply, args: list[Node], scope: Scope) -> Node:
        if term.name == "-" and len(args) == 1:
            return -args[0]
        if len(args) != (1 if term.name.isalpha() else 2):
            raise self._unsupported(term, scope)
        return logarithm(args[0]) if term.name == "LN" else build(_PRIMITIVES[term.name], *args)

    def _if(self, term: Apply, scope: Scope) -> Node:
        test, *branches = term.args
        penalised = [
            not reads_of(each) and is_penalty(self.evaluator.caught(each, scope.places[0]))
            for each in branches
        ]
        node = self._guard(test, penalised[1], scope) if sum(penalised) == 1 else self.lower(test, scope)
        if node.op == "number":
            return self.lower(branches[not node.value], scope)
        return build("if", node, *(self.lower(branch, scope) for branch in branches))

    def _guard(self, test: Term, holds: bool, scope: Scope) -> Node:
        try:
            node = self.lower(test, scope)
        except TooIrregular:  # Such as MIN of the variances.
            return number(holds)
        assumed = {}
        for comparison, outcome in conditions(node, holds):
            if self.depends_on_parameters(comparison):
                assumed[comparison] = number(outcome)
                if not (comparison.varies or statistics(comparison)):
                    low, high = comparison.args[:: 1 if outcome else -1]
                    self.guards.setdefault(high - low, scope.places[0].cell)
        return simplify(node, assumed)

    def depends_on_parameters(self, node: Node) -> bool:
        return bool(leaves("parameter", node))

    def _if_error(self, term: Apply, scope: Scope) -> Node:
        value, instead = (self.lower(arg, scope) for arg in term.args)
        if instead.op == "number" and not abs(instead.value) < LEAST_PENALTY:
            return value
        return build("if", _is_finite(value), value, instead)

    def _as_number(self, term: Apply, scope: Scope) -> Node:
        (inner,) = term.args
        if isinstance(inner, Read):
            return build("if", self.counts(inner, scope), self.lower(inner, scope), ZERO)
        return self.lower(inner, scope)

    def counts(self, term: Term, scope: Scope) -> Node:
        """Whether a function of a range takes that cell in."""
        return self.constant(Apply("ISNUMBER", (term,)), scope) if isinstance(term, Read) else ONE

    def elements(self, many: Many, scope: Scope) -> Iterator[Scope]:
        shapes = {self.evaluator.shape(many, at) for at in (scope.places[0], scope.places[-1])}
        height, width = max(shapes)
        if height * width > MOST_ELEMENTS or (len(shapes) > 1 and not self._only_clipped(many, scope)):
            raise self.irregular(scope)
        return (scope.element(down, across) for down in range(height) for across in range(width))

    def _only_clipped(self, many: Many, scope: Scope) -> bool:
        areas = [self.evaluator.area(many.sources[0], at) for at in (scope.places[0], scope.places[-1])]
        return areas[0].height == areas[1].height

    def each(self, args: Sequence[Term], scope: Scope) -> Iterator[tuple[Node, Node]]:
        """The numbers among the arguments, each after whether it is one on that row."""
        for arg in args:
            if not isinstance(arg, Many):
                yield ONE, self.lower(arg, scope)
                continue
            for element in self.elements(arg, scope):
                if (counts := self.counts(arg.term, element)) is not ZERO:
                    yield counts, self.lower(arg.term, element)

    def summed(self, arg: Term, scope: Scope, summand: Summand) -> Node:
        return total(build("if", counts, summand(node), ZERO) for counts, node in self.each([arg], scope))

    def _moment(self, term: Apply, scope: Scope) -> Node:
        power, centre = (self.lower(arg, scope) for arg in term.args[:2])
        if not centre.varies:
            return total(self.summed(arg, scope, lambda x: (x - centre) ** power) for arg in term.args[2:])
        # A centre that moves from row to row cannot go inside a running sum, so the power is multiplied out.
        k, sums = int(power.value), [self.constant(Apply("COUNT", term.args[2:]), scope)]
        sums += [
            total(self.summed(arg, scope, _raising(j)) for arg in term.args[2:]) for j in range(1, k + 1)
        ]
        return total(math.comb(k, j) * each * (-centre) ** (k - j) for j, each in enumerate(sums))

    def _product(self, term: Apply, scope: Scope) -> Node:
        factors = (build("if", counts, node, ONE) for counts, node in self.each(term.args, scope))
        return math.prod(factors, start=ONE)

    def _extreme(self, term: Apply, scope: Scope) -> Node:
        op, never = term.name.lower(), math.inf if term.name == "MIN" else -math.inf
        nodes = [build("if", counts, node, never) for counts, node in self.each(term.args, scope)]
        return reduce(lambda a, b: build(op, a, b), nodes or [ZERO])

    def _logical(self, term: Apply, scope: Scope) -> Node:
        def tests(arg: Term) -> Iterator[Node]:
            if not isinstance(arg, Many):
                yield self.lower(arg, scope)
                return
            for element in self.elements(arg, scope):
                value = self.evaluator.caught(arg.term, element.places[0])
                yield from (
                    [self.lower(arg.term, element)] if is_number(value) or isinstance(value, bool) else ()
                )

        truths = [truth(test) for arg in term.args for test in tests(arg)]
        if term.name == "AND":
            return math.prod(truths, start=ONE)
        return 1 - math.prod((1 - each for each in truths), start=ONE)


def _raising(power: int) -> Summand:
    return lambda x: x**power


def _is_finite(node: Node) -> Node:
    return build("eq", Node("sub", node, node), 0)


def logarithm(node: Node) -> Node:
    """LN(NORM.DIST(...)) without the exponential, which is slower, and underflows far out in a tail."""
    if node.op == "mul":
        for factor, other in (node.args, node.args[::-1]):
            if _has_exponential(factor):
                return logarithm(factor) + logarithm(other)
    return -logarithm(node.args[0]) if node.op == "reciprocal" else build("ln", node)


def _has_exponential(node: Node) -> bool:
    return node.op == "exp" or (node.op == "mul" and any(map(_has_exponential, node.args)))


_RULES: dict[str, Callable[[Lowering, Apply, Scope], Node]] = {
    "IF": Lowering._if,
    "IFERROR": Lowering._if_error,
    "ISNUMBER": lambda self, term, scope: _is_finite(self.lower(term.args[0], scope)),
    "ISERROR": lambda self, term, scope: 1 - _is_finite(self.lower(term.args[0], scope)),
    "N": Lowering._as_number,
    "NUMBER": Lowering._as_number,
    "MOMENT": Lowering._moment,
    "PRODUCT": lambda self, term, scope: self._product(term, scope),
    "MIN": Lowering._extreme,
    "MAX": Lowering._extreme,
    "AND": Lowering._logical,
    "OR": Lowering._logical,
}
