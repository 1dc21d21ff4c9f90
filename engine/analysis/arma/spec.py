"""Box and Jenkins' step before GARCH: every ARMA order with a constant variance, ranked."""

from dataclasses import dataclass, replace
from itertools import product

from engine.analysis.compare.spec import search
from engine.analysis.options import Candidate
from engine.analysis.spec import Command, Inputs, Spec, Uses
from engine.message import msg
from engine.model.spec import Model
from engine.model.structure import structure_of
from engine.options import Options, option
from engine.report import Note, Progress, Report


@dataclass(frozen=True)
class ArmaOptions(Options):
    max_ar: int = option(msg("Highest p"), msg("The most lags of the return."), default=2, low=0, high=5)
    max_ma: int = option(msg("Highest q"), msg("The most lags of the shock."), default=2, low=0, high=5)


def _candidate(ar: int, ma: int) -> Candidate:
    model = Model(f"arma({ar},{ma})" if ma else f"ar({ar})" if ar else "constant", "constant")
    return Candidate(structure_of(model).short_title, model)


def _run(given: Inputs, progress: Progress) -> tuple[Report, tuple[Candidate, ...]]:
    orders = product(range(given.options.max_ar + 1), range(given.options.max_ma + 1))
    report, best = search(given, [_candidate(*order) for order in orders], progress)
    caveat = Note(
        msg(
            "Changing volatility can pass for a pattern in the mean. Use the best model, look at ARCH-LM in its "
            "checks, and see whether its lags still matter under GARCH."
        )
    )
    (table,) = report.tables
    keys = ("rank", "name", "k", "loglik", "aic", "bic", "hq")
    fields = {"models": [dict(zip(keys, row, strict=False)) for row in table.rows]}
    title = msg("ARMA orders for {name}", name=given.data.name)
    return replace(report, title=title, notes=(*report.notes, caveat), fields=fields), best


SPECS = (
    Spec(
        name="arma",
        title=msg("ARMA orders"),
        order=35,
        uses=Uses.SERIES | Uses.SEED,
        options=ArmaOptions,
        run=_run,
        command=Command("arma", "rank the orders of plain ARMA, with a constant variance"),
        manual="analysis.md#choosing-the-mean",
        page=msg("Compare"),
        waiting=msg("Press Run to fit plain ARMA of every order up to these, and rank them."),
    ),
)
