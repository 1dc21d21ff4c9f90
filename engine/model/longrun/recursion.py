"""One regime's equations as a recursion: a few states, each a weighted sum of terms in states and errors.

The states are the variance's left side, and the columns behind it that have a memory of their own. All other
columns are replaced by their formulas. Terms that differ only in their lag are worked out once, so the cost grows
no faster than the number of lags.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from engine.compiler.tape import Tape, record
from engine.formula.aggregates import reads
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, STATE_NAME, H
from engine.formula.expression import Node, build, parameter, series, simplify, walk
from engine.formula.rows import linear_terms, reached, unrolled
from engine.model.arma import Arma, arma_of
from engine.model.assembly import DRAW, column_name, draw_of, generative_columns, in_regime
from engine.model.structure import MEAN, Structure
from engine.report import Floats, Ints

RETURN_SPREAD = parameter("spread of y in those of e")
BEHIND_RETURN = "state behind y"
"""Under an ARMA mean a return is spread by the variances of many rows. This stands for them all."""
Errors: TypeAlias = tuple[str, ...]


class Term(NamedTuple):
    state: int
    """The one that it adds to."""
    weight: Node
    formula: Node
    states: list[Node]
    errors: list[Node]

    @property
    def lags(self) -> set[int]:
        """Of the cells that are left to chance."""
        return {leaf.value[1] for leaf in (*self.states, *self.errors)}


class Slope(NamedTuple):
    term: int
    by: Node


@dataclass(frozen=True, eq=False)
class Recorded:
    """Terms with each state the same on all rows. A tape's inputs are the states, the inner constants and its errors."""

    tapes: Mapping[Errors, Tape]
    places: Ints
    """Of each term, among the outputs of all tapes."""


@dataclass(frozen=True, eq=False)
class Recursion:
    structure: Structure
    states: tuple[str, ...]
    """The variance's first."""
    terms: tuple[Term, ...]
    arma: Arma | None
    """The mean, where the variance reads returns that have a memory."""

    def state_number(self, leaf: Node) -> int:
        return 0 if leaf.value[0] == BEHIND_RETURN else self.states.index(leaf.value[0])

    @cached_property
    def _to_state(self) -> Node:
        return in_regime(self.structure, self.structure.equation.state_of(H), 0)

    @cached_property
    def _levelled(self) -> list[tuple[Errors, Node]]:
        return [self._level(term, term.formula) for term in self.terms]

    @cached_property
    def inner_constants(self) -> list[Node]:
        """Those that the terms read, apart from their weights, of which there may be thousands."""
        return _constants_in(*(formula for _, formula in self._levelled), self._to_state)

    @cached_property
    def constants(self) -> list[Node]:
        """Parameters, statistics, and given regressors at their lags from a term's own row. The inner ones are first."""
        of_mean = [*self.arma.ar, *self.arma.ma] if self.arma else []
        return _constants_in(*self.inner_constants, *(term.weight for term in self.terms), *of_mean)

    @cached_property
    def weights(self) -> Tape:
        return record([term.weight for term in self.terms], self.constants)

    @cached_property
    def to_state(self) -> Tape:
        """Of h and the inner constants."""
        return record([self._to_state], [H, *self.inner_constants])

    @cached_property
    def to_log_variance(self) -> Tape:
        """Of the variance's state and the inner constants."""
        log_h = in_regime(self.structure, build("ln", self.structure.equation.variance_of(STATE)), 0)
        return record([log_h], [series(self.states[0]), *self.inner_constants])

    @cached_property
    def sums(self) -> Floats:
        """A matrix that adds the terms up by state."""
        return np.eye(len(self.states))[[term.state for term in self.terms]]

    @cached_property
    def lags(self) -> Ints:
        """Each term's nearest."""
        return np.array([min(term.lags, default=0) for term in self.terms])

    @cached_property
    def values(self) -> Recorded:
        return self._recorded(self._levelled)

    @cached_property
    def slopes(self) -> list[Slope]:
        return [Slope(i, leaf) for i, term in enumerate(self.terms) for leaf in term.states]

    @cached_property
    def slope_values(self) -> Recorded:
        of_alike = cache(derivative)

        def levelled(i: int, leaf: Node) -> tuple[Errors, Node]:
            term, (errors, formula) = self.terms[i], self._levelled[i]
            if len(term.states) > 1:
                return self._level(term, derivative(term.formula, leaf))
            return errors, of_alike(formula, Node("state", value=self.state_number(leaf)))

        return self._recorded(levelled(*slope) for slope in self.slopes)

    @cached_property
    def slope_places(self) -> Ints:
        """Rows of each slope's term, its lag, the state that it moves, and the state that moves it."""
        rows = [(i, by.value[1], self.terms[i].state, self.state_number(by)) for i, by in self.slopes]
        return np.array(rows, dtype=np.int64).reshape(-1, 4).T

    @cached_property
    def terms_keep_to_a_row(self) -> bool:
        """Whether no term joins two rows, or an error with a state that this error has moved."""
        columns = generative_columns(self.structure)
        late = {name for name in self.states if DRAW in reached(columns, name, same_row=True)}
        return not any(
            len(term.lags) > 1 or (term.errors and any(leaf.value[0] in late for leaf in term.states))
            for term in self.terms
        )

    def _level(self, term: Term, formula: Node) -> tuple[Errors, Node]:
        row = min(term.lags or {leaf.value[1] for leaf in reads(formula)}, default=0)
        changes = {leaf: series(leaf.value[0], leaf.value[1] - row) for leaf in reads(formula)}
        changes |= {leaf: Node("state", value=self.state_number(leaf)) for leaf in term.states}
        changes |= {leaf: Node("error", value=i) for i, leaf in enumerate(term.errors)}
        return tuple(leaf.value[0] for leaf in term.errors) or (DRAW,), simplify(formula, changes)

    def _recorded(self, terms: Iterable[tuple[Errors, Node]]) -> Recorded:
        terms, groups = list(terms), dict[Errors, list[Node]]()
        for errors, formula in dict.fromkeys(terms):
            groups.setdefault(errors, []).append(formula)
        inputs = [*(Node("state", value=i) for i in range(len(self.states))), *self.inner_constants]
        tapes = {
            errors: record(formulas, [*inputs, *(Node("error", value=i) for i in range(len(errors)))])
            for errors, formulas in groups.items()
        }
        place = {key: i for i, key in enumerate((errors, f) for errors in groups for f in groups[errors])}
        return Recorded(tapes, np.array([place[key] for key in terms], dtype=np.int64))


def _constants_in(*roots: Node) -> list[Node]:
    found = (node for node in walk(*roots) if not node.args and node is not H)
    return [leaf for leaf in found if leaf.op not in ("number", "state", "error")]


@lru_cache(maxsize=256)
def recursion_of(structure: Structure) -> Recursion:
    """Of a model with one regime."""
    columns, variance = dict(generative_columns(structure)), column_name(structure, STATE_NAME, 0)
    arma = arma_of(structure)
    if arma and (arma.ar or arma.ma) and "y" in reached(columns, variance):
        deviation = in_regime(structure, structure.equation.variance_of(series(BEHIND_RETURN)) ** 0.5, 0)
        columns["y"] = arma.long_run_mean + RETURN_SPREAD * (deviation * series(DRAW))
    else:
        arma = None
    states, errors = (
        _states(structure, columns, variance),
        (DRAW, *map(draw_of, structure.equation.measurements)),
    )
    formula = unrolled(
        columns, lambda name, lag: series(name, lag) if name in states or name not in columns else None
    )

    def cells(term: Node, names: tuple[str, ...]) -> list[Node]:
        return sorted((leaf for leaf in reads(term) if leaf.value[0] in names), key=lambda leaf: leaf.value)

    terms = (
        Term(i, weight, term, cells(term, (*states, BEHIND_RETURN)), cells(term, errors))
        for i, name in enumerate(states)
        for term, weight in linear_terms(formula(name, 0)).items()
    )
    return Recursion(structure, states, tuple(terms), arma)


def _states(structure: Structure, columns: Mapping[str, Node], variance: str) -> tuple[str, ...]:
    """Enough columns to break every circle over the rows."""
    states, behind = [variance], reached(columns, variance)
    for name in (*structure.equation.columns, *structure.equation.measurements, MEAN):
        others = {other: formula for other, formula in columns.items() if other not in states}
        if name in behind and name in reached(others, name):
            states.append(name)
    return tuple(states)
