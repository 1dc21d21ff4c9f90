"""A solved workbook as a report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine.estimate.mcmc.draws import Draws
from engine.estimate.mle.multistart import SAME_OPTIMUM
from engine.estimate.mle.result import NOT_IDENTIFIED
from engine.estimate.reports import draws as of_draws
from engine.estimate.reports.fit import Z_95
from engine.estimate.reports.sampling import left_out, length_note, verdict
from engine.message import figure, joined, msg
from engine.report import Cell, Chart, Note, Report, Table, Trace, listing, shown
from engine.workbook.compiling.variances import numbers_in, variance_formulas
from engine.workbook.findings.finding import MEND, Finding
from engine.workbook.labels import heading_of, label_of
from engine.workbook.review import Review
from engine.workbook.solving.solution import Solution

_FAILURES = {
    "stopped": msg("Stopped before it converged. These are the best values so far; solve again to finish."),
    "no peak": msg(
        "The search did not converge: the objective was still improving, or is too ragged to have one optimum. Do not "
        "rely on these values. Add constraints, or change fewer cells."
    ),
    "spike": msg(
        "This is not a true maximum. The likelihood is high here by accident: a variance shrinks onto one row, or a "
        "tiny change in it grows from row to row. Do not rely on these values. Add constraints that keep it positive."
    ),
}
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
        [*_verdict(review), *_finding_notes(review), *_details(solution), *more],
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


def _verdict(review: Review) -> Iterator[Note]:
    solution, problem = review.solution, review.solution.problem
    if solution.outcome in _FAILURES:
        yield Note(_FAILURES[solution.outcome], "problem")
    elif not solution.is_confirmed:
        text = msg(
            "At the values found, the sheet's own formulas give {theirs} and Volsheet's compiled ones {ours}. Do not "
            "rely on these values. An IF or an error may act differently there; add constraints that keep away from it.",
            theirs=shown(solution.objective) or msg("an error"),
            ours=shown(problem.in_the_cell(solution.theta)),
        )
        yield Note(text, "problem")
    elif solution.broken:
        text = msg(
            "The best values break {texts}. Volsheet cannot follow a constraint on a whole column or its total, so "
            "state it in terms of the changing cells.",
            texts=listing(f"'{text}'" for text in solution.broken),
        )
        yield Note(text, "problem")
    elif solution.misses_target:
        text = msg(
            "The objective gets no nearer to {target:g} than {value}.",
            target=problem.setup.target,
            value=shown(solution.objective),
        )
        yield Note(text, "problem")
    else:
        yield Note(
            msg(
                "Solved: {cell} is {value}. {agreeing} of {starts} start values led to this solution.",
                cell=problem.setup.objective,
                value=_precisely(solution.objective),
                agreeing=max(solution.agreeing, 1),
                starts=solution.starts,
            )
        )
        yield _shortfall(review)
    yield _kind_note(solution)


def _precisely(value: float | None) -> str:
    return msg("an error") if value is None else figure(value, ",.4f" if 10 <= abs(value) < 1e9 else ".7g")


def _shortfall(review: Review) -> Note:
    solution, problem = review.solution, review.solution.problem
    saved, stored = problem.vector(review.saved), _precisely(review.stored)
    if review.stored is None or solution.objective is None:
        return Note(msg("At the values that the cells held, the objective was no number."))
    # Solver meets a constraint only to within its precision.
    is_near = np.allclose(saved, solution.theta, 0.01, 1e-3 * problem.feasible.sizes)
    if not is_near and (broken := problem.feasible.broken(saved, on_the_line=False)):
        texts = listing(f"'{each.text}'" for each in broken)
        return Note(
            msg("The cells held values that break {texts}, and gave {stored}.", texts=texts, stored=stored)
        )
    if solution.height - problem.likelihood.value(saved) < 0.01:
        return Note(msg("The cells already held this solution, with {stored}.", stored=stored))
    gap = abs(solution.objective - review.stored)
    return Note(
        msg(
            "The values that the cells held gave {stored}, which is {gap} short of it.",
            stored=stored,
            gap=shown(gap),
        ),
        "warning",
    )


def _kind_note(solution: Solution) -> Note:
    problem, density = solution.problem, solution.problem.reading.density
    if problem.kind == "squares":
        return Note(
            msg(
                "The objective is a sum of squares over {rows:,} rows, so the standard errors are those of least "
                "squares. Use the robust ones if the errors' spread changes from row to row.",
                rows=len(problem.reading.times),
            )
        )
    if problem.kind == "other" or density is None:
        return Note(
            msg(
                "The objective is not recognised as a likelihood or a sum of squares, so there are no standard errors."
            )
        )
    column = heading_of(problem.cone.book, density.observed) or problem.cone.name_of(density.observed)
    text = msg(
        "The objective is a log-likelihood of '{column}'. The true ln L is {loglik:,.2f}.",
        column=column,
        loglik=solution.height,
    )
    if density.is_squared:
        text += msg(" That column is taken to hold squared returns.")
    if problem.reading.sums and problem.reading.sums.is_whole and abs(density.factor) != 1:
        text += msg(
            " The sheet's total is {factor:.4g} times ln L, less a constant, and the standard errors allow for that.",
            factor=density.factor,
        )
    return Note(text)


def _finding_notes(review: Review) -> Iterator[Note]:
    for number, finding in enumerate(review.findings):
        effect = _effect(review.solution, mended) if (mended := review.mended.get(finding)) else ""
        yield Note(finding.text + effect, "warning", f"{MEND} {number}")


def _effect(before: Solution, after: Solution) -> str:
    if not after.converged:
        return msg(" Mended, the model does not converge.")

    def moved(name: str) -> float:
        old, new = before.params[name], after.params[name]
        return abs(new - old) / (after.std_errors[name] or max(abs(old), abs(new)) / 5 or 1.0)

    name = max(before.params, key=moved)
    old, new = shown(before.params[name]), shown(after.params[name])
    if before.converged and moved(name) < 0.1:
        return msg(
            " Mending it hardly moves the estimates: most of all {cell}, from {old} to {new}.",
            cell=name,
            old=old,
            new=new,
        )
    return msg(" Mending it moves {cell} most, from {old} to {new}.", cell=name, old=old, new=new)


def _details(solution: Solution) -> Iterator[Note]:
    problem = solution.problem
    if solution.converged and (
        binding := [f"'{each.text}'" for each in solution.limits if each.relation != "="]
    ):
        yield Note(
            msg("The solution is held by {texts}, so the data would go further.", texts=listing(binding)),
            "warning",
        )
    if loose := [name for name, why in solution.no_error.items() if why == NOT_IDENTIFIED]:
        yield Note(
            msg(
                "Other values of {cells} do as well, so these are only one solution of many.",
                cells=listing(loose),
            ),
            "warning",
        )
    if solution.converged and solution.agreeing <= 1:
        yield Note(
            msg("Only one start reached this solution, so a better one may exist. Try another seed."),
            "warning",
        )
    if (
        solution.converged
        and solution.loglik is not None
        and solution.highest > solution.loglik + SAME_OPTIMUM
    ):
        text = msg(
            "A higher ln L, {highest:,.2f}, was set aside as no true peak: a variance shrinks onto one row there, or a "
            "tiny change in it grows from row to row. Excel's Solver may end there.",
            highest=solution.highest,
        )
        yield Note(text, "warning")
    if problem.setup.source == "formulas":
        text = msg(
            "The changing cells were told from the formulas: {cells}. Check them.",
            cells=listing(problem.names, most=30),
        )
        yield Note(text)
    if problem.setup.goal is None and problem.kind == "other":
        yield Note(
            msg("The objective was maximised. If it should be minimised, say so (--minimise)."), "warning"
        )
    if problem.constraints.always_true:
        texts = listing(f"'{text}'" for text in problem.constraints.always_true)
        yield Note(msg("{texts} holds at any values, so it constrains nothing.", texts=texts))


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
