"""Running an analysis on a document, and telling whether the one that it holds is still current."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.analysis.options import Candidate
from engine.data.selection import select
from engine.document.nets import chosen_net, with_net
from engine.document.source_changes import file_digest
from engine.document.state import Analysis, Dependencies, Document, Kept
from engine.document.studies import STUDIES, panel_and_ticked, study_of
from engine.estimate.method import Method
from engine.hybrid.options import Net
from engine.message import msg
from engine.model.catalogue import find_entry
from engine.model.spec import Model
from engine.report import Cancelled, Floats, InputError, Note, Progress, Report, quiet
from engine.study.options import HERE, Place

TITLES = {
    "checks": msg("Checks"),
    "compare": msg("Compare"),
    "ranking": msg("Best model"),
    "forecast": msg("Forecast"),
    "backtest": msg("Backtest"),
    "hybrid": msg("Hybrid"),
    "glar": msg("Levels"),
    "predict": msg("Saved net"),
    "simulate": msg("Simulation"),
    "recovery": msg("Recovery"),
    "factorial": msg("Factorial"),
    "batch": msg("Batch"),
    "anova": "ANOVA",
}
REPEATED_ON_NEW_DATA = ("checks", "compare", "ranking", "forecast", "backtest", "predict", "batch", "anova")
"""After a reload. Training and simulation studies can take hours, so they wait to be asked."""
FORECAST_DRAWS, KEPT_FROM_RANKING = 200, 3


def dependencies(document: Document, name: str) -> Dependencies:
    """Just what the analysis depends on, so that other edits leave it current."""
    inputs, options = document.inputs, document.options
    if name == "ranking":
        used = max(len(find_entry(each).equation.regressors) for each in options.ranking.variances)
        selection = replace(inputs.selection, x=inputs.selection.x[:used])
        inputs = replace(inputs, selection=selection, model=Model(init=inputs.model.init))
    if name in ("compare", "glar", "predict", "factorial", "anova"):
        inputs = replace(inputs, selection=replace(inputs.selection, x=(), mean_x=()), model=Model())
    if name in ("predict", "anova"):
        inputs = replace(inputs, method=Method())
    if name in ("compare", "ranking", "hybrid", "glar", "simulate", "factorial"):
        inputs = replace(inputs, method=Method(seed=document.method.seed))
    if name == "batch":
        inputs = replace(inputs, selection=replace(inputs.selection, column=None, kind=None))
    values = _solved_at(document) if name in ("checks", "forecast") else None
    candidates = ticked(document) if name == "compare" else []
    if name in ("backtest", "batch"):
        candidates = panel_and_ticked(document, getattr(options, name).candidates)[1:]
    own: dict[str, Any] = {key: getattr(options, key) for key in vars(options) if key == name}
    return Dependencies(
        inputs,
        dict(document.model.start) if name in ("simulate", "recovery") else values,
        tuple(candidate.without_start for candidate in candidates),
        type(options)(**own),
        chosen_net(document) if name == "predict" else None,
    )


def is_current(document: Document, name: str) -> bool:
    if (analysis := document.analyses.get(name)) is None or analysis.dependencies != dependencies(
        document, name
    ):
        return False
    return all(file_digest(Path(path)) in (digest, None) for path, digest in analysis.files.items())


def ticked(document: Document) -> list[Candidate]:
    return [kept.candidate for kept in document.models if kept.ticked]


def analyse(document: Document, name: str, progress: Progress = quiet, place: Place = HERE) -> Analysis:
    """`place` says where a study's tasks run."""
    needs = dependencies(document, name)
    document = _narrowed(document, needs)
    files = {str(path): file_digest(path) for path in needs.options.batch.files}
    answer = _study(document, name, place, progress) if name in STUDIES else _RUNS[name](document, progress)
    report, made = answer if isinstance(answer, tuple) else (answer, ())
    found = tuple(each for each in made if isinstance(each, Candidate))
    return Analysis(needs, report, found, tuple(each for each in made if isinstance(each, Net)), files)


def _narrowed(document: Document, needs: Dependencies) -> Document:
    """An analysis sees only the settings in its dependencies, so it cannot depend on one that would leave it current."""
    inputs = needs.inputs
    model = document.model if inputs.model == document.inputs.model else inputs.model
    return replace(
        document, selection=inputs.selection, model=model, method=inputs.method, options=needs.options
    )


def with_analysis(document: Document, name: str, analysis: Analysis) -> Document:
    for candidate in analysis.found:
        document = document.keeping(Kept(candidate))
    for net in reversed(analysis.nets):
        document = with_net(document, net)
    return replace(document, analyses={**document.analyses, name: analysis})


def _solved_at(document: Document) -> dict[str, float] | None:
    return document.solution.values if document.solution and not document.out_of_date else None


def _unreliable(document: Document, report: Report) -> Report:
    if _solved_at(document) is None or document.solution is None or document.solution.converged:
        return report
    doubt = Note(
        msg("The model has not converged, so do not rely on what follows from it. See its results."),
        "problem",
    )
    return replace(report, notes=(doubt, *report.notes))


def _prepare(candidates: list[Candidate], progress: Progress) -> None:
    from engine.estimate.precompile import prepare

    for candidate in candidates:
        prepare(candidate.model, progress)


def _checks(document: Document, progress: Progress) -> Report:
    from engine.analysis.checks.report import check

    data, fit = select(document.dataset, document.selection), None
    if (values := _solved_at(document)) is not None:
        from engine.estimate.problem import pose

        _prepare([document.candidate], progress)
        fit = (problem := pose(document.model, data)), problem.vector(values)
    return _unreliable(document, check(data, document.options.checks, fit, progress))


def _draws(document: Document, values: Mapping[str, float]) -> Floats:
    assert document.solution is not None
    drawn = document.solution.report.appendices.get("Draws", {}) if document.solution.converged else {}
    count = len(drawn["ln L"]) if drawn else 1
    rows = np.linspace(0, count - 1, min(count, FORECAST_DRAWS)).astype(int)
    return np.column_stack(
        [drawn[name][rows] if name in drawn else np.full(len(rows), v) for name, v in values.items()]
    )


def _forecast(document: Document, progress: Progress) -> Report:
    from engine.analysis.forecast.report import forecast_report
    from engine.analysis.forecast.simulate import forecast

    if (values := _solved_at(document)) is None:
        raise InputError(msg("A forecast needs a solved model. Press Solve first."))
    _prepare([document.candidate], progress)
    data, structure = select(document.dataset, document.selection), document.structure
    draws = _draws(document, {name: values[name] for name in structure.names})
    options = document.options.forecast
    options = replace(
        options, future={k: v for k, v in options.future.items() if k in (*data.x, *data.mean_x)}
    )
    found = forecast(structure, data, draws, options, document.method.seed, progress)
    prices = document.dataset.column(data.name).values[data.positions] if data.kind == "price" else None
    return _unreliable(
        document,
        forecast_report(found, structure, data, options, len(draws), prices, document.selection.scale),
    )


def _backtest(document: Document, progress: Progress) -> Report:
    from engine.analysis.backtest.report import backtest

    _prepare(candidates := panel_and_ticked(document, document.options.backtest.candidates), progress)
    return backtest(
        document.dataset,
        document.selection,
        candidates,
        document.options.backtest,
        document.method.seed,
        progress,
    )


def _compare(document: Document, progress: Progress) -> Report:
    from engine.analysis.compare.report import comparison, fit_all

    if not (candidates := ticked(document)):
        raise InputError(msg("There is nothing to compare. Solve a few models, and tick them in the list."))
    _prepare(candidates, progress)
    entrants = fit_all(document.dataset, document.selection, candidates, document.method.seed, progress)
    if len(entrants) < len(candidates):
        raise Cancelled
    return comparison(entrants)


def _ranking(document: Document, progress: Progress) -> tuple[Report, tuple[Candidate, ...]]:
    from engine.analysis.compare.report import fit_all, grid, ranked, ranking

    _prepare(candidates := grid(document.options.ranking, document.candidate), progress)
    entrants = fit_all(document.dataset, document.selection, candidates, document.method.seed, progress)
    best = [(e.candidate, e.fit) for e in ranked(entrants) if e.reason is None and e.fit][:KEPT_FROM_RANKING]
    report = ranking(entrants, len(candidates))
    return report, tuple(
        replace(candidate, model=replace(candidate.model, start=fit.params)) for candidate, fit in best
    )


def _hybrid(document: Document, progress: Progress) -> tuple[Report, tuple[Net, ...]]:
    from engine.hybrid.reports.volatility import hybrid

    _prepare([document.candidate], progress)
    options, seed = document.options.hybrid, document.method.seed
    return hybrid(document.dataset, document.selection, document.model, options, seed, progress)


def _glar(document: Document, progress: Progress) -> tuple[Report, tuple[Net, ...]]:
    from engine.hybrid.reports.levels import glar

    return glar(document.dataset, document.selection, document.options.glar, document.method.seed, progress)


def _predict(document: Document, progress: Progress) -> Report:
    from engine.hybrid.onnx.predict import predict

    if (net := chosen_net(document)) is None:
        raise InputError(msg("There is no net yet. Train one, or load an .onnx file."))
    return predict(document.dataset, document.selection, net, progress)


def _simulate(document: Document, progress: Progress) -> Report:
    from engine.study.simulate import simulation

    _prepare([document.candidate], progress)
    data = select(document.dataset, document.selection)
    return simulation(document.model, data, document.options.simulate, document.method.seed)


def _anova(document: Document, progress: Progress) -> Report:
    from engine.study.anova.report import anova

    return anova(document.dataset, document.selection, document.options.anova)


def _study(document: Document, name: str, place: Place, progress: Progress) -> Report:
    from engine.hybrid.training.process import require_torch
    from engine.study.running.runner import run

    if name == "factorial" and place.scheduler is None:
        require_torch()
    return run(study_of(document, name, progress), place, progress)


_RUNS: dict[str, Callable[[Document, Progress], Report | tuple[Report, tuple[Any, ...]]]] = {
    "checks": _checks,
    "compare": _compare,
    "ranking": _ranking,
    "forecast": _forecast,
    "backtest": _backtest,
    "hybrid": _hybrid,
    "glar": _glar,
    "predict": _predict,
    "simulate": _simulate,
    "anova": _anova,
}
"""Each gives a report, and some also the models or nets that they made."""
