"""A solved workbook in plain sentences: what was found, whether to trust it, and what is likely wrong."""

from collections.abc import Iterator

import numpy as np

from engine.estimate.mle.multistart import SAME_OPTIMUM
from engine.estimate.mle.result import NOT_IDENTIFIED
from engine.message import figure, msg
from engine.report import Note, listing, shown
from engine.workbook.findings.finding import MEND
from engine.workbook.labels import heading_of
from engine.workbook.review import Review
from engine.workbook.solving.solution import Solution

_FAILURES = {
    "stopped": msg("Stopped before it converged. These are the best values so far; solve again to finish."),
    "no optimum": msg(
        "The search did not converge: the objective was still improving, or is too ragged to have one optimum. Do not "
        "rely on these values. Add constraints, or change fewer cells."
    ),
    "spike": msg(
        "This is not a true maximum. The likelihood is high here by accident: a variance shrinks onto one row, or a "
        "tiny change in it grows from row to row. Do not rely on these values. Add constraints that keep it positive."
    ),
}


def review_notes(review: Review) -> list[Note]:
    return [*_verdict(review), *_finding_notes(review), *_details(review.solution)]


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
