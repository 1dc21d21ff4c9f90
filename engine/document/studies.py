"""The studies of a document: setting them up from it, and their presets."""

from dataclasses import replace
from typing import TYPE_CHECKING

from engine.analysis.options import Candidate, unique_name
from engine.data.selection import Selection, select
from engine.document import edits
from engine.document.state import Document, Source
from engine.report import Floats, InputError, Progress, quiet
from engine.study.options import BOX_COX, Place, RecoveryOptions

if TYPE_CHECKING:
    from engine.study.running.runner import Study

STUDIES = ("recovery", "factorial", "batch")


def panel_and_ticked(document: Document, with_ticked: bool) -> list[Candidate]:
    """Without start values, which belong to the series and the rows that they were solved on."""
    own = document.candidate
    others = [
        kept.candidate
        for kept in document.models
        if with_ticked and kept.ticked and not kept.candidate.same_as(own)
    ]
    named = next((kept.candidate.name for kept in document.models if kept.candidate.same_as(own)), None)
    candidates = [
        replace(own, name=unique_name(named or own.name, (candidate.name for candidate in others))),
        *others,
    ]
    return [candidate.without_start for candidate in candidates]


def study_of(document: Document, name: str, progress: Progress = quiet) -> "Study":
    """With its kernels compiled, so that the workers only load them."""
    from engine.estimate.precompile import prepare

    options, seed = document.options, document.method.seed
    if name == "recovery":
        from engine.study.recovery.compute import Recovery

        prepare(document.model, progress, document.method.name)
        return Recovery.of(
            document.model, select(document.dataset, document.selection), document.method, options.recovery
        )
    if name == "batch":
        from engine.study.batch.compute import Batch

        for candidate in (candidates := panel_and_ticked(document, options.batch.candidates)):
            prepare(candidate.model, progress, document.method.name)
        return Batch.of(
            document.dataset, document.selection, candidates, options.batch, document.method, progress
        )

    from engine.study.factorial.compute import Factorial, draw_path

    try:
        real = None if document.source.simulated else select(document.dataset, document.selection)
    except InputError:
        real = None
    study = Factorial(options.factorial, seed, real)
    for model in filter(None, study.models):
        prepare(model, progress)
    draw_path(options.factorial, seed, 0)
    return study


def outlook_of(document: Document, name: str, place: Place, progress: Progress = quiet) -> str:
    from engine.study.running.runner import outlook

    return outlook(study_of(document, name, progress), place)


def with_box_cox_design(document: Document) -> Document:
    selection = replace(document.selection, x=(), mean_x=())
    document = edits.tidied(replace(document, model=BOX_COX, selection=selection))
    return edits.with_options(document, "recovery", rows=RecoveryOptions.rows)


def simulated_document(title: str, columns: dict[str, Floats], like: Document | None = None) -> Document:
    """With the model and the settings of `like`, but none of its results."""
    from engine.study.simulate import RETURN, simulated_dataset

    document = Document(
        simulated_dataset(title, columns), Source(simulated=True), Selection(RETURN, "return")
    )
    if like is None:
        return document
    selection = replace(document.selection, x=like.selection.x, mean_x=like.selection.mean_x)
    return replace(document, selection=selection, model=like.model, method=like.method)


def from_simulation(document: Document) -> Document:
    from engine.study.simulate import ROWS

    report = document.analyses["simulate"].report
    return simulated_document(report.title, dict(report.appendices[ROWS]), document)
