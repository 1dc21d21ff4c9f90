"""Solving a document, and gathering what an export of it holds."""

from dataclasses import replace

from engine.data.selection import select
from engine.document.state import Document, Solution
from engine.estimate.summary import fit_report, path_chart
from engine.report import Note, Progress, Report, quiet

OUT_OF_DATE = "These results are out of date: the data or the model have changed since. Solve again."


def solve(document: Document, progress: Progress = quiet) -> Solution:
    from engine.estimate.mle import maximise

    fit = maximise(
        document.model, select(document.dataset, document.selection), document.method.seed, progress
    )
    return Solution(document.question, fit_report(fit), fit.params, fit.converged, path_chart(fit.trail.path))


def reports(document: Document) -> dict[str, Report]:
    """The results, by the name of their sheet, each saying so if the calculation has moved on from it."""
    solution = document.solution
    if solution is None:
        return {}
    warnings = []
    if document.out_of_date:
        warnings.append(Note(OUT_OF_DATE, "problem", "solve"))
    elif document.solved(solution).model != document.model:
        warnings.append(
            Note("The parameter cells now hold other values than this solution.", "warning", "use solution")
        )
    return {"Results": replace(solution.report, notes=(*warnings, *solution.report.notes))}
