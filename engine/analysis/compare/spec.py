"""The comparison of the ticked models, and the search for the best one."""

from dataclasses import replace

from engine.analysis.compare.options import GridOptions
from engine.analysis.options import Candidate
from engine.analysis.spec import Command, Inputs, Spec, Uses, prepare
from engine.data.selection import Selection
from engine.message import msg
from engine.model.catalogue import find_entry
from engine.model.spec import Model
from engine.report import Cancelled, InputError, Progress, Report

KEPT_FROM_RANKING = 3


def _compare(given: Inputs, progress: Progress) -> Report:
    from engine.analysis.compare.report import comparison, fit_all

    if not (candidates := given.candidates):
        raise InputError(msg("There is nothing to compare. Solve a few models, and tick them in the list."))
    prepare((each.model for each in candidates), progress)
    entrants = fit_all(given.dataset, given.selection, candidates, given.method.seed, progress)
    if len(entrants) < len(candidates):
        raise Cancelled
    return comparison(entrants)


def _rank(given: Inputs, progress: Progress) -> tuple[Report, tuple[Candidate, ...]]:
    from engine.analysis.compare.report import fit_all, grid, ranked, ranking

    candidates = grid(given.options, Candidate("", given.model, given.selection.x, given.selection.mean_x))
    prepare((each.model for each in candidates), progress)
    entrants = fit_all(given.dataset, given.selection, candidates, given.method.seed, progress)
    best = [(e.candidate, e.fit) for e in ranked(entrants) if e.reason is None and e.fit][:KEPT_FROM_RANKING]
    return ranking(entrants, len(candidates)), tuple(
        replace(candidate, model=replace(candidate.model, start=fit.params)) for candidate, fit in best
    )


def _start_up_and_regressors(
    selection: Selection, model: Model, grid: GridOptions
) -> tuple[Selection, Model]:
    used = max(len(find_entry(each).equation.regressors) for each in grid.variances)
    return replace(selection, x=selection.x[:used]), Model(init=model.init)


SPECS = (
    Spec(
        name="compare",
        title=msg("Compare"),
        order=20,
        uses=Uses.SERIES | Uses.SEED | Uses.TICKED,
        run=_compare,
        command=Command("compare", "fit each combination of the repeated model options to the same rows"),
        manual="analysis.md#compare",
        tab=msg("Solved models"),
    ),
    Spec(
        name="ranking",
        title=msg("Best model"),
        order=30,
        uses=Uses.SERIES | Uses.SEED | Uses.MODEL,
        narrowed=_start_up_and_regressors,
        options=GridOptions,
        run=_rank,
        manual="analysis.md#compare",
        page=msg("Compare"),
        tab=msg("Find the best model"),
        waiting=msg("Press Find to fit many models to the same rows, and rank them."),
    ),
)
