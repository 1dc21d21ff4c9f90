"""A solved workbook as a report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine.estimate.mcmc.draws import Draws
from engine.estimate.reports import draws as of_draws
from engine.estimate.reports.fit import Z_95
from engine.estimate.reports.sampling import left_out, length_note, verdict
from engine.message import joined, msg
from engine.report import Cell, Chart, Note, Report, Table, Trace
from engine.workbook.compiling.variances import numbers_in, variance_formulas
from engine.workbook.findings.finding import Finding
from engine.workbook.labels import heading_of, label_of
from engine.workbook.notes import review_notes
from engine.workbook.review import Review
from engine.workbook.solving.solution import Solution

_GOALS = {"max": msg("Maximise"), "min": msg("Minimise"), "value": msg("Reach a value")}
_SOURCES = {
    "solver": msg("Solver's stored settings"),
    "formulas": msg("the formulas"),
    "user": msg("your choice"),
}


def workbook_report(review: Review, name: str, more: Sequence[Note] = ()) -> Report:
    solution, draws = review.solution, review.draws
    tables = [_cells(review), _effects(review), _robust(solution), _measures(review), _settings(solution)]
    charts, notes = (
        [*_variance_chart(solution)],
        [*review_notes(review), *more],
    )
    if draws:
        tables[:0] = [of_draws.summary_table(draws), of_draws.chains_table(draws)]
        charts += of_draws.parameter_charts(draws)
        notes[:0] = [verdict(draws), *left_out(draws), *length_note(draws)]
    return Report(
        msg("{name}: the model in {cell}", name=name, cell=solution.problem.setup.objective),
        tuple(sorted(notes, key=lambda note: note.level != "problem")),
        tuple(table for table in tables if table.rows),
        tuple(charts),
        _fields(review) | (_posterior_fields(draws) if draws else {}),
        {msg("Draws"): of_draws.draw_columns(draws)} if draws else {},
    )


def _fields(review: Review) -> dict[str, Any]:
    solution, cone = review.solution, review.solution.problem.cone

    def of_finding(finding: Finding) -> dict[str, Any]:
        found = {"kind": finding.kind, "cells": [*map(cone.name_of, finding.cells)], "text": finding.text}
        mended = review.mended.get(finding)
        return found | ({"mended": {"objective": mended.objective, "cells": mended.params}} if mended else {})

    return {
        "objective_cell": solution.problem.setup.objective,
        "stored": review.stored,
        "objective": solution.objective,
        "converged": solution.converged,
        "kind": solution.problem.kind,
        "n": len(solution.problem.reading.times),
        "cells": solution.params,
        "std_errors": solution.std_errors if solution.converged else dict.fromkeys(solution.params),
        "robust_std_errors": solution.robust_std_errors
        if solution.converged
        else dict.fromkeys(solution.params),
        "loglik": solution.loglik,
        "binding": [limit.text for limit in solution.limits],
        "findings": [*map(of_finding, review.findings)],
    }


def _posterior_fields(draws: Draws) -> dict[str, Any]:
    """`cells`, `objective` and `loglik` stay those of the maximum."""
    return of_draws.draw_fields(draws) | {"converged": draws.converged and draws.mle.outcome == "converged"}


def _labelled(solution: Solution) -> Iterator[tuple[str, str | None]]:
    cone = solution.problem.cone
    return ((name, label_of(cone.book, cell) or None) for cell, name in cone.names.items())


def _tested(value: float, error: float | None) -> tuple[Cell, ...]:
    if not error:
        return (None,) * 5
    return (
        error,
        value / error,
        math.erfc(abs(value / error) / math.sqrt(2)),
        value - Z_95 * error,
        value + Z_95 * error,
    )


def _cells(review: Review) -> Table:
    solution = review.solution
    errors: Mapping[str, float | None] = solution.std_errors if solution.converged else {}
    tests = (msg("Std. error"), "t", "p", msg("95% low"), msg("95% high")) * any(errors.values())
    rows = (
        (
            name,
            label,
            review.saved[name],
            value,
            *_tested(value, errors.get(name))[: len(tests)],
            solution.no_error.get(name),
        )
        for (name, label), value in zip(_labelled(solution), solution.params.values(), strict=True)
    )
    headers = (msg("Cell"), msg("Label"), msg("Before"), msg("Solution"), *tests, msg("Remark"))
    return Table(msg("Changing cells"), headers, tuple(rows))


def _robust(solution: Solution) -> Table:
    headers = (
        msg("Cell"),
        msg("Label"),
        msg("Solution"),
        msg("Robust error"),
        "t",
        "p",
        msg("95% low"),
        msg("95% high"),
    )
    rows = (
        (name, label, solution.params[name], *_tested(solution.params[name], error))
        for name, label in _labelled(solution)
        if solution.converged and (error := solution.robust_std_errors[name])
    )
    return Table(msg("With robust errors"), headers, tuple(rows))


def _effects(review: Review) -> Table:
    mended = {
        finding.mend.action: each
        for finding, each in review.mended.items()
        if finding.mend and each.converged
    }
    solutions = [review.solution, *mended.values()]
    rows = [
        (name, label, *(each.params[name] for each in solutions))
        for name, label in _labelled(review.solution)
    ]
    rows.append((msg("Objective"), None, *(each.objective for each in solutions)))
    headers = (msg("Cell"), msg("Label"), msg("As it is"), *mended)
    return Table(msg("What each mend would change"), headers, tuple(rows if mended else ()))


def _measures(review: Review) -> Table:
    solution, problem = review.solution, review.solution.problem
    n, k = (
        len(problem.reading.times),
        len(problem.feasible.free) - problem.feasible.equalities(solution.theta),
    )
    rows: list[tuple[Cell, ...]] = [
        (msg("Objective before"), review.stored),
        (msg("Objective"), solution.objective),
    ]
    if (loglik := solution.loglik) is not None:
        rows += [("ln L", loglik), ("AIC", 2 * (k - loglik)), ("BIC", k * math.log(n) - 2 * loglik)]
    rows += [(msg("Rows"), n or None), (msg("Free parameters"), k)]
    return Table(msg("Fit"), (msg("Measure"), msg("Value")), tuple(row for row in rows if row[1] is not None))


def _settings(solution: Solution) -> Table:
    problem, setup = solution.problem, solution.problem.setup
    rows = (
        (_GOALS[problem.goal], setup.objective + f" = {setup.target:g}" * (problem.goal == "value")),
        (msg("Changing cells"), joined(", ", setup.changing)),
        (msg("Taken from"), _SOURCES[setup.source]),
        (
            msg("Constraints"),
            joined("; ", [*setup.constraints, *(each.text for each in problem.constraints.hidden)]),
        ),
        (msg("Not below zero"), joined(", ", (each.bounds for each in problem.floors))),
        (msg("Binding"), joined("; ", (each.text for each in solution.limits)) or msg("nothing")),
    )
    return Table(
        msg("Model"), (msg("Part"), msg("Setting")), tuple(row for row in rows if row[1]), "settings"
    )


def _variance_chart(solution: Solution) -> Iterator[Chart]:
    cone = solution.problem.cone
    for cells in map(cone.filled.__getitem__, variance_formulas(cone, solution.values)[:1]):
        rows, name = (
            np.array([cell.row for cell in cells]),
            heading_of(cone.book, cells[0]) or cone.name_of(cells[0]),
        )
        traces = (
            Trace(msg("Before"), rows, numbers_in(cells, cone.values), "faint"),
            Trace(msg("Solution"), rows, numbers_in(cells, solution.values)),
        )
        yield Chart(name, msg("Row"), name, traces)
