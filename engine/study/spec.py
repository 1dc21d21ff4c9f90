"""The simulations, the batch and the ANOVA, as analyses."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from engine.analysis.spec import Inputs, Spec, Uses, prepare
from engine.message import msg
from engine.report import InputError, Progress, Report
from engine.study.options import (
    AnovaOptions,
    BatchOptions,
    FactorialOptions,
    RecoveryOptions,
    SimulateOptions,
)

if TYPE_CHECKING:
    from engine.study.running.runner import Study


def _simulate(given: Inputs, progress: Progress) -> Report:
    from engine.study.simulate.report import simulation

    prepare([given.model], progress)
    return simulation(given.model, given.data, given.options, given.method.seed)


def _anova(given: Inputs, progress: Progress) -> Report:
    from engine.study.anova.report import anova

    return anova(given.dataset, given.selection, given.options)


def _recovery(given: Inputs, progress: Progress) -> "Study":
    from engine.study.recovery.compute import Recovery

    prepare([given.model], progress, given.method.name)
    return Recovery.of(given.model, given.data, given.method, given.options)


def _batch(given: Inputs, progress: Progress) -> "Study":
    from engine.study.batch.compute import Batch

    prepare((each.model for each in given.candidates), progress, given.method.name)
    return Batch.of(given.dataset, given.selection, given.candidates, given.options, given.method, progress)


def _factorial(given: Inputs, progress: Progress) -> "Study":
    from engine.study.factorial.compute import Factorial, draw_path

    try:
        real = None if given.simulated else given.data
    except InputError:
        real = None
    study = Factorial(given.options, given.method.seed, real)
    prepare(filter(None, study.models), progress)
    draw_path(given.options, given.method.seed, 0)
    return study


STUDIES: dict[str, Callable[[Inputs, Progress], "Study"]] = {
    "recovery": _recovery,
    "factorial": _factorial,
    "batch": _batch,
}
"""Each sets up its tasks with their kernels compiled, so that the workers only load them."""


def _on_workers(name: str, given: Inputs, progress: Progress, trains: bool = False) -> Report:
    from engine.hybrid.training.process import require_torch
    from engine.study.running.runner import run

    if trains and given.place.scheduler is None:
        require_torch()
    return run(STUDIES[name](given, progress), given.place, progress)


# A simulation study can take hours, so after a reload it waits to be asked.
SPECS = (
    Spec(
        name="simulate",
        title=msg("Simulation"),
        order=300,
        uses=Uses.SERIES | Uses.VALUES | Uses.SEED,
        options=SimulateOptions,
        run=_simulate,
        manual="studies.md#simulate",
        page=msg("Study"),
        tab=msg("Simulate"),
        rerun_on_new_data=False,
    ),
    Spec(
        name="recovery",
        title=msg("Recovery"),
        order=310,
        uses=Uses.SERIES | Uses.VALUES | Uses.METHOD,
        options=RecoveryOptions,
        run=partial(_on_workers, "recovery"),
        manual="studies.md#recovery",
        page=msg("Study"),
        waiting=msg(
            "Press Run. Many series are simulated from the Solver panel's model at its current values. Each is "
            "estimated again by the panel's method, to show how near the estimates come to the truth."
        ),
        rerun_on_new_data=False,
    ),
    Spec(
        name="factorial",
        title=msg("Factorial"),
        order=320,
        uses=Uses.SERIES | Uses.SEED,
        options=FactorialOptions,
        run=partial(_on_workers, "factorial", trains=True),
        manual="studies.md#factorial",
        page=msg("Study"),
        waiting=msg(
            "Press Run to repeat a published study. Series with two regimes are simulated, and their volatility is "
            "forecast by four GARCH models, by each joined to an LSTM, and by the LSTM alone. An ANOVA then says "
            "which choice matters most."
        ),
        rerun_on_new_data=False,
    ),
    Spec(
        name="batch",
        title=msg("Batch"),
        order=330,
        uses=Uses.RIVALS | Uses.METHOD,
        options=BatchOptions,
        run=partial(_on_workers, "batch"),
        manual="studies.md#batch",
        page=msg("Study"),
        waiting=msg(
            "Press Run to estimate the Solver panel's model, by the panel's method, on each ticked column and on the "
            "series of other files."
        ),
    ),
    Spec(
        name="anova",
        title="ANOVA",
        order=340,
        uses=Uses.SERIES,
        options=AnovaOptions,
        run=_anova,
        manual="studies.md#anova",
        page=msg("Study"),
    ),
)
