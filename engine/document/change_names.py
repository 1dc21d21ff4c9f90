"""What an edit did, in a few words that follow "Undo" or "Redo"."""

from operator import attrgetter

from engine.document.options import TITLES
from engine.document.state import Document
from engine.document.workbook_state import SolverBook
from engine.message import msg
from engine.model.catalogue import plain_name
from engine.report import listing

_NAMES = {
    attrgetter("source.steps"): msg("the change to the data"),
    attrgetter("source.options"): msg("the change to how the file is read"),
    attrgetter("selection.column"): msg("the choice of series"),
    attrgetter("selection.kind", "selection.scale"): msg("the change to what the series holds"),
    attrgetter("selection.start", "selection.end"): msg("the change of date range"),
    attrgetter("model.variance"): msg("the change of variance model"),
    attrgetter("model.mean", "selection.mean_x"): msg("the change of mean"),
    attrgetter("model.in_mean"): msg("the change of risk premium"),
    attrgetter("model.transform"): msg("the change of transform"),
    attrgetter("model.targeting"): msg("the change of variance targeting"),
    attrgetter("model.x_lag"): msg("the change of the regressors' row"),
    attrgetter("model.dist"): msg("the change of errors"),
    attrgetter("model.regimes"): msg("the change of regimes"),
    attrgetter("model.init"): msg("the change of start-up"),
    attrgetter("selection.x"): msg("the choice of regressor"),
    attrgetter("model.constraints", "model.without"): msg("the change of constraints"),
    attrgetter("model.bounds"): msg("the change of limits"),
    attrgetter("method.name"): msg("the change of method"),
    attrgetter("method.seed"): msg("the change of seed"),
    attrgetter("method"): msg("the change of the sampler's options"),
    attrgetter("nets"): msg("the change to the saved nets"),
    attrgetter("models"): msg("the change to the solved models"),
}
"""By the fields that differ. An edit may touch several, so each stands above those that follow from it."""


def change_name(before: Document, after: Document) -> str:
    if after.workbook and before.workbook and after.workbook is not before.workbook:
        return _in_a_workbook(before.workbook, after.workbook)
    if after.solution is not before.solution:
        return msg("Solve")
    read_alike = (after.source.steps, after.source.options) == (before.source.steps, before.source.options)
    if after.dataset is not before.dataset and read_alike:
        if after.source.edited and len(after.dataset) != len(before.dataset):
            added = len(after.dataset) > len(before.dataset)
            return msg("the adding of rows") if added else msg("the deleting of rows")
        return msg("the edit of cells") if after.source.edited else msg("the reload of the file")
    if (read_alike or after.selection.x) and (about_regressors := _of_regressors(before, after)):
        return about_regressors
    for part, name in _NAMES.items():
        if part(before) != part(after):
            return name
    for key, own in vars(after.options).items():
        if own != getattr(before.options, key):
            return msg("the change of settings for {title}", title=TITLES[key])
    return (
        msg("the change of {changed}", changed=listing(changed, most=3))
        if (changed := _parameters(before, after))
        else msg("the edit")
    )


def _of_regressors(before: Document, after: Document) -> str | None:
    """One more or less may rename the model and add a column, but that is not what the user asked for."""
    more = len(after.selection.x) - len(before.selection.x)
    if not more or plain_name(before.model.variance) != plain_name(after.model.variance):
        return None
    return msg("the adding of a regressor") if more > 0 else msg("the removal of a regressor")


def _in_a_workbook(before: SolverBook, after: SolverBook) -> str:
    changes = (
        (after.set_aside > before.set_aside, msg("the step to a Volsheet model")),
        (after.set_aside < before.set_aside, msg("the step back to the workbook")),
        (after.result is not before.result, msg("Solve")),
        (after.setup != before.setup, msg("the change of Solver's settings")),
        (after.method != before.method, msg("the change of method")),
    )
    return next((name for is_changed, name in changes if is_changed), msg("the edit of cells"))


def _parameters(before: Document, after: Document) -> list[str]:
    def cell(document: Document, name: str) -> tuple[float | None, float | None]:
        return document.model.start.get(name), document.model.fix.get(name)

    return [name for name in after.structure.names if cell(before, name) != cell(after, name)]
