"""From a file or pasted text to a document, and what can be done to its data afterwards."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from engine.data.dataset import Dataset
from engine.data.selection import Selection, settle
from engine.data.transforms.derived import formula_values, reference, with_formula_column
from engine.data.transforms.dummies import dummy_values
from engine.data.transforms.realized import RETURN, daily_measures
from engine.data.transforms.reshape import join_by_date, resample, with_column
from engine.document.edits import with_selection
from engine.document.state import PASTED, DataStep, Document, Source
from engine.message import msg
from engine.report import InputError, Ints, Progress, quiet


def read(source: Source, progress: Progress = quiet) -> Dataset:
    from engine.data.reading import read_file, read_text

    if source.path is not None:
        return read_file(source.path, source.options, progress)
    return read_text(source.pasted or "", PASTED, source.options)


def new_document(source: Source, progress: Progress = quiet) -> Document:
    dataset = read(source, progress)
    return Document(dataset, source, _settled(dataset, Selection()))


def read_again(document: Document, source: Source, progress: Progress = quiet) -> Document:
    """The same model on the data read anew. Choices of columns that are no longer there are dropped."""
    dataset, chosen = read(source, progress), document.selection
    for step in source.steps:
        dataset = _stepped(dataset, step, chosen, progress)
    names = {column.name for column in dataset.columns}
    x, mean_x = (tuple(name for name in used if name in names) for used in (chosen.x, chosen.mean_x))
    kept = replace(chosen, x=x, mean_x=mean_x)
    if chosen.column not in names:
        kept = replace(kept, column=None, kind=None, scale=1.0)
    if dataset.dates is None or dataset.sheet != document.dataset.sheet:
        kept = replace(kept, start=None, end=None)
    return with_selection(
        replace(document, dataset=dataset, source=replace(source, edited=False)), _settled(dataset, kept)
    )


def with_step(document: Document, step: DataStep, progress: Progress = quiet) -> Document:
    source = replace(document.source, steps=(*document.source.steps, step))
    dataset = _stepped(document.dataset, step, document.selection, progress)
    document = replace(document, dataset=dataset, source=source)
    if step.kind != "realized":
        return document
    return with_selection(
        document, replace(document.selection, column=RETURN, kind="return", x=(), mean_x=(), scale=1.0)
    )


def with_cells(document: Document, positions: Ints, columns: Mapping[str, Sequence[float]]) -> Document:
    """With cells changed, and derived columns worked out again. Those from before a resampling are plain values."""
    steps = reversed(document.source.steps)
    recent = [*takewhile(lambda step: step.kind in ("column", "dummy", "join"), steps)][::-1]
    formulas = {" ".join(step.name.split()): step.formula for step in recent if step.kind == "column"}
    dummies = [step.name for step in recent if step.kind == "dummy"]
    dataset = document.dataset
    for name, values in columns.items():
        if name in formulas:
            raise InputError(
                msg(
                    "'{name}' is worked out as {formula}. Change the columns that it comes from.",
                    name=name,
                    formula=formulas[name],
                )
            )
        if name in dummies:
            raise InputError(msg("'{name}' is worked out from the dates. Change those instead.", name=name))
        dataset = dataset.with_values(name, positions, values)
    for name in dummies:
        dataset = dataset.with_values(name, np.arange(len(dataset)), dummy_values(dataset, name))
    for name, formula in formulas.items():
        dataset = dataset.with_values(name, np.arange(len(dataset)), formula_values(dataset, formula))
    return replace(document, dataset=dataset, source=replace(document.source, edited=True))


def with_squared(document: Document, index: int) -> Document:
    """With the square of a variance regressor as a new column, used in its place."""
    chosen = document.selection.x
    name = f"{chosen[index]} squared"
    if name not in (column.name for column in document.dataset.columns):
        document = with_step(document, DataStep("column", name, f"{reference(chosen[index])}^2"))
    return replace(
        document, selection=replace(document.selection, x=(*chosen[:index], name, *chosen[index + 1 :]))
    )


def _stepped(dataset: Dataset, step: DataStep, chosen: Selection, progress: Progress) -> Dataset:
    if step.kind == "column":
        return with_formula_column(dataset, step.name, step.formula)
    if step.kind == "dummy":
        return with_column(dataset, step.name, dummy_values(dataset, step.name))
    if step.kind == "join":
        if not step.columns:
            raise InputError(msg("Tick at least one column to add."))
        other = read(Source(step.path, options=step.options), progress)
        if step.minutes is not None:
            other = daily_measures(other, Selection(step.name or None), step.minutes)
        return join_by_date(dataset, other, step.columns)
    if step.kind == "realized":
        return daily_measures(dataset, replace(chosen, column=step.name), step.minutes)
    known = any(column.name == chosen.column for column in dataset.columns)
    return resample(
        dataset, step.kind, {chosen.column: chosen.kind} if known and chosen.column and chosen.kind else None
    )


def _settled(dataset: Dataset, selection: Selection) -> Selection:
    # A column that needs a question answered still opens; the sheet then asks it.
    with suppress(InputError):
        return settle(dataset, selection)
    return selection
