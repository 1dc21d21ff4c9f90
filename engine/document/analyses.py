"""Running an analysis on a document, and telling whether the one that it holds is still current."""

from dataclasses import replace
from pathlib import Path

from engine.analysis.options import Candidate, unique_name
from engine.analysis.spec import Inputs, Solved, Uses
from engine.document.nets import chosen_net, with_net
from engine.document.options import SPECS, AnalysisOptions
from engine.document.source_changes import file_digest
from engine.document.state import Analysis, Dependencies, Document, FitInputs, Kept, Solution
from engine.estimate.method import Method
from engine.hybrid.options import Net
from engine.message import msg
from engine.model.spec import Model
from engine.report import InputError, Note, Progress, quiet
from engine.study.options import HERE, Place

_NOT_CONVERGED = Note(
    msg("The model has not converged, so do not rely on what follows from it. See its results."), "problem"
)


def dependencies(document: Document, name: str) -> Dependencies:
    """Just what the analysis depends on, so that other edits leave it current."""
    uses, solution = SPECS[name].uses, _solution(document, name)
    own = {name: getattr(document.options, name)} if SPECS[name].options else {}
    # The panel's model is among the inputs already.
    candidates = _candidates(document, name)[Uses.RIVALS in uses :]
    return Dependencies(
        _fit_inputs(document, name),
        dict(document.model.start) if Uses.VALUES in uses else solution.values if solution else None,
        tuple(candidate.without_start for candidate in candidates),
        AnalysisOptions(**own),
        chosen_net(document) if Uses.NET in uses else None,
    )


def _fit_inputs(document: Document, name: str) -> FitInputs:
    spec, selection, model, method = SPECS[name], document.selection, document.inputs.model, document.method
    if Uses.SERIES not in spec.uses:
        selection = replace(selection, column=None, kind=None)
    if Uses.MODEL not in spec.uses:
        selection, model = replace(selection, x=(), mean_x=()), Model()
    options = getattr(document.options, name, None)
    if Uses.METHOD not in spec.uses or not spec.follows_method(method, options):
        method = Method(seed=method.seed) if Uses.SEED in spec.uses else Method()
    if spec.narrowed:
        selection, model = spec.narrowed(selection, model, options)
    return FitInputs(document.dataset, selection, model, method)


def _solution(document: Document, name: str) -> Solution | None:
    used = Uses.SOLUTION_IF_ANY in SPECS[name].uses and not document.out_of_date
    return document.solution if used else None


def _candidates(document: Document, name: str) -> list[Candidate]:
    uses, ticked = SPECS[name].uses, [kept.candidate for kept in document.models if kept.ticked]
    if Uses.RIVALS in uses:
        return _panel_and(document, ticked if getattr(document.options, name).candidates else [])
    return ticked if Uses.TICKED in uses else []


def _panel_and(document: Document, rivals: list[Candidate]) -> list[Candidate]:
    """Without start values, which belong to the series and the rows that they were solved on."""
    own = document.candidate
    others = [candidate for candidate in rivals if not candidate.same_as(own)]
    named = next((kept.candidate.name for kept in document.models if kept.candidate.same_as(own)), None)
    own = replace(own, name=unique_name(named or own.name, (candidate.name for candidate in others)))
    return [candidate.without_start for candidate in (own, *others)]


def is_current(document: Document, name: str) -> bool:
    analysis = document.analyses.get(name)
    if analysis is None or analysis.dependencies != dependencies(document, name):
        return False
    return all(file_digest(Path(path)) in (digest, None) for path, digest in analysis.files.items())


def inputs_of(document: Document, name: str, place: Place = HERE) -> Inputs:
    """An analysis sees only its dependencies, so it cannot depend on a setting that would leave it current."""
    needs, solution = dependencies(document, name), _solution(document, name)
    inputs = needs.inputs
    return Inputs(
        inputs.dataset,
        inputs.selection,
        document.model if inputs.model == document.inputs.model else inputs.model,
        inputs.method,
        getattr(needs.options, name, None),
        tuple(_candidates(document, name)),
        Solved(solution.values, solution.draws if solution.converged else {}) if solution else None,
        document.source.simulated,
        needs.net,
        place,
    )


def analyse(document: Document, name: str, progress: Progress = quiet, place: Place = HERE) -> Analysis:
    """`place` says where a study's tasks run."""
    spec, needs, solution = SPECS[name], dependencies(document, name), _solution(document, name)
    if Uses.SOLUTION in spec.uses and solution is None:
        raise InputError(msg("This needs a solved model. Press Solve first."))
    files = {str(path): file_digest(path) for path in needs.options.files}
    answer = spec.run(inputs_of(document, name, place), progress)
    report, made = answer if isinstance(answer, tuple) else (answer, ())
    if solution and not solution.converged:
        report = replace(report, notes=(_NOT_CONVERGED, *report.notes))
    found = tuple(each for each in made if isinstance(each, Candidate))
    return Analysis(needs, report, found, tuple(each for each in made if isinstance(each, Net)), files)


def with_analysis(document: Document, name: str, analysis: Analysis) -> Document:
    for candidate in analysis.found:
        document = document.keeping(Kept(candidate))
    for net in reversed(analysis.nets):
        document = with_net(document, net)
    return replace(document, analyses={**document.analyses, name: analysis})
