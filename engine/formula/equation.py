"""A model's equations: the variance's, and any others that were typed beside it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from engine.formula.aggregates import (
    AGGREGATES,
    aggregate,
    open_spans,
    reads,
    renamed,
    width,
    written_out,
)
from engine.formula.expression import (
    READS,
    ZERO,
    Node,
    build,
    fold,
    leaves,
    number,
    parameter,
    replace,
    series,
    simplify,
    walk,
)
from engine.formula.lines import (
    CONSTANTS,
    LOGLIK,
    Kind,
    Line,
    is_regressor,
    line_texts,
    read_lines,
)
from engine.formula.weights import LAG, shortened, spelt_out

STATE_NAME = "state of h"
H, E, Y, STATE = series("h"), series("e"), series("y"), series(STATE_NAME)
ENEG = parameter("ENEG")
RECURSIVE = ("h", "e", "z")
"""The series that every model produces, and that a start-up rule must supply before the first row."""
_OWN_KINDS = ("named", "start", "weight")
_STEADY_VARIANCE = next(read_lines("h = AVERAGE(e^2)"))


@dataclass(frozen=True)
class Equation:
    """The lines as typed. The variance's recursion runs on its state, the value of its left side."""

    text: str
    lines: tuple[Line, ...]

    @cached_property
    def texts(self) -> tuple[str, ...]:
        """Of each line."""
        return line_texts(self.text)

    @property
    def on_one_line(self) -> str:
        return "; ".join(self.texts)

    def _of_kind(self, kind: Kind) -> dict[str, Line]:
        return {line.name: line for line in self.lines if line.kind == kind}

    @cached_property
    def variance(self) -> Line:
        """A likelihood of one's own needs none, and then has a constant one."""
        return self._of_kind("variance").get("h", _STEADY_VARIANCE)

    @cached_property
    def mean(self) -> Line | None:
        return self._of_kind("mean").get("y")

    @cached_property
    def columns(self) -> dict[str, Line]:
        """The user's own, lnL among them."""
        named = self._of_kind("named")
        return {name: line for name, line in named.items() if line.left.varies or name == LOGLIK}

    @cached_property
    def derived(self) -> dict[str, Line]:
        """The named values that are the same on every row. In other lines they stand as parameters do."""
        return {name: line for name, line in self._of_kind("named").items() if name not in self.columns}

    @cached_property
    def starts(self) -> dict[str, Line]:
        """Columns' values before the first row, and weights at lag 1."""
        return self._of_kind("start")

    @cached_property
    def weights(self) -> dict[str, Line]:
        return self._of_kind("weight")

    @cached_property
    def weighted_lags(self) -> int:
        """The farthest lag that has a weight."""
        return max((far for _, _, far in leaves("weight", *(line.right for line in self.lines))), default=0)

    @cached_property
    def weight_formulas(self) -> dict[str, Node]:
        """Lowered, and good for lag 1 too."""
        found = {name: self.lowered(line.right) for name, line in self.weights.items()}
        for name in found.keys() & self.starts.keys():
            found[name] = build("if", build("eq", LAG, 1), self.lowered(self.starts[name].right), found[name])
        return found

    @cached_property
    def measurements(self) -> dict[str, Line]:
        """By regressor."""
        return self._of_kind("measurement")

    @property
    def has_variance(self) -> bool:
        return self.variance is not _STEADY_VARIANCE

    @property
    def has_own_likelihood(self) -> bool:
        return LOGLIK in self.columns

    @property
    def left(self) -> Node:
        return self.variance.left

    @property
    def right(self) -> Node:
        return self.variance.right

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return self.parameters_of(self.lines)

    def parameters_of(self, lines: Iterable[Line]) -> tuple[str, ...]:
        names = leaves("parameter", *(side for line in lines for side in (line.right, line.left)))
        return tuple(name for name in names if name not in CONSTANTS and name not in self.derived)

    def behind(self, line: Line) -> list[Line]:
        """The line, and those that define the user's own names in it, and so on."""
        found = [line]
        for each in found:
            names = {leaf.value[0] for leaf in reads(each.right)}
            names.update(leaves("parameter", each.right, each.left))
            own = (other for other in self.lines if other.kind in _OWN_KINDS and other.name in names)
            found += [other for other in own if other not in found]
        return found

    @cached_property
    def series(self) -> tuple[tuple[str, int], ...]:
        """All that the right sides read, as (name, lag). A range gives its two ends."""
        found = reads(*(line.right for line in self.lines))
        return tuple(dict.fromkeys((leaf.value[0], lag) for leaf in found for lag in leaf.value[1:]))

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """Those of x, x2, ... that it uses."""
        names = {*self.measurements, *(name for name, _ in self.series if is_regressor(name))}
        return tuple(sorted(names, key=regressor_index))

    @cached_property
    def memory(self) -> int:
        """The longest lag of h, e or z in the variance's line, ranges aside."""
        return max((lag for name, lag in leaves("series", self.right) if name in RECURSIVE), default=0)

    @cached_property
    def data_lag(self) -> int:
        """The longest lag of y or a regressor."""
        return max((lag for name, lag in self.series if name == "y" or is_regressor(name)), default=0)

    def state_of(self, h: Node) -> Node:
        return simplify(self.left, {H: h, **self._derived_values})

    def variance_of(self, state: Node) -> Node:
        if self.left is H:
            return state
        if self.left.op == "ln":
            return build("exp", state)
        # A negative SQRT(h) is no variance, however positive its square.
        return build("if", build("lt", 0, state), state ** (1 / self._power), number(float("nan")))

    @cached_property
    def _power(self) -> Node:
        return number(0.5) if self.left.op == "sqrt" else self.lowered(self.left.args[1])

    @cached_property
    def _derived_values(self) -> dict[Node, Node]:
        values: dict[Node, Node] = {}
        for name in _in_order(self.derived):
            right = self.derived[name].right
            values[parameter(name)] = _lowered(right, values | _standardised(right))
        return values

    def lowered(self, typed: Node) -> Node:
        """Simplified, in terms of parameters, statistics and columns: with no z and no derived value."""
        changes = self._derived_values | _standardised(typed)
        if self.left is not H:
            changes |= {self._left_at(h): renamed(h, STATE_NAME) for h in reads(typed) if h.value[0] == "h"}
        return _lowered(typed, changes)

    def _left_at(self, h: Node) -> Node:
        return replace(self.left, {H: h})

    @cached_property
    def recursion(self) -> Node:
        """The variance's right side, lowered, with earlier states in place of h."""
        changes = dict(self._derived_values)
        for leaf in (leaf for leaf in reads(self.right) if leaf.value[0] in ("h", "z")):
            state = renamed(leaf, STATE_NAME)
            h = self.variance_of(state)
            powered = self.left.op in ("sqrt", "pow")
            deviation = state ** (0.5 / self._power) if powered else build("sqrt", h)
            changes[renamed(leaf, "h")] = h
            changes[renamed(leaf, "z")] = renamed(leaf, "e") / deviation
            changes[self._left_at(renamed(leaf, "h"))] = state
        return _lowered(self.right, changes)

    @cached_property
    def step(self) -> Node:
        """The recursion with a term for each lag."""
        return self.by_lag(self.recursion)

    def by_lag(self, lowered: Node) -> Node:
        """Written out. A weighted sum gives only its first terms, which show what each parameter does."""
        return spelt_out(written_out(shortened(lowered, 3)), self.weight_formulas)

    @cached_property
    def expected_return(self) -> Node:
        """The typed mean, lowered: what the return, or its transform, would be with no shock."""
        assert self.mean is not None
        right = self.lowered(self.mean.right)
        return -simplify(right, {Y: ZERO}) if self.mean.left is E else simplify(right, {E: ZERO})

    def measured(self, name: str) -> tuple[Node, Node]:
        """The mean of a measurement's left side and its standard deviation, lowered."""
        right = self.measurements[name].right
        (noise,) = noises_in(right)
        return self.lowered(replace(right, {noise: ZERO})), self.lowered(noise.args[0])


def _standardised(typed: Node) -> dict[Node, Node]:
    found = (leaf for leaf in reads(typed) if leaf.value[0] == "z")
    return {z: renamed(z, "e") / build("sqrt", renamed(z, "h")) for z in found}


def _lowered(typed: Node, changes: Mapping[Node, Node]) -> Node:
    def lower(node: Node, args: list[Node]) -> Node:
        if node in changes:
            return changes[node]
        if node.op in AGGREGATES:
            return aggregate(node.op, args[0], next(map(width, open_spans(node.args[0])), None))
        return build(node.op, *args) if args else node

    return fold(typed, lower)


def noises_in(typed: Node) -> list[Node]:
    return [node for node in walk(typed) if node.op == "noise"]


def read_by_row(typed: Node) -> list[Node]:
    """The series that it reads, other than through a statistic of a whole column."""
    inside = walk(typed, stop=lambda node: node.op in AGGREGATES and not open_spans(node.args[0]))
    return [node for node in inside if node.op in READS]


def regressor_index(name: str) -> int:
    """0 for x, 1 for x2, ..."""
    return int(name[1:] or 1) - 1


def regressor_name(index: int) -> str:
    return f"x{index + 1}" if index else "x"


def _in_order(derived: Mapping[str, Line]) -> Iterator[str]:
    uses = {name: derived.keys() & leaves("parameter", line.right) for name, line in derived.items()}
    return iter(TopologicalSorter({name: sorted(used) for name, used in uses.items()}).static_order())
