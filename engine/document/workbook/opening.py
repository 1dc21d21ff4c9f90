"""From a workbook's file to a document, and from there to a Volsheet model and back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.state import Document, Source
from engine.document.workbook.calculation import as_saved
from engine.document.workbook.recognising import content_of
from engine.document.workbook_state import NO_SETUP, SolverBook
from engine.report import Progress, quiet
from engine.workbook.setups import Setup


def _models(content: bytes) -> tuple[Setup, ...]:
    from engine.workbook.discovery import Survey

    return tuple(Survey(as_saved(content)).models)


def open_workbook(path: Path, progress: Progress = quiet) -> SolverBook:
    """With the models that it has, and the first of them chosen."""
    content, models = content_of(path), tuple[Setup, ...]()
    if as_saved(content).book.written:
        from engine.estimate.precompile import compiling_elsewhere

        search = partial(_models, content)
        models = compiling_elsewhere(search, search, progress)
    return SolverBook(path.name, content, path.absolute(), models, models[0] if models else NO_SETUP)


def workbook_document(workbook: SolverBook, simulated: bool = False) -> Document:
    """Every document has a dataset. This one's is never shown."""
    unused = Dataset(workbook.name, (Column("y", "A", np.array([1.0, -1.0])),), np.arange(2, dtype=np.int64))
    return Document(unused, Source(simulated=simulated), Selection("y", "return"), workbook=workbook)


def with_workbook(document: Document, change: Callable[[SolverBook], SolverBook]) -> Document:
    assert document.workbook is not None
    return replace(document, workbook=change(document.workbook))


def continued(document: Document) -> Document:
    """As a Volsheet model. The workbook is set aside, so a saved project still has it."""
    workbook = document.workbook
    assert workbook and workbook.result and (twin := workbook.result.twin)
    return replace(
        document,
        dataset=twin.dataset,
        source=Source(simulated=document.source.simulated),
        selection=twin.selection,
        model=twin.model,
        solution=None,
        workbook=replace(workbook, set_aside=True),
    )
