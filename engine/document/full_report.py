"""The whole piece of work as a row of reports, for someone who will read it and not run it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from engine import __version__
from engine.data.selection import settle
from engine.data.summary import describe
from engine.document.analyses import analyse, is_current
from engine.document.options import SPECS
from engine.document.solving import results_report
from engine.document.state import Document
from engine.document.workbook.solving import finished_result
from engine.estimate.method import METHODS
from engine.formula.equation import Equation
from engine.message import completed, joined, msg
from engine.model.mean import mean_name
from engine.model.restrictions import constraints_of
from engine.model.variants import option_settings
from engine.report import Cell, InputError, Note, Progress, Report, Table, quiet

_READ_AS = {
    "price": msg("{column}, as prices"),
    "difference": msg("{column}, as changes"),
    "return": msg("{column}, as returns"),
}
_SPANS = {
    (True, True): msg("{first} to {last}"),
    (True, False): msg("{first} to the last"),
    (False, True): msg("the first to {last}"),
    (False, False): msg("the first to the last"),
}
_CONSTANTS = {
    "target": msg("target"),
    "decay": msg("decay"),
    "floor": msg("floor"),
    "ceiling": msg("ceiling"),
}


@dataclass(frozen=True)
class FullReport:
    title: str
    data: Report | None
    equation: Equation | None
    model: Report
    findings: tuple[Report, ...]


def full_report(document: Document, progress: Progress = quiet) -> FullReport:
    """Checks and a forecast are worked out if need be. Other analyses go in if they are current."""
    if document.open_workbook:
        return _of_a_workbook(finished_result(document.open_workbook).report)
    if (results := results_report(document)) is None or document.solution is None or document.out_of_date:
        raise InputError(msg("A report needs a solved model. Press Solve first."))
    data = describe(document.dataset, document.selection)
    limits = tuple((each.text,) for each in constraints_of(document.model, document.structure))
    tables = (
        Table(msg("Settings"), (msg("Part"), msg("Setting")), settings(document)),
        Table(msg("Constraints"), (msg("Subject to"),), limits),
    )
    solved = document.solution.report
    numbers = tuple(table for table in solved.tables if table.role != "settings")
    findings = (replace(solved, title=msg("Estimates"), tables=numbers), *_analyses(document, progress))
    return FullReport(
        results.title,
        replace(data, title=msg("Data"), tables=tuple(t for t in data.tables if t.role == "result")),
        document.structure.equation,
        Report(msg("Model"), tables=tuple(table for table in tables if table.rows)),
        tuple(replace(each, notes=tuple(n for n in each.notes if n not in data.notes)) for each in findings),
    )


def _of_a_workbook(report: Report) -> FullReport:
    model = Report(msg("Settings"), tables=tuple(t for t in report.tables if t.role == "settings"))
    numbers = tuple(table for table in report.tables if table.role != "settings")
    return FullReport(
        report.title, None, None, model, (replace(report, title=msg("Estimates"), tables=numbers),)
    )


def _analyses(document: Document, progress: Progress) -> Iterator[Report]:
    for name, spec in SPECS.items():
        if is_current(document, name):
            yield document.analyses[name].report
        elif spec.in_every_report:
            try:
                yield analyse(document, name, progress).report
            except InputError as refusal:
                yield Report(spec.title, (Note(str(refusal), "warning"),))


def settings(document: Document) -> tuple[tuple[Cell, ...], ...]:
    """What it takes to repeat the estimation."""
    chosen, structure = settle(document.dataset, document.selection), document.structure
    model, method, equation = document.model, document.method, structure.equation
    rows = {
        msg("Made by"): f"Volsheet {__version__}",
        msg("Data"): document.dataset.name
        + msg(", sheet '{sheet}'", sheet=document.dataset.sheet) * bool(document.dataset.sheet),
        msg("Series"): completed(_READ_AS[chosen.kind or "return"], column=chosen.column)
        + msg(", times {scale:g}", scale=chosen.scale) * (chosen.scale != 1),
        msg("Dates"): completed(
            _SPANS[bool(chosen.start), bool(chosen.end)], first=chosen.start, last=chosen.end
        ),
        msg("Mean"): joined(" + ", [mean_name(model.mean)] * structure.has_chosen_mean + [*chosen.mean_x]),
        msg("Variance") if len(equation.lines) == 1 else msg("Equations"): equation.on_one_line,
        msg("Variance regressors"): joined(", ", chosen.x),
        **option_settings(model),
        msg("Errors"): "" if equation.has_own_likelihood else structure.dist.title,
        msg("Regimes"): str(structure.regimes),
        msg("Start-up"): structure.start_up_name,
        msg("Fixed"): joined(
            ", ", (msg("{name} = {value:g}", name=name, value=value) for name, value in model.fix.items())
        ),
        msg("Method"): msg("{method}, seed {seed}", method=METHODS[method.name], seed=method.seed),
    }
    if method.samples:
        rows[msg("Sampling")] = method.run_text
        rows[msg("Priors")] = joined(
            "; ", (msg("{name}: {prior}", name=name, prior=prior) for name, prior in method.priors.items())
        ) or msg("the defaults")
        rows[msg("Adaptation")] = joined(
            ", ",
            (
                msg("{name} {value:g}", name=_CONSTANTS.get(k, k), value=v)
                for k, v in vars(method.adaptation).items()
                if v is not None
            ),
        )
    return tuple(row for row in rows.items() if row[1])
