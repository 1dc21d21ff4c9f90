"""The reverse pass of one formula: how the slope of ln L in its value goes on to all that it reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest

from engine.compiler.source import by_row, compute, lag_of, over_window, slope, summing
from engine.formula.aggregates import reads
from engine.formula.calculus import derivative
from engine.formula.expression import ZERO, Node

COSTLY = ("exp", "ln", "log1p", "pow", "manly", "manly_slope", "sqrt", "asinh", "window")


@dataclass(frozen=True)
class Adjoint:
    coefficients: dict[str, Node]
    """The partial derivative in each, by the place in `g` that its sum goes to."""
    cells: dict[Node, Node]
    """The same in each cell that the formula reads, by its leaf."""
    windows: dict[Node, tuple[Node, dict[Node, Node]]]
    """The same in each window, with those of the window's term in its ranges and weights."""

    @staticmethod
    def of(formula: Node, coefficients: Iterable[Node], calculated: Iterable[str]) -> "Adjoint":
        names = set(calculated)

        def partials(root: Node, *ops: str) -> dict[Node, Node]:
            wanted = (leaf for leaf in reads(root) if leaf.op in ops and leaf.value[0] in names)
            return {leaf: found for leaf in wanted if (found := derivative(root, leaf)) is not ZERO}

        windows = (node for node in by_row(formula) if node.op == "window")
        spans = {node: partials(node.args[0], "span", "weight") for node in windows}
        return Adjoint(
            {f"g[{i}]": s for i, c in enumerate(coefficients) if (s := derivative(formula, c)) is not ZERO},
            partials(formula, "series"),
            {window: (derivative(formula, window), inner) for window, inner in spans.items() if inner},
        )

    @property
    def roots(self) -> list[Node]:
        return [
            *self.coefficients.values(),
            *self.cells.values(),
            *(outer for outer, _ in self.windows.values()),
        ]

    @property
    def costly(self) -> list[Node]:
        return [node for node in by_row(*self.roots) if node.op in COSTLY]

    def row(
        self, weight: str, known: Mapping[Node, str], prefix: str = "v"
    ) -> tuple[list[str], dict[str, str]]:
        """Lines for row t, whose value has the slope `weight`; and what each place in `g` gains."""
        lines, names = compute(self.roots, known, prefix)
        term = {root: f"{prefix}w * {name}" for root, name in zip(self.roots, names, strict=True)}
        lines += [
            f"{slope(leaf.value[0], lag_of(leaf))} += {term[root]}" for leaf, root in self.cells.items()
        ]
        for window, (outer, inner) in self.windows.items():
            body, each = compute([*inner.values()], known, prefix + "in")
            for leaf, name in zip(inner, each, strict=True):
                body.append(f"{slope(leaf.value[0], lag_of(leaf))} += {term[outer]} * {name}")
            lines += over_window(window.args[1], body)
        gains = {place: term[root] for place, root in self.coefficients.items()}
        return [f"{prefix}w = {weight}", *lines] if self.roots else [], gains

    def loops(self, weight: str, known: Mapping[Node, str]) -> list[str]:
        """For rows that do not depend on each other. Two stores into one column would not vectorise in one loop."""
        by_column: dict[str, list[Node]] = {}
        for leaf in self.cells:
            by_column.setdefault(leaf.value[0], []).append(leaf)
        turns = [
            {leaf: self.cells[leaf] for leaf in turn if leaf} for turn in zip_longest(*by_column.values())
        ]
        parts = [
            replace(self, cells=turns[0] if turns else {}),
            *(Adjoint({}, turn, {}) for turn in turns[1:]),
        ]
        return [line for part in parts for line in summing(*part.row(weight, known))]
