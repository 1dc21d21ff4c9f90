"""The open document, its history, and the work that follows from it. Every edit goes through `edit`."""

import gc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.document.history import History
from engine.document.opening import read_again
from engine.document.options import TITLES
from engine.document.sheet.preview import Preview, preview
from engine.document.solving import can_run_longer, lengthened, solve
from engine.document.state import Document, Solution, Source
from engine.estimate.method import Chain
from engine.files.kinds import is_project, load
from engine.message import msg
from engine.model.spec import Model
from engine.report import InputError, Progress, Step
from engine.study.options import HERE
from gui.jobs import SPARE_TIME, Jobs

STOPPABLE = ("solve", "read", "save", "export", *TITLES)
Then = Callable[[], object]


class Workbench(QObject):
    changed = Signal()
    previewed = Signal(object)
    refused = Signal(object)
    """An InputError. The document is as it was."""
    unread = Signal(object, object)
    """An InputError from reading, and a function that tries again with other reading options."""
    opened = Signal(object)
    """The path of the file, or None for pasted data."""
    tried = Signal(object)
    """The Source of a file that has been opened, or refused."""
    solving = Signal(object)
    """The running search's partial result."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.current: Document | None = None
        self.saved: Document | None = None
        self.generation = 0
        """Counts the documents opened, so that a slow save cannot name a later one."""
        self.project: Path | None = None
        self.preview: Preview | None = None
        self.undecided: Document | None = None
        """After a solve, and until the user keeps or restores: the document with the values from before."""
        self.place = HERE
        """Where studies run."""
        self.history = History()
        self.annotating = False
        """While `changed` tells of a result that has come in, and not of something that the user did."""
        self._after_solve: Then | None = None
        self.jobs.progressed.connect(self._settle)

    @property
    def document(self) -> Document:
        assert self.current is not None
        return self.current

    @property
    def modified(self) -> bool:
        return self.current != self.saved

    def edit(self, change: Callable[[Document], Document]) -> bool:
        """Apply a change. If it raises InputError the user is told, and nothing has changed."""
        try:
            if self.jobs.busy("solve"):
                raise InputError(
                    msg("Nothing can be changed while Volsheet is solving. Wait, or press Stop.")
                )
            document = change(self.document)
        except InputError as refusal:
            self.changed.emit()
            self.refused.emit(refusal)
            return False
        if (document := self.history.edit(self.document, document)) is not self.document:
            self._show(document)
        return True

    def annotate(self, change: Callable[[Document], Document]) -> None:
        """Attach a finished analysis. It is no step for Undo, and disturbs neither a solve nor the sheet."""
        self.current, self.annotating = self.history.annotate(self.document, change), True
        self.changed.emit()
        self.annotating = False

    def join_last_steps(self) -> None:
        """One Undo then takes back both."""
        del self.history.past[-1]
        self.changed.emit()

    def undo(self) -> None:
        if self.history.past:
            self._show(self.history.undo(self.document))

    def redo(self) -> None:
        if self.history.future:
            self._show(self.history.redo(self.document))

    def adopt(self, document: Document, project: Path | None = None, unsaved: bool = False) -> None:
        """Begin anew with another document."""
        self.history, self.preview, self.generation = History(), None, self.generation + 1
        self.saved, self.project = None if unsaved else document, project
        for lane in TITLES:
            self.jobs.drop(lane)
        self._show(document)

    def take_over(self, other: "Workbench") -> None:
        """Carry on with the work of another window, its history included."""
        self.place = other.place
        if other.current is not None:
            self.adopt(other.current, other.project)
            self.history, self.undecided = other.history, other.undecided
            self.mark_saved(other.saved, other.project)

    def mark_saved(self, document: Document | None, project: Path | None) -> None:
        self.saved, self.project = document, project
        self.changed.emit()

    def _show(self, document: Document) -> None:
        self.jobs.drop("solve")
        self.jobs.drop("read")
        self.current, self.undecided = document, None
        self.preview = None if document.open_workbook else self.preview
        self.changed.emit()
        self._calculate(document)

    def _calculate(self, document: Document) -> None:
        def partly(step: Step) -> None:
            if step.partial is not None and step.partial is not self.preview:
                self._previewed(step.partial)

        if document.open_workbook:
            self.jobs.drop("preview")
            return
        self.jobs.start(
            "preview", partial(preview, document, for_typing=True), self._previewed, self.refused.emit, partly
        )

    def _previewed(self, result: Preview) -> None:
        self.preview = result
        self.previewed.emit(result)

    def warm_up(self) -> None:
        """Load or compile the solver while the user is still choosing a file, and then the other models."""

        def go_on(_: None) -> None:
            gc.freeze()  # numba's many objects stay for good, and would make each collection a visible pause.
            self.jobs.start(SPARE_TIME, _prepare_the_rest, lambda _: None, self.refused.emit)

        self.jobs.start("warm up", partial(_prepare, Model()), go_on, self.refused.emit)

    def open(self, source: Source) -> None:
        def done(document: Document) -> None:
            self.adopt(document, source.path if is_project(source.path) else None)
            self.opened.emit(source.path)
            self.tried.emit(source)

        def failed(refusal: InputError) -> None:
            self.unread.emit(refusal, again)
            self.tried.emit(source)

        def again(**options: Any) -> None:
            self.open(replace(source, options=replace(source.options, **options)))

        self.jobs.start("read", partial(load, source), done, failed)

    def edit_in_background(self, change: Callable[[Document, Progress], Document]) -> None:
        """For a change that takes time. Any other edit meanwhile drops it."""
        self.jobs.start(
            "read", partial(change, self.document), lambda new: self.edit(lambda _: new), self.refused.emit
        )

    def read_again(self, **options: Any) -> None:
        self.reload(self.document.source, None, **options)

    def reload(self, source: Source, then: Then | None, **options: Any) -> None:
        source = replace(source, options=replace(source.options, **options))
        if "sheet" in options:
            source = replace(source, steps=())

        def done(fresh: Document) -> None:
            if self.edit(lambda _: fresh) and then:
                then()

        def failed(refusal: InputError) -> None:
            self.changed.emit()
            self.unread.emit(refusal, partial(self.reload, source, then))

        self.jobs.start("read", partial(read_again, self.document, source), done, failed)

    def solve(self, then: Then | None = None) -> None:
        """`then` follows a solve that was neither refused nor stopped."""
        if self.current is not None:
            self._solve(self.document, (), then)

    def run_longer(self) -> None:
        if can_run_longer(document := self.document) and document.solution:
            try:
                self._solve(lengthened(document), document.solution.chains)
            except InputError as refusal:
                self.refused.emit(refusal)

    def _solve(self, document: Document, resume: tuple[Chain, ...], then: Then | None = None) -> None:
        if self.jobs.busy("solve"):
            return

        def work(progress: Progress) -> Solution:
            _prepare(document.model, progress, document.method.name)
            return solve(document, progress, resume)

        def done(solution: Solution) -> None:
            self.edit(lambda now: replace(now, method=document.method).solved(solution))
            self.undecided = document
            self.changed.emit()
            if self._after_solve:
                self._after_solve()

        self.undecided, self._after_solve = None, then
        self.jobs.start("solve", work, done, self.refused.emit, self._watch)
        self.changed.emit()
        self.jobs.progressed.emit("solve", Step(msg("Solving")))

    def _watch(self, step: Step) -> None:
        if step.partial is not None:
            self.solving.emit(step.partial)
            if not self.jobs.busy("preview"):
                self._calculate(self.document.starting_at(step.partial.values))

    def _settle(self, lane: str, step: Step | None) -> None:
        """However a solve ends, the sheet goes back from the running values to the document's own."""
        if lane == "solve" and step is None:
            self._calculate(self.document)

    def stop(self) -> None:
        self._after_solve = None
        for lane in filter(self.jobs.busy, STOPPABLE):
            self.jobs.stop(lane)
            self.jobs.progressed.emit(lane, Step(msg("Stopping")))

    def keep(self) -> None:
        self.undecided = None
        self.changed.emit()

    def restore(self) -> None:
        if (before := self.undecided) is not None:
            self.edit(lambda now: now.starting_at(dict(before.model.start)))
            self.keep()


def _prepare(model: Model, progress: Progress, method: str = "mle") -> None:
    # Imported here, on the job's thread, because it brings in numba.
    from engine.estimate.precompile import prepare

    prepare(model, progress, method)


def _prepare_the_rest(progress: Progress) -> None:
    from engine.estimate.precompile import prepare_catalogue
    from engine.files.project import flattener

    flattener()
    prepare_catalogue(progress)
