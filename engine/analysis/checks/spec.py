"""The checks of a series and, once it is solved, of its model."""

from engine.analysis.checks.options import CheckOptions
from engine.analysis.spec import Command, Inputs, Spec, Uses, prepare
from engine.message import msg
from engine.report import Progress, Report


def _run(given: Inputs, progress: Progress) -> Report:
    from engine.analysis.checks.report import check
    from engine.estimate.problem import pose

    data, fit = given.data, None
    if given.solved:
        prepare([given.model], progress)
        fit = (problem := pose(given.model, data)), problem.vector(given.solved.values)
    return check(data, given.options, fit, progress, given.levels)


SPECS = (
    Spec(
        name="checks",
        title=msg("Checks"),
        order=10,
        uses=Uses.SOLUTION_IF_ANY,
        options=CheckOptions,
        run=_run,
        command=Command("diagnose", "test a series, and with model options the residuals of that model"),
        manual="analysis.md#checks",
        in_every_report=True,
    ),
)
