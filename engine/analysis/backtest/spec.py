"""The backtest of the panel's model, and of its rivals."""

from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.spec import Command, Inputs, Spec, Uses, prepare
from engine.message import msg
from engine.report import Progress, Report


def _run(given: Inputs, progress: Progress) -> Report:
    from engine.analysis.backtest.report import backtest

    prepare((each.model for each in given.candidates), progress)
    return backtest(
        given.dataset, given.selection, given.candidates, given.options, given.method.seed, progress
    )


SPECS = (
    Spec(
        name="backtest",
        title=msg("Backtest"),
        order=50,
        uses=Uses.SERIES | Uses.RIVALS | Uses.METHOD,
        options=BacktestOptions,
        run=_run,
        command=Command(
            "backtest", "test a model's VaR as a window moves; repeat model options to add rivals"
        ),
        manual="analysis.md#backtest",
        waiting=msg(
            "Press Run to refit the panel's model on a moving window, and test its VaR on each next row."
        ),
    ),
)
