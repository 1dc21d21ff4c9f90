"""Cells that only a floor at zero holds back, and that may well be negative.

A mean may be, and so may any weight of an EGARCH. The intercept of a GARCH may not: the variance would then turn
negative after a long calm, although these data have none. So the test is to try such data.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.formula.constraint import Constraint
from engine.report import Progress
from engine.workbook.cells.addresses import Address
from engine.workbook.compiling.variances import numbers_in, variance_formulas
from engine.workbook.solving.search import search
from engine.workbook.solving.solution import Solution

_LEAST_GAIN = 0.1
"""In ln L."""
_SHOCK = 30.0
"""In standard deviations."""


def held_back(solution: Solution, seed: int, progress: Progress) -> tuple[list[Constraint], Solution]:
    """The floors that should go, and the solution without them."""
    dropped: list[Constraint] = []
    tried: set[Constraint] = set()
    while floors := [
        each for each in solution.limits if each in solution.problem.floors and each not in tried
    ]:
        tried.add(floors[0])
        freed = search(replace(solution.problem.without(floors[:1]), start=solution.theta), seed, progress)
        gain = freed.height - freed.problem.likelihood.value(solution.theta)
        if freed.outcome == "converged" and gain > _LEAST_GAIN and _keeps_variances_positive(freed):
            dropped, solution = [*dropped, floors[0]], freed
    return dropped, solution


def _keeps_variances_positive(solution: Solution) -> bool:
    cone = solution.problem.cone
    cells = [cell for formula in variance_formulas(cone, solution.values) for cell in cone.filled[formula]]
    worlds = (cone.dependencies.values_with(solution.numbers | data) for data in _extremes(solution) if cells)
    return all((numbers_in(cells, values) >= 0).all() for values in worlds)


def _extremes(solution: Solution) -> Iterator[dict[Address, float]]:
    """A long calm, a crash and a jump, in the column that has the returns."""
    reading = solution.problem.reading
    if (probe := reading.probe) is None or (observed := reading.observed) is None:
        return
    column, is_squared = probe.column(observed), bool(reading.density and reading.density.is_squared)
    if column.min() >= 0 and not is_squared:
        return
    yield {probe.on_row(observed, time): 0.0 for time in probe.times[len(probe.times) // 3 :]}
    size = _SHOCK * np.sqrt(np.mean(column if is_squared else column**2))
    for shock in [size**2] if is_squared else [-size, size]:
        yield {observed: float(shock)}
