"""The whole piece of work as a row of reports, for someone who will read it and not run it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from engine import __version__
from engine.data.selection import settle
from engine.data.summary import describe
from engine.document.analyses import TITLES, analyse, is_current
from engine.document.solving import results_report
from engine.document.state import Document
from engine.estimate.method import METHODS
from engine.formula.equation import Equation
from engine.model.restrictions import constraints_of
from engine.report import Cell, InputError, Note, Progress, Report, Table, quiet

_ALWAYS = ("checks", "forecast")


@dataclass(frozen=True)
class FullReport:
    title: str
    data: Report
    equation: Equation
    model: Report
    findings: tuple[Report, ...]


def full_report(document: Document, progress: Progress = quiet) -> FullReport:
    """Checks and a forecast are worked out if need be. Other analyses go in if they are current."""
    if (results := results_report(document)) is None or document.solution is None or document.out_of_date:
        raise InputError("A report needs a solved model. Press Solve first.")
    data = describe(document.dataset, document.selection)
    limits = tuple((each.text,) for each in constraints_of(document.model, document.structure))
    tables = (
        Table("Settings", ("Part", "Setting"), settings(document)),
        Table("Constraints", ("Subject to",), limits),
    )
    solved = document.solution.report
    numbers = tuple(table for table in solved.tables if table.title != "Model")
    findings = (replace(solved, title="Estimates", tables=numbers), *_analyses(document, progress))
    return FullReport(
        results.title,
        replace(data, title="Data", tables=data.tables[:1]),
        document.structure.equation,
        Report("Model", tables=tuple(table for table in tables if table.rows)),
        tuple(replace(each, notes=tuple(n for n in each.notes if n not in data.notes)) for each in findings),
    )


def _analyses(document: Document, progress: Progress) -> Iterator[Report]:
    for name, title in TITLES.items():
        if is_current(document, name):
            yield document.analyses[name].report
        elif name in _ALWAYS:
            try:
                yield analyse(document, name, progress).report
            except InputError as refusal:
                yield Report(title, (Note(str(refusal), "warning"),))


def settings(document: Document) -> tuple[tuple[Cell, ...], ...]:
    """What it takes to repeat the estimation."""
    chosen, structure = settle(document.dataset, document.selection), document.structure
    model, method = document.model, document.method
    rows = {
        "Made by": f"Volsheet {__version__}",
        "Data": document.dataset.name + f", sheet '{document.dataset.sheet}'" * bool(document.dataset.sheet),
        "Series": f"{chosen.column}, as "
        + ("prices" if chosen.kind == "price" else "changes" if chosen.kind == "difference" else "returns")
        + f", times {chosen.scale:g}" * (chosen.scale != 1),
        "Dates": f"{chosen.start or 'the first'} to {chosen.end or 'the last'}",
        "Mean": " + ".join([model.mean, *chosen.mean_x]),
        "Variance": structure.equation.text,
        "Variance regressors": ", ".join(chosen.x),
        "Errors": structure.dist.title,
        "Regimes": str(structure.regimes),
        "Start-up": str(structure.init),
        "Fixed": ", ".join(f"{name} = {value:g}" for name, value in model.fix.items()),
        "Method": f"{METHODS[method.name]}, seed {method.seed}",
    }
    if method.samples:
        rows["Sampling"] = method.run_text
        rows["Priors"] = (
            "; ".join(f"{name}: {prior}" for name, prior in method.priors.items()) or "the defaults"
        )
        rows["Adaptation"] = ", ".join(
            f"{k} {v:g}" for k, v in vars(method.adaptation).items() if v is not None
        )
    return tuple(row for row in rows.items() if row[1])
