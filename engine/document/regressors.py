"""Choosing the variance's regressors, and the ready-made ones: dummies, and the parts of a realized measure."""

from collections.abc import Sequence
from dataclasses import replace

from engine.data.dataset import Dataset
from engine.data.transforms.derived import reference
from engine.data.transforms.dummies import check_varies, dummy_name, is_dummy, weekday_dummies
from engine.document.edits import tidied, with_limits, with_parts
from engine.document.opening import with_step
from engine.document.state import DataStep, Document
from engine.formula.equation import regressor_index
from engine.message import msg
from engine.model.catalogue import extended_name, find_entry, plain_name
from engine.model.roles import roles_of
from engine.model.spec import Model
from engine.report import InputError

ALL_WEEKDAYS, CONTINUOUS, JUMP = "weekdays", "continuous", "jump"


def fewest_regressors(model: Model) -> int:
    """Those that cannot be taken away without choosing another model."""
    equation = find_entry(plain_name(model.variance)).equation
    return max((regressor_index(name) + 1 for name in equation.regressors), default=0)


def with_regressors(document: Document, columns: Sequence[str]) -> Document:
    """With the model's name to match: `gjr` becomes `gjr-x`, and `gjr` again once it has none."""
    model, old = document.model, document.selection.x
    name = extended_name if len(columns) > fewest_regressors(model) else plain_name
    variance = name(model.variance)
    lag = model.x_lag if find_entry(variance).any_regressors else Model.x_lag
    # The weights are numbered by place, so their settings hold only while columns are added at the end.
    moved = roles_of(document.structure.equation).of_regressors * (tuple(columns[: len(old)]) != old)
    changed = replace(
        document,
        model=replace(model, variance=variance, x_lag=lag),
        selection=replace(document.selection, x=tuple(columns)),
    )
    return tidied(changed, [each for weight in moved for each in document.structure.everywhere(weight)])


def with_variance(document: Document, name: str) -> Document:
    """Another model keeps the regressors, unless it is GARCH, whose form with them is in the list too."""
    keeps = document.structure.entry.any_regressors and document.selection.x
    if keeps and name not in ("garch", plain_name(document.model.variance)):
        name = (
            name
            if len(document.selection.x) <= fewest_regressors(Model(variance=name))
            else extended_name(name)
        )
    return with_parts(document, variance=name)


def with_added(document: Document, names: Sequence[str]) -> Document:
    """With more regressors. Dummies alone are read on the row that they mark, and may lower the variance."""
    old = document.selection.x
    document, columns = with_ready_made(document, names)
    document = with_regressors(document, [*dict.fromkeys((*old, *columns))])
    if old or not all(is_dummy(document.dataset.column(name).values) for name in columns):
        return document
    if document.structure.entry.name == "garch-x":
        document = with_limits(document, "gamma", (None, None))
    return with_parts(document, x_lag=0) if document.structure.entry.any_regressors else document


def with_jump_parts(document: Document) -> Document:
    """The continuous and the jump part as the two regressors, as in Andersen, Bollerslev and Diebold (2007)."""
    document = with_regressors(*with_ready_made(document, (CONTINUOUS, JUMP)))
    return with_parts(document, x_lag=Model.x_lag)


def has_jump_parts(dataset: Dataset) -> bool:
    return {"rv", "bv"} <= _names(dataset).keys()


def with_ready_made(document: Document, names: Sequence[str]) -> tuple[Document, list[str]]:
    """With the ready-made columns that `names` ask for, and the columns' names. A column of the data goes first."""
    columns = []
    for text in names:
        is_all = text.lower() == ALL_WEEKDAYS and ALL_WEEKDAYS not in _names(document.dataset)
        for name in weekday_dummies(document.dataset) if is_all else [text]:
            document, column = _with_column(document, name)
            columns.append(column)
    return document, columns


def _with_column(document: Document, text: str) -> tuple[Document, str]:
    known = _names(document.dataset)
    if text.casefold() in known:
        return document, text if text in known.values() else known[text.casefold()]
    if text.lower() in (CONTINUOUS, JUMP):
        return with_step(document, _jump_step(document.dataset, text.lower())), text.lower()
    if (name := dummy_name(text)) is None:
        return document, text
    if name.casefold() in known:
        return document, known[name.casefold()]
    check_varies(document.dataset, name)
    return with_step(document, DataStep("dummy", name)), name


def _jump_step(dataset: Dataset, part: str) -> DataStep:
    if not has_jump_parts(dataset):
        raise InputError(
            msg(
                "The continuous and jump parts need the columns rv and bv: realized and bipower volatility. "
                "Make them from prices within the day."
            )
        )
    total, bipower = (f"{reference(_names(dataset)[name])}^2" for name in ("rv", "bv"))
    jump = f"MAX({total} - {bipower}, 0)"
    return DataStep("column", part, jump if part == JUMP else f"{total} - {jump}")


def _names(dataset: Dataset) -> dict[str, str]:
    return {column.name.casefold(): column.name for column in dataset.columns}
