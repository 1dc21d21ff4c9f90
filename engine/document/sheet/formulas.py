"""A model's lines as the columns and named cells of a sheet, in the shape in which they were typed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from engine.data.series import Kind
from engine.document.sheet import regime_filter
from engine.document.sheet.column import SERIES, Calculated, Named, helper, over_column
from engine.formula import expression
from engine.formula.aggregates import AGGREGATES, open_spans, reads, renamed
from engine.formula.equation import STATE, STATE_NAME, E, H, Y
from engine.formula.expression import ONE, READS, ZERO, Node, fold, number, parameter, series, walk
from engine.formula.inverse import log_slope
from engine.formula.lines import CONSTANTS, LOGLIK, Line
from engine.formula.notation import as_typed
from engine.formula.parser import parse
from engine.formula.terms import signed_terms, summed
from engine.message import msg, plain
from engine.model.assembly import (
    DENSITY,
    RETURNS_PART,
    column_name,
    error_of,
    spread_of,
    system_of,
)
from engine.model.structure import Structure

TRANSFORMED, LOG_SLOPE = "transformed return", "log slope"
_SQUARE = Node("pow", E, number(2))
_NORMAL = parse(f"-{math.log(2 * math.pi) / 2} - LN(spread) - 0.5*(error/spread)^2")


@lru_cache(maxsize=16)
def return_formula(kind: Kind, scale: float) -> Node:
    if kind == "difference":
        return scale * (series(SERIES) - series(SERIES, 1))
    change = Node("ln", Node("div", series(SERIES), series(SERIES, 1)))
    return 100 * scale * change if kind == "price" else scale * series(SERIES)


class Formulas:
    """All of a sheet's calculation but the return, which is made from the data."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.equation = structure, structure.equation
        self.named: dict[Node, Named] = {}
        self._terms: dict[Node, Calculated] = {}
        regimes = range(structure.regimes)
        for k in regimes:
            for name, line in self.equation.derived.items():
                cell, about = parameter(structure.in_regime(name, k)), plain(as_typed(line.right))
                self.named[cell] = Named(self._placed(line.right, k), about, parameter(name), name, k)
        columns = [*self._transformed(), *self._residual(), *self._likelihood()]
        columns += [self._own(line, k) for line in self._own_lines for k in regimes]
        weights = [self._weights(line, k) for line in self.equation.weights.values() for k in regimes]
        self.weights = {column.key: column for column in weights}
        """Columns that run over the lags, and so have no place beside the data."""
        self.columns = {column.key: column for column in (*columns, *self._terms.values())}
        self.objective = regime_filter.MIXED_LOGLIK if structure.regimes > 1 else self._density(0).key
        self.shock = Node("sqrt", self._mean_square) if "e" in self.columns else ZERO
        """The size of a shock before the first row."""

    @cached_property
    def constants(self) -> dict[Node, Node]:
        """The cells that the errors and the regimes may need, each as an expression of parameters."""
        structure, dist = self.structure, self.structure.dist
        own = {"EABS": dist.mean_abs, "ENEG": dist.negative_square, **dist.named_cells}
        found = {
            self._constant(name, k): structure.resolve(node, k)
            for k in range(structure.regimes)
            for name, node in own.items()
        }
        return found | regime_filter.chain_cells(structure.regimes)

    @cached_property
    def constants_in_use(self) -> dict[Node, Node]:
        parts = (
            part
            for c in (self.columns | self.weights).values()
            for part in (c.formula, c.outer, c.first)
            if part
        )
        used = set(walk(*parts, *(cell.formula for cell in self.named.values())))
        return {cell: node for cell, node in self.constants.items() if cell in used}

    @cached_property
    def depth(self) -> int:
        """From this row on, no formula has to do with the start."""
        lags = (leaf.value[-1] for leaf in reads(*(c.formula for c in self.columns.values())))
        return max([0, *lags, *(max(c.first_rows, c.empty_rows) for c in self.columns.values())])

    @cached_property
    def has_ranges(self) -> bool:
        return any(leaf.op == "span" for leaf in reads(*(c.formula for c in self.columns.values())))

    def shown_weights(self, leaf: Node) -> str:
        """Their name, with their lags where a sum has been cut into parts."""
        name, nearest, farthest = leaf.value
        lags = f"[{farthest}:{nearest}]" if nearest < farthest else f"[{nearest}]"
        return str(
            name.replace(" ", "_") + lags * (leaf not in reads(*(c.formula for c in self.columns.values())))
        )

    def _constant(self, name: str, regime: int) -> Node:
        return helper(name + f"_{regime + 1}" * (self.structure.regimes > 1))

    def _placed(self, typed: Node, regime: int) -> Node:
        """With the sheet's columns and named cells in place of series, constants and statistics."""
        structure, names = self.structure, self.structure.renaming(regime)

        def column(leaf: Node, name: str) -> Node:
            return renamed(leaf, column_name(structure, name, regime))

        def place(node: Node, args: list[Node]) -> Node:
            if node.op in READS and node.value[0] == "z":
                return Node("div", column(node, "e"), Node("sqrt", column(node, "h")))
            if node.op in READS:
                return column(node, node.value[0])
            if node.op == "parameter" and node.value in CONSTANTS:
                return self._constant(node.value, regime)
            if node.op in AGGREGATES and not open_spans(node.args[0]):
                return self._statistic(node, args[0])
            return names.get(node) or Node(node.op, *args, value=node.value)

        return fold(typed, place)

    def _statistic(self, typed: Node, term: Node) -> Node:
        def over(function: str, key: str) -> Node:
            return over_column(function, key, self.structure.lost_rows)

        word, about = "mean" if typed.op == "average" else typed.op, plain(as_typed(typed))
        if typed.op != "var" and self.equation.lowered(typed.args[0]) is E**2:
            if self.structure.mean_reads_variance:
                function = "DEVSQ" if typed.op == "sum" else "VARP"
                about = msg("the variance of y, in place of {statistic}", statistic=about)
                return self._name(f"{function.lower()}_y", Named(over(function, "y"), about, typed))
            squares = over("SUMSQ", "e")
            formula = squares if typed.op == "sum" else Node("div", squares, over("COUNT", "e"))
            return self._name(f"{word}_e2", Named(formula, about, typed))
        key = self._column_of(term, typed.args[0])
        return self._name(f"{word}_{key.replace(' ', '_')}", Named(over(typed.op.upper(), key), about, typed))

    def _column_of(self, term: Node, typed: Node) -> str:
        """A column that holds `term` on the rows that count and nothing on the others, as a regressor may."""
        if term.op == "series" and not term.value[1] and term.value[0] not in self.equation.regressors:
            return str(term.value[0])
        about = msg("A step on the way to a statistic of the whole column.")
        new = Calculated(f"inner term {len(self._terms) + 1}", as_typed(typed), term, about, meaning=typed)
        return self._terms.setdefault(term, new).key

    def _name(self, name: str, cell: Named) -> Node:
        """The cell that has this formula under this name, which is lengthened while it is taken."""
        taken = {*self.structure.names, *self.equation.derived, *self.equation.columns}
        while name in taken or self.named.setdefault(helper(name), cell).formula is not cell.formula:
            name += "_"
        return helper(name)

    @property
    def _mean_square(self) -> Node:
        return self._placed(Node("average", _SQUARE), 0)

    def _column(self, name: str, regime: int, title: str, typed: Node, **more: Any) -> Calculated:
        """One that the system has too, from which it takes the rule for its first rows."""
        key = column_name(self.structure, name, regime)
        in_system = system_of(self.structure).columns.get(key)
        more = {"averaged": bool(in_system and in_system.averaged)} | more
        if key != name:
            title, more = regime_filter.regime_title(title, regime), more | {"regime": regime}
        return Calculated(key, title, self._placed(typed, regime), **more)

    def _transformed(self) -> Iterator[Calculated]:
        if (left := self.structure.mean_left) is Y:
            return
        about = msg("The return as the mean's line transforms it.")
        yield self._column(TRANSFORMED, 0, msg("Transformed"), left, about=about, meaning=left, defines="y")
        if not self.equation.has_own_likelihood:
            about = msg("The logarithm of the transform's slope. With it, ln L compares with other models.")
            yield self._column(
                LOG_SLOPE, 0, msg("ln slope"), log_slope(left), about=about, meaning=log_slope(left)
            )

    @property
    def _shows_variance(self) -> bool:
        return self.equation.has_variance or any(name in ("h", "z") for name, _ in self.equation.series)

    def _residual(self) -> Iterator[Calculated]:
        structure, line = self.structure, self.equation.mean
        if not (line or structure.has_chosen_mean or self._shows_variance):
            return
        if line and line.left is E:
            terms = signed_terms(self._placed(line.right, 0))
        else:
            terms = [(1, Y if structure.mean_left is Y else series(TRANSFORMED))]
            typed = expression.replace(self._placed(line.right, 0), {E: ZERO}) if line else ZERO
            terms += signed_terms(typed, -1)
        terms += [(-1, parameter(name) * term) for name, term in structure.mean.terms.items()]
        yield Calculated("e", msg("Residual"), summed(terms), meaning=E, defines="y")

    def _likelihood(self) -> list[Calculated]:
        """The variance and ln L. With regimes their mixture comes first, and each one's own follow."""
        count = self.structure.regimes
        densities = [self._density(k) for k in range(count)]
        own = [self._variance(k) for k in range(count) if self._shows_variance]
        own += [column for k in range(count) for column in self._measured(k)]
        if count == 1:
            return own + densities
        mixed = [Calculated("h", msg("Variance"), regime_filter.mixed_variance(count))] * self._shows_variance
        cells = [series(column.key) for column in densities]
        chain = regime_filter.filter_columns(cells, self.structure.conditioning_rows)
        return [*mixed, *chain[:-count], *own, *densities, *chain[-count:]]

    def _variance(self, regime: int) -> Calculated:
        structure, left, first = self.structure, self.equation.left, self._first_variance(regime)
        state = system_of(structure).columns[column_name(structure, STATE_NAME, regime)]
        column = self._column("h", regime, msg("Variance"), self.equation.right, meaning=H, defines="h")
        outer = STATE if left is H else Node("exp", STATE)
        if left.op in ("sqrt", "pow"):
            power = number(2) if left.op == "sqrt" else Node("div", ONE, self._placed(left.args[1], regime))
            outer = Node("pow", STATE, power)
        return replace(
            column, outer=outer, before=first, averaged=True, first=first, first_rows=state.given_rows
        )

    def _first_variance(self, regime: int) -> Node:
        structure = self.structure
        if structure.init == "long-run":
            level = parse(structure.entry.long_run or "")
            means = {leaf: self._regressor_mean(leaf.value[0]) for leaf in reads(level)}
            return self._placed(expression.replace(level, means), regime)
        return self._mean_square if isinstance(structure.init, str) else number(structure.init)

    def _regressor_mean(self, name: str) -> Node:
        formula = Node("div", over_column("SUMPRODUCT", name, 0), over_column("COUNT", "y", 0))
        return self._name(f"mean_{name}", Named(formula, msg("for the long-run variance")))

    def _measured(self, regime: int) -> Iterator[Calculated]:
        for name, line in self.equation.measurements.items():
            noise = next(node for node in walk(line.right) if node.op == "noise")
            error = summed([(1, line.left), *signed_terms(expression.replace(line.right, {noise: ZERO}), -1)])
            about = msg("The left side of the line for {name}, less what the model expects.", name=name)
            title = msg("Error of {name}", name=name)
            yield self._column(error_of(name), regime, title, error, about=about, meaning=error, defines=name)
            if self._spread_varies(name):
                title = msg("Spread of {name}", name=name)
                yield self._column(spread_of(name), regime, title, noise.args[0], meaning=noise.args[0])
        if self.equation.measurements:
            about = msg("The return's part of ln L. Its sum is what compares with other models.")
            yield self._with_density(RETURNS_PART, regime, msg("ln L of the return"), about=about)

    def _spread_varies(self, name: str) -> bool:
        return self.equation.measured(name)[1].varies

    def _density(self, regime: int) -> Calculated:
        title = "ln L" if self.structure.regimes == 1 else msg("ln density")
        if self.equation.has_own_likelihood:
            return replace(self._own(self.equation.columns[LOGLIK], regime, title), about="")
        if not self.equation.measurements:
            return self._with_density(DENSITY, regime, title, defines=LOGLIK)
        parts = [series(RETURNS_PART)]
        for name, line in self.equation.measurements.items():
            typed = next(node.args[0] for node in walk(line.right) if node.op == "noise")
            spread = series(spread_of(name)) if self._spread_varies(name) else typed
            changes = {parameter("error"): series(error_of(name)), parameter("spread"): spread}
            parts.append(expression.replace(_NORMAL, changes))
        formula = summed([term for part in parts for term in signed_terms(part)])
        return self._column(DENSITY, regime, title, formula, empty_rows=self.structure.conditioning_rows)

    def _with_density(self, name: str, regime: int, title: str, **more: Any) -> Calculated:
        """A column of the return's log density."""
        dist = self.structure.dist
        cells = {node: self._constant(cell, regime) for cell, node in dist.named_cells.items()}
        formula = expression.replace(dist.row_loglik, cells)
        formula += ZERO if self.structure.mean_left is Y else series(LOG_SLOPE)
        return self._column(name, regime, title, formula, empty_rows=self.structure.conditioning_rows, **more)

    @property
    def _own_lines(self) -> list[Line]:
        return [line for name, line in self.equation.columns.items() if name != LOGLIK]

    def _weights(self, line: Line, regime: int) -> Calculated:
        start = self.equation.starts.get(line.name)
        first = self._placed(start.right, regime) if start else None
        return self._column(line.name, regime, plain(line.name), line.right, first=first)

    def _own(self, line: Line, regime: int, title: str = "") -> Calculated:
        name, about = line.name, plain(f"{line.name} = {as_typed(line.right)}")
        column = self._column(
            name, regime, title or plain(name), line.right, about=about, meaning=series(name), defines=name
        )
        if (start := self.equation.starts.get(name)) is None:
            return column
        about = msg("{name} before the first row", name=name)
        cell = Named(self._placed(start.right, regime), about, start.right, f"{name}[0]", regime)
        return replace(column, before=self._name(column.key.replace(" ", "_") + "_0", cell))


@lru_cache(maxsize=64)
def formulas_of(structure: Structure) -> Formulas:
    return Formulas(structure)
