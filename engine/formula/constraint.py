"""Constraints: comparisons in the formula language, on parameters alone."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from engine.formula.expression import Node, leaves, simplify
from engine.formula.parser import FormulaError, Parser
from engine.message import msg

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "="}


@dataclass(frozen=True)
class Constraint:
    """`left relation right`. Where one side is a plain number, it is the right one."""

    text: str
    left: Node
    relation: str
    right: Node

    @cached_property
    def names(self) -> list[str]:
        return leaves("parameter", self.left, self.right)

    @cached_property
    def strict(self) -> bool:
        return self.relation in ("<", ">")

    @cached_property
    def is_lower(self) -> bool:
        return self.relation[0] == ">"

    @cached_property
    def limit(self) -> float | None:
        """The right side's value, if it is a plain number."""
        right = simplify(self.right)
        return right.value if right.op == "number" else None

    @cached_property
    def bounds(self) -> str | None:
        """The parameter that this is a simple minimum or maximum of."""
        simple = self.left.op == "parameter" and self.relation != "=" and self.limit is not None
        return self.left.value if simple else None

    @cached_property
    def slack(self) -> Node:
        """Positive where an inequality holds; zero where an equality does."""
        left, right = simplify(self.left), simplify(self.right)
        return right - left if self.relation[0] == "<" else left - right


@lru_cache(maxsize=4096)
def parse_constraints(text: str) -> tuple[Constraint, ...]:
    """One constraint per comparison: `0 <= alpha < 1` gives two."""
    parser = Parser(text, is_series=None)
    sides, relations = [_side(parser)], []
    while relation := parser.take(*MIRRORED):
        relations.append(relation)
        sides.append(_side(parser))
    if not relations:
        raise parser.unexpected(msg("one of < <= = >= >, as in alpha + beta < 1"))
    parser.finish()
    found = tuple(
        _ordered(a, relation, b) for (a, b), relation in zip(pairwise(sides), relations, strict=True)
    )
    for constraint in found:
        if not constraint.names:
            raise FormulaError(
                msg("'{text}' names no parameter. Put one in it.", text=constraint.text), 0, len(text)
            )
    return found


def _side(parser: Parser) -> tuple[str, Node]:
    start = parser.next.start
    node = parser.sum()
    return parser.text[start : parser.next.start].strip(), node


def _ordered(a: tuple[str, Node], relation: str, b: tuple[str, Node]) -> Constraint:
    if not leaves("parameter", a[1]):
        a, relation, b = b, MIRRORED[relation], a
    return Constraint(f"{a[0]} {relation} {b[0]}", a[1], relation, b[1])


def rename(text: str, names: dict[str, str]) -> str:
    """The same text with other parameter names."""
    for token in reversed(Parser(text, is_series=None).tokens):
        if token.kind == "name" and token.text in names:
            text = text[: token.start] + names[token.text] + text[token.end :]
    return text
