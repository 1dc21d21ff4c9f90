"""Whether an objective is a log-likelihood, and by what factor and constant it differs from one.

The test is the definition, so it holds for any distribution however it is written. Let a row's observation take every
value, with the rows before it held. Then exp(term / factor) must add up to the same total on every row and at any
parameters. The usual `-LN(v) - r^2/v` passes with a factor of 2.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from engine.compiler.tape import evaluate, record, values_at
from engine.formula.aggregates import statistics
from engine.formula.expression import Node, parameter, total
from engine.report import Floats, InputError
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.dependencies import Precedent, read_by
from engine.workbook.cells.terms import Apply, Term, arguments
from engine.workbook.cells.values import Value, is_number
from engine.workbook.compiling.alignment import Clock
from engine.workbook.compiling.columns import ColumnLowering
from engine.workbook.compiling.lowering import Lowering, Scope
from engine.workbook.compiling.sums import WeightedSums

OBSERVED = parameter("observed value")
SAME_TOTAL = 3e-4
"""In logs. The trapezoid rule does this well even across the cusp of a GED."""
_MULTIPLES = (1.0, 2.0, 0.5, 1 / math.log(10), 2 / math.log(10), 1 / math.log(2))
_CONSTANTS = tuple(
    k * math.log(2 * math.pi) / 2 + j * math.log(2) / 2 for k in (0, 1, -1, 2) for j in (0, -1, 1)
)
_SHARES = (0.23, 0.41, 0.67, 0.89)
_MOST_CANDIDATES, _MOST_CELLS, _MOST_CATEGORIES = 8, 600, 10


@dataclass(frozen=True)
class Density:
    factor: float
    constant: float
    """A row's ln L is its part of the objective over the factor, less this."""
    observed: Address
    """The observation's cell on the middle row."""
    is_squared: bool = False
    """That cell is taken to hold the square of the observation."""


class _Measure(NamedTuple):
    points: Floats
    log_weights: Floats
    is_open: bool
    """Whether it goes on beyond its last points, so that those must weigh nothing."""
    is_squared: bool = False


class _OfOneRow(Lowering):
    def lower(self, term: Term, scope: Scope) -> Node:
        """POISSON drops the fraction of its count, and a count is only tried at whole numbers."""
        is_rounding = isinstance(term, Apply) and term.name == "INT"
        if is_rounding and super().lower(arguments(term)[0], scope) is OBSERVED:
            return OBSERVED
        return super().lower(term, scope)


@dataclass(frozen=True, eq=False)
class RowProbe:
    """The objective's rows, one at a time, as functions of a cell of data."""

    sums: WeightedSums
    lowering: ColumnLowering
    clock: Clock
    times: list[int]
    """Those on which some sum has a term."""

    @property
    def middle(self) -> int:
        return self.times[len(self.times) // 2]

    def _terms(self, time: int) -> Iterator[tuple[Node, Scope]]:
        for leaf in self.sums.weights:
            summed = self.lowering.sums[leaf]
            if (place := summed.places.get(self.clock.row(summed.column, time))) is not None:
                yield leaf, Scope([place])

    def read_on(self, time: int) -> list[Precedent]:
        """By the totals themselves."""
        terms = ((self.lowering.sums[leaf].term, scope.places[0]) for leaf, scope in self._terms(time))
        return [each for term, at in terms for each in read_by(term, at, self.lowering.evaluator)]

    def nearby(self, time: int) -> dict[Precedent, int]:
        """The cells that a row's term is worked out from, nearest first, each with how many rows away it is."""
        cone, found = self.lowering.cone, dict.fromkeys(self.read_on(time), 0)
        for each in (waiting := [*found]):
            for other in cone.dependencies.precedents.get(each, ()) if len(found) < _MOST_CELLS else ():
                is_long = isinstance(other, Area) and other.height > 4
                steps = found[each] + (other[:2] != each[:2] and not self._is_alone(other))
                if not is_long and steps < found.get(other, 3):
                    found[other] = steps
                    waiting.append(other)
        return found

    def _is_alone(self, place: Precedent) -> bool:
        """As a parameter is, or a value that is worked out from parameters."""
        cone = self.lowering.cone
        first = place.first if isinstance(place, Area) else place
        return place in cone.reached and first not in cone.in_columns

    def data_cells(self) -> list[Address]:
        cone = self.lowering.cone
        here, next_row = self.nearby(self.middle), self.nearby(self.middle + 1)
        cells = [each for each in here if isinstance(each, Address) and each not in cone.reached]
        return [
            cell
            for cell in cells
            if cell.down(self.clock.direction) in next_row and is_number(cone.values.get(cell))
        ]

    def on_row(self, cell: Address, time: int) -> Address:
        return cell.down(self.clock.direction * (time - self.middle))

    def column(self, cell: Address) -> Floats:
        values = (self.lowering.cone.values.get(self.on_row(cell, time)) for time in self.times)
        return np.array([*filter(is_number, values)])

    def function(self, observed: Address, time: int) -> Node:
        """Of OBSERVED and the parameters."""
        cone, near = self.lowering.cone, self.nearby(time)
        observed, precedents = self.on_row(observed, time), cone.dependencies.precedents
        live = {observed, *(each for each, steps in near.items() if each in cone.reached and not steps)}
        informed: set[Precedent] = {observed}
        while new := [
            each for each in near if each not in informed and informed.intersection(precedents.get(each, ()))
        ]:
            informed.update(new)
        variables = {cell: parameter(name) for cell, name in cone.names.items()} | {observed: OBSERVED}
        one = _OfOneRow(cone, variables, live | informed)
        terms = (
            (self.sums.weights[leaf], self.lowering.sums[leaf], scope) for leaf, scope in self._terms(time)
        )
        row = total(weight * summed.summand(one.lower(summed.term, scope)) for weight, summed, scope in terms)
        return row + self.sums.rest / len(self.times)


def density_of(probe: RowProbe, theta: dict[Node, float]) -> Density | None:
    columns = {cell: probe.column(cell) for cell in probe.data_cells()[:_MOST_CANDIDATES]}
    # A column that is never negative may be only the square of the observation.
    for cell in sorted(
        columns, key=lambda cell: bool(columns[cell].min() >= 0 and not _is_discrete(columns[cell]))
    ):
        try:
            times = [probe.times[int(share * len(probe.times))] for share in _SHARES]
            rows = [
                (probe.function(cell, time), probe.lowering.cone.values.get(probe.on_row(cell, time)))
                for time in times
            ]
        except InputError:
            continue
        if not statistics(*(row for row, _ in rows)) and (
            found := _tested(probe, cell, columns[cell], rows, theta)
        ):
            return found
    return None


def _tested(
    probe: RowProbe, cell: Address, column: Floats, rows: list[tuple[Node, Value]], theta: dict[Node, float]
) -> Density | None:
    start, rng = np.array([*theta.values()]), np.random.default_rng(0)
    points = [start, *(start * rng.uniform(0.85, 0.99, len(start)) for _ in range(3))]
    tapes = [record([row], [OBSERVED, *theta]) for row, _ in rows]
    centres = [value if isinstance(value, float) else 0.0 for _, value in rows]
    for measures in zip(*(_measures(column, centre) for centre in centres), strict=True):
        cases = [
            (evaluate(tape, np.column_stack([on.points, np.tile(at, (len(on.points), 1))]))[:, 0], on)
            for (tape, on), at in product(zip(tapes, measures, strict=True), points)
        ]
        cases = [(values, on) for values, on in cases if np.isfinite(values).any()]
        for factor in _factors(probe, theta) if len(cases) > len(points) else ():
            totals = _log_totals(cases, factor)
            # Under a sum of squares any factor would pass.
            if np.ptp(totals) < SAME_TOTAL and not np.ptp(_log_totals(cases, 1.5 * factor)) < 10 * SAME_TOTAL:
                constant = float(np.median(totals))
                constant = next((each for each in _CONSTANTS if abs(each - constant) < SAME_TOTAL), constant)
                return Density(factor, constant, cell, measures[0].is_squared)
    return None


def _factors(probe: RowProbe, theta: dict[Node, float]) -> list[float]:
    known = theta | probe.lowering.given
    weights = np.abs(values_at(tuple(probe.sums.weights.values()), known)).tolist()
    sizes = dict.fromkeys(
        [1.0, *(weight for weight in weights if 0 < weight < math.inf), 1 / len(probe.times)]
    )
    return [*dict.fromkeys(sign * size * each for size in sizes for each in _MULTIPLES for sign in (1, -1))]


@np.errstate(over="ignore")
def _log_totals(cases: list[tuple[Floats, _Measure]], factor: float) -> Floats:
    """NaN for all, as soon as one has no finite total."""
    totals = []
    for values, measure in cases:
        logs = (
            np.nan_to_num(values / factor, nan=-np.inf, posinf=np.inf, neginf=-np.inf) + measure.log_weights
        )
        top = logs.max()
        if (
            not math.isfinite(top)
            or (measure.is_open and logs[-1] > top - 14)
            or (measure.is_open and measure.points[0] < 0 and logs[0] > top - 14)
        ):
            return np.full(2, np.nan)
        totals.append(top + math.log(np.exp(logs - top).sum()))
        if len(totals) == 3 and np.ptp(totals) > 100 * SAME_TOTAL:
            break
    return np.array(totals)


def _is_discrete(column: Floats) -> bool:
    return bool(
        (column == np.round(column)).all() and (column.min() >= 0 or np.ptp(column) < _MOST_CATEGORIES)
    )


def _measures(column: Floats, centre: float) -> Iterator[_Measure]:
    """The values that such a column could take, in each of the ways that a density might count them."""
    if _is_discrete(column):
        if len(seen := np.unique(column)) <= _MOST_CATEGORIES:
            yield _Measure(seen, np.zeros(len(seen)), False)
        if column.max() < 10_000:
            counts = np.arange(5 * column.max() + 500)
            yield _Measure(counts, np.zeros(len(counts)), True)
    u, step = np.linspace(-19, 19, 3001, retstep=True)
    if column.min() >= 0 and np.mean(column < 0.02 * np.median(column)) > 0.04:
        # So many near zero: 8% of the squares of a normal are that small, and 1% of an exponential's values.
        size = 1e-3 * math.sqrt(column.mean())
        roots = size * np.sinh(u)
        yield _Measure(roots**2, np.log(size * np.cosh(u) * step), True, True)
        return
    size = 1e-3 * (float(column.std()) or 1.0)
    yield _Measure(centre + size * np.sinh(u), np.log(size * np.cosh(u) * step), True)
    if column.min() >= 0:
        points = (float(column.mean()) or 1.0) * np.exp(u)
        yield _Measure(points, np.log(points * step), True)
