"""The comparison of the ticked models, and the search for the best one."""

from dataclasses import replace

from engine.analysis.compare.grid import grid
from engine.analysis.compare.options import CompareOptions, GridOptions
from engine.analysis.options import Candidate
from engine.analysis.spec import Command, Inputs, Spec, Uses, prepare
from engine.data.selection import Selection
from engine.message import msg
from engine.model.catalogue import find_entry
from engine.model.spec import Model
from engine.report import Cancelled, InputError, Progress, Report

KEPT_FROM_RANKING = 3


def _compare(given: Inputs, progress: Progress) -> Report:
    from engine.analysis.compare.posteriors import posterior_comparison, sample_all
    from engine.analysis.compare.report import comparison, fit_all

    if not (candidates := given.candidates):
        raise InputError(msg("There is nothing to compare. Solve a few models, and tick them in the list."))
    prepare((each.model for each in candidates), progress, given.method.name)
    if given.method.samples:
        sampled = sample_all(given.dataset, given.selection, candidates, given.method, progress)
        return posterior_comparison(sampled, given.method)
    entrants = fit_all(given.dataset, given.selection, candidates, given.method.seed, progress)
    if len(entrants) < len(candidates):
        raise Cancelled
    return comparison(entrants)


def _rank(given: Inputs, progress: Progress) -> tuple[Report, tuple[Candidate, ...]]:
    current = Candidate("", given.model, given.selection.x, given.selection.mean_x)
    return search(given, grid(given.options, current), progress)


def search(
    given: Inputs, candidates: list[Candidate], progress: Progress
) -> tuple[Report, tuple[Candidate, ...]]:
    """The ranking, and the best few with their estimates."""
    from engine.analysis.compare.report import fit_all, ranked, ranking

    prepare((each.model for each in candidates), progress)
    entrants = fit_all(given.dataset, given.selection, candidates, given.method.seed, progress)
    best = [(e.candidate, e.fit) for e in ranked(entrants) if e.reason is None and e.fit][:KEPT_FROM_RANKING]
    return ranking(entrants, len(candidates)), tuple(
        replace(candidate, model=replace(candidate.model, start=fit.params)) for candidate, fit in best
    )


def _start_up_and_regressors(
    selection: Selection, model: Model, options: GridOptions
) -> tuple[Selection, Model]:
    entries = [*map(find_entry, options.variances)]
    if "with" in options.regressors or any(entry.any_regressors for entry in entries):
        return selection, Model(init=model.init, x_lag=model.x_lag)
    used = max(len(entry.equation.regressors) for entry in entries)
    return replace(selection, x=selection.x[:used]), Model(init=model.init)


SPECS = (
    Spec(
        name="compare",
        title=msg("Compare"),
        order=20,
        uses=Uses.SERIES | Uses.METHOD | Uses.TICKED,
        options=CompareOptions,
        follows_method=lambda method, options: method.samples and not options.by_likelihood,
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
