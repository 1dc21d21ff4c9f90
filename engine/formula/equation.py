"""A variance equation: what its two sides may hold, and the recursion that it stands for."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from engine.formula.expression import Node, build, leaves, number, parameter, replace, series, simplify
from engine.formula.parser import EABS, FormulaError, Parser
from engine.message import msg

H, STATE = series("h"), series("s")
ENEG = parameter("ENEG")
CONSTANTS = (EABS.value, ENEG.value)
"""Names that the chosen errors decide, so that they are no parameters: E|z|, and E[z^2; z < 0]."""
RECURSIVE = ("h", "e", "z")
"""The series that the model itself produces, and that a start-up rule must supply before the first row."""


@dataclass(frozen=True)
class Equation:
    """Both sides as typed. The recursion runs on the state `s`, the value of the left side."""

    text: str
    left: Node
    right: Node

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in leaves("parameter", self.right, self.left) if name not in CONSTANTS)

    @cached_property
    def series(self) -> tuple[tuple[str, int], ...]:
        return tuple(leaves("series", self.right))

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """Those of x, x2, ... that it uses."""
        return tuple(sorted({name for name, _ in self.series if name[0] == "x"}, key=regressor_index))

    @cached_property
    def memory(self) -> int:
        """The longest lag of h, e or z."""
        return max((lag for name, lag in self.series if name in RECURSIVE), default=0)

    @cached_property
    def data_lag(self) -> int:
        """The longest lag of y or a regressor."""
        return max((lag for name, lag in self.series if name not in RECURSIVE), default=0)

    def state_of(self, h: Node) -> Node:
        return simplify(self.left, {H: h})

    def variance_of(self, state: Node) -> Node:
        if self.left is H:
            return state
        if self.left.op == "ln":
            return build("exp", state)
        # A negative SQRT(h) is no variance, however positive its square.
        return build("if", build("lt", 0, state), state ** (1 / self._power), number(float("nan")))

    @cached_property
    def _power(self) -> Node:
        return number(0.5) if self.left.op == "sqrt" else simplify(self.left.args[1])

    @cached_property
    def step(self) -> Node:
        """The right side, simplified, in terms of lagged s, e, y and regressors."""
        changes: dict[Node, Node] = {}
        for lag in {lag for name, lag in self.series if name in ("h", "z")}:
            state = series("s", lag)
            h = self.variance_of(state)
            powered = self.left.op in ("sqrt", "pow")
            deviation = state ** (0.5 / self._power) if powered else build("sqrt", h)
            changes[series("h", lag)] = h
            changes[series("z", lag)] = series("e", lag) / deviation
            changes[replace(self.left, {H: series("h", lag)})] = state
        return simplify(self.right, changes)


def regressor_index(name: str) -> int:
    """0 for x, 1 for x2, ..."""
    return int(name[1:] or 1) - 1


def regressor_name(index: int) -> str:
    return f"x{index + 1}" if index else "x"


@lru_cache(maxsize=256)
def parse_equation(text: str) -> Equation:
    parser = Parser(text)
    left = parser.sum()
    if not _is_left_side(left) or not parser.take("="):
        message = msg("Start the formula with h =, LN(h) =, SQRT(h) = or h^(...) =.")
        raise FormulaError(message, 0, parser.tokens[parser.at - 1].end)
    right = parser.comparison()
    parser.finish()
    for name, lag in leaves("series", right):
        if lag < (0 if name[0] == "x" else 1):
            start, end = parser.spans[series(name, lag)]
            message = msg(
                "The formula uses '{text}', which is not yet known on that row.", text=text[start:end]
            )
            raise FormulaError(
                msg("{message} Write {name}[-1] for the row before.", message=message, name=name), start, end
            )
    return Equation(text, left, right)


def _is_left_side(node: Node) -> bool:
    if node.op == "pow":
        return node.args[0] is H and not node.args[1].varies
    return node is H or (node.op in ("ln", "sqrt") and node.args[0] is H)
