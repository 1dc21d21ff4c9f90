"""Solving a document, and gathering what an export of it holds."""

from dataclasses import replace

from engine.data.selection import select
from engine.document.analyses import is_current
from engine.document.options import TITLES
from engine.document.state import Document, Solution
from engine.estimate.charts import path_chart
from engine.estimate.method import Chain
from engine.message import msg
from engine.report import Note, Progress, Report, quiet

OUT_OF_DATE = msg("These results are out of date: the data or the model have changed since.")


def solve(document: Document, progress: Progress = quiet, resume: tuple[Chain, ...] = ()) -> Solution:
    from engine.estimate.mle.maximise import maximise
    from engine.estimate.reports.fit import fit_report

    model, method, data = document.model, document.method, select(document.dataset, document.selection)
    if not method.samples:
        fit = maximise(model, data, method.seed, progress)
        errors = {name: each.std_error for name, each in fit.derived.items() if each.std_error}
        path = (path_chart(fit.trace.path),)
        return Solution(
            document.inputs, fit_report(fit), fit.params, fit.converged, path, derived_errors=errors
        )

    from engine.estimate.mcmc.posterior import sample_posterior
    from engine.estimate.reports.draws import trace_charts
    from engine.estimate.reports.posterior import posterior_report

    posterior = sample_posterior(model, data, method, progress, resume)
    report, charts = posterior_report(posterior, progress), tuple(trace_charts(posterior))
    values = (posterior.at_mean or posterior.at_best).params
    spreads = {name: float(draws.std(ddof=1)) for name, draws in posterior.derived.items()}
    errors = {name: spread for name, spread in spreads.items() if posterior.converged and spread > 0}
    return Solution(
        document.inputs,
        report,
        values,
        posterior.converged,
        charts,
        posterior.chains,
        posterior.draws,
        errors,
    )


def can_run_longer(document: Document) -> bool:
    return bool(document.solution and document.solution.chains and not document.out_of_date)


def lengthened(document: Document) -> Document:
    """The document whose solve continues the chains: to the end if they were stopped, else to twice the draws."""
    assert document.solution is not None
    done = min(len(chain.rows) for chain in document.solution.chains) - 1
    return replace(document, method=document.method.continued(done))


def results_report(document: Document) -> Report | None:
    """The solution's report, saying so if the calculation has moved on from it."""
    if (solution := document.solution) is None:
        return None
    warnings = []
    if document.out_of_date:
        warnings.append(Note(msg("{out_of_date} Solve again.", out_of_date=OUT_OF_DATE), "problem", "solve"))
    elif document.starting_at(solution.values).model != document.model:
        warnings.append(
            Note(
                msg("The parameter cells now hold other values than this solution."),
                "warning",
                "use solution",
            )
        )
    notes = [replace(note, remedy=None) if document.out_of_date else note for note in solution.report.notes]
    return replace(solution.report, notes=(*warnings, *notes))


def analysis_report(document: Document, name: str) -> Report | None:
    if name not in document.analyses:
        return None
    report = document.analyses[name].report
    stale = Note(msg("{out_of_date} Run this again.", out_of_date=OUT_OF_DATE), "problem", "run again")
    return report if is_current(document, name) else replace(report, notes=(stale, *report.notes))


def reports(document: Document) -> dict[str, Report]:
    """Every report that the user has made, by the name of its sheet."""
    made = {msg("Results"): results_report(document)} | {
        title: analysis_report(document, name) for name, title in TITLES.items()
    }
    return {title: report for title, report in made.items() if report}
