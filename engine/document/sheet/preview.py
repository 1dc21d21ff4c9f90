"""What the sheet shows for a document: the calculation at the values now in the parameter cells."""

import math
from dataclasses import dataclass, field, replace

from engine.data.selection import select, settle
from engine.document.sheet.formulas import formulas_of
from engine.document.sheet.layout import Sheet
from engine.document.state import Document
from engine.estimate.charts import volatility_chart
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.model.structure import check_regressors
from engine.report import Chart, InputError, Progress, Step, quiet


@dataclass(frozen=True, eq=False)
class Preview:
    """As much as could be worked out. If that is not all, `trouble` says why."""

    document: Document
    sheet: Sheet
    chart: Chart | None = None
    values: dict[str, float] = field(default_factory=dict)
    loglik: float | None = None
    broken: tuple[Constraint, ...] = ()
    trouble: InputError | None = None


def preview(document: Document, progress: Progress = quiet, for_typing: bool = False) -> Preview:
    """While kernels are being compiled, `progress` gets the returns alone as its partial result."""
    dataset = document.dataset
    known = Preview(document, Sheet(dataset, document.selection))
    try:
        selection = settle(dataset, document.selection)
        data = select(dataset, selection)
        known = Preview(
            document, Sheet(dataset, selection, data, for_typing=for_typing), volatility_chart(data, None)
        )
        check_regressors(document.structure, data.x)
        return _calculated(known, progress)
    except InputError as trouble:
        return replace(known, trouble=trouble)


def _calculated(known: Preview, progress: Progress) -> Preview:
    progress(Step(msg("Calculating"), partial=known))
    from engine.document.sheet.values import sheet_values
    from engine.estimate.precompile import prepare
    from engine.estimate.problem import pose

    model, data = known.document.model, known.sheet.data
    assert data is not None
    prepare(
        model, lambda step: progress(replace(step, partial=known)), regressors=(len(data.mean_x), len(data.x))
    )
    problem = pose(model, data)
    columns = problem.likelihood.columns(problem.start)
    formulas = formulas_of(problem.structure)
    values, named = sheet_values(formulas, problem, columns)
    weights = {key: problem.likelihood.calculation.weights(key).copy() for key in formulas.weights}
    sheet = replace(known.sheet, formulas=formulas, values=values, named=named, weights=weights)
    fault = None if math.isfinite(columns.loglik) else problem.likelihood.fault(problem.start)
    return Preview(
        known.document,
        sheet,
        volatility_chart(data, columns),
        problem.named(problem.start),
        None if fault else columns.loglik,
        tuple(problem.feasible.broken(problem.start)),
        InputError(msg("At these values {fault}. Change them, or press Solve.", fault=fault))
        if fault
        else None,
    )
