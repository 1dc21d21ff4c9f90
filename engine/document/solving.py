"""Solving a document, and gathering what an export of it holds."""

from dataclasses import replace

from engine.data.selection import select
from engine.document.state import Document, Solution
from engine.estimate.method import Chain
from engine.estimate.summary import fit_report, path_chart
from engine.report import Note, Progress, Report, quiet

OUT_OF_DATE = "These results are out of date: the data or the model have changed since. Solve again."


def solve(document: Document, progress: Progress = quiet, resume: tuple[Chain, ...] = ()) -> Solution:
    from engine.estimate.mle import maximise

    model, method, data = document.model, document.method, select(document.dataset, document.selection)
    if not method.samples:
        fit = maximise(model, data, method.seed, progress)
        return Solution(
            document.question, fit_report(fit), fit.params, fit.converged, (path_chart(fit.trail.path),)
        )

    from engine.estimate.posterior import sample_posterior
    from engine.estimate.posterior_report import posterior_report, trace_charts

    posterior = sample_posterior(model, data, method, progress, resume)
    report, charts = posterior_report(posterior, progress), tuple(trace_charts(posterior))
    return Solution(
        document.question, report, report.fields["params"], posterior.converged, charts, posterior.chains
    )


def can_run_longer(document: Document) -> bool:
    return bool(document.solution and document.solution.chains and not document.out_of_date)


def lengthened(document: Document) -> Document:
    """The document whose solve continues the chains: to the end if they were stopped, else to twice the draws."""
    assert document.solution is not None
    method = document.method
    if min(len(chain.rows) for chain in document.solution.chains) <= method.iterations:
        return document
    return replace(document, method=replace(method, iterations=2 * method.iterations - method.burn))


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
