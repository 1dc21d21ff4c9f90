"""The studies of a document: setting them up from it, and their presets."""

from dataclasses import replace
from typing import TYPE_CHECKING

from engine.analysis.spec import prepare
from engine.data.selection import Selection
from engine.document import edits
from engine.document.analyses import inputs_of
from engine.document.state import Document, Source
from engine.report import Floats, Progress, quiet
from engine.study.options import BOX_COX, Place, RecoveryOptions
from engine.study.spec import STUDIES

if TYPE_CHECKING:
    from engine.study.running.runner import Study


def study_of(document: Document, name: str, progress: Progress = quiet) -> "Study":
    return STUDIES[name](inputs_of(document, name), progress)


def time_estimate_of(document: Document, name: str, place: Place, progress: Progress = quiet) -> str:
    from engine.study.running.runner import time_estimate

    return time_estimate(study_of(document, name, progress), place)


def with_box_cox_design(document: Document) -> Document:
    selection = replace(document.selection, x=(), mean_x=())
    document = edits.tidied(replace(document, model=BOX_COX, selection=selection))
    return edits.with_options(document, "recovery", rows=RecoveryOptions.rows)


def simulated_document(title: str, columns: dict[str, Floats], like: Document | None = None) -> Document:
    """With the model and the settings of `like`, but none of its results."""
    from engine.study.simulate.compute import RETURN, simulated_dataset

    document = Document(
        simulated_dataset(title, columns), Source(simulated=True), Selection(RETURN, "return")
    )
    if like is None:
        return document
    selection = replace(document.selection, x=like.selection.x, mean_x=like.selection.mean_x)
    return replace(document, selection=selection, model=like.model, method=like.method)


def from_simulation(document: Document, progress: Progress = quiet) -> Document:
    """The series that the Simulate page shows, drawn again from its seed."""
    from engine.study.simulate.compute import Drawn

    given = inputs_of(document, "simulate")
    prepare([given.model], progress)
    drawn = Drawn.of(given.model, given.data, given.options, given.method.seed)
    return simulated_document(drawn.title, drawn.columns, document)
