"""What the workbench does for a workbook: it keeps the cells calculated, and solves. Edits still go through it."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from engine.document.workbook import solving
from engine.document.workbook.calculation import Cells, as_now, calculated, cells_of
from engine.document.workbook.opening import continued, with_workbook
from engine.document.workbook_state import BookResult, Mistake, SolverBook
from engine.estimate.method import Chain
from engine.message import msg
from engine.report import InputError, Step
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book
from gui.workbench import Workbench

LANE = "cells"


class WorkbookWork(QObject):
    changed = Signal()
    """The workbook, or what its cells show. It comes only while there are both."""
    sampled = Signal(object)
    """The trace charts of chains that are running."""
    continued = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.bench = bench
        self._cells: Cells | None = None
        self.objective: Address | None = None
        self.changing: dict[str, Address] = {}
        self.just_solved: BookResult | None = None
        """Until the next edit, or until the user has said to keep it."""
        self._asked: object = None
        self._slow = QTimer(self, singleShot=True, interval=300)
        self._slow.timeout.connect(self._say_if_slow)
        bench.changed.connect(self._refresh)
        bench.jobs.progressed.connect(self._settle)

    @property
    def is_ready(self) -> bool:
        workbook = self.bench.current.open_workbook if self.bench.current else None
        return workbook is not None and self._cells is not None and self._cells.content == workbook.content

    @property
    def workbook(self) -> SolverBook:
        assert self.bench.document.workbook is not None
        return self.bench.document.workbook

    @property
    def cells(self) -> Cells:
        assert self._cells is not None
        return self._cells

    @property
    def typed_book(self) -> Book:
        return as_now(self.workbook)

    def edit(self, change: Callable[[SolverBook], SolverBook]) -> bool:
        return self.bench.edit(lambda document: with_workbook(document, change))

    def _refresh(self) -> None:
        if (workbook := self.bench.document.open_workbook) is None:
            self._asked = None
            self.bench.jobs.drop(LANE)
            return
        if not (workbook.current_result is self.just_solved and workbook.holds_solution):
            self.just_solved = None
        if self._asked != (workbook.content, workbook.typed):
            self._calculate()
        self._announce()

    def _calculate(self, live: Mapping[Address, float] | None = None) -> None:
        workbook = self.workbook
        self._asked = None if live else (workbook.content, workbook.typed)
        self.bench.jobs.start(LANE, lambda _: calculated(workbook, live), self._show, self.bench.refused.emit)
        self._slow.start()

    def _say_if_slow(self) -> None:
        if self.bench.jobs.busy(LANE):
            self.bench.jobs.progressed.emit(LANE, Step(msg("Recalculating")))

    def _show(self, cells: Cells) -> None:
        was_circular = self.is_ready and self.cells.circular
        self._cells = cells
        self._announce()
        if cells.circular and not was_circular:
            text = msg(
                "{cell} is part of a circular reference, so do not rely on the cells that read it.",
                cell=cells.book.name_of(cells.circular),
            )
            self.bench.refused.emit(InputError(text))

    def _announce(self) -> None:
        if self.is_ready:
            self.objective, self.changing = cells_of(self.workbook.setup, self.cells.book)
            self.changed.emit()

    def solve(self) -> None:
        self._solve(self.workbook, ())

    def run_longer(self) -> None:
        if solving.can_run_longer(self.workbook) and (result := self.workbook.result):
            try:
                self._solve(solving.lengthened(self.workbook), result.chains)
            except InputError as refusal:
                self.bench.refused.emit(refusal)

    def _solve(self, workbook: SolverBook, resume: tuple[Chain, ...]) -> None:
        def done(result: BookResult) -> None:
            self.just_solved = result
            self.edit(lambda now: now.solved(result))

        if not (jobs := self.bench.jobs).busy("solve"):
            work = partial(solving.solve, workbook, resume=resume)
            self.just_solved = None
            jobs.start("solve", work, done, self.bench.refused.emit, self._watch)
            self.bench.changed.emit()
            jobs.progressed.emit("solve", Step(msg("Solving")))

    def _watch(self, step: Step) -> None:
        if step.partial is None:
            return
        if hasattr(step.partial, "chains"):
            self.sampled.emit(step.partial.charts)
        if not self.bench.jobs.busy(LANE):
            values = step.partial.values
            self._calculate({cell: float(values[name]) for name, cell in self.changing.items()})

    def _settle(self, lane: str, step: Step | None) -> None:
        """However a solve ends, the cells go back from the running values to the document's own."""
        if lane == "solve" and step is None and self._asked is None and self.bench.document.open_workbook:
            self._calculate()

    def keep(self) -> None:
        self.just_solved = None
        self._announce()

    def mend(self, mistake: Mistake) -> None:
        if self.edit(lambda workbook: workbook.mended(mistake)):
            self.solve()

    def go_on(self) -> None:
        """As a Volsheet model. Its solve is part of the same step, so one Undo leads back to the workbook."""
        if self.bench.edit(continued):
            self.continued.emit()
            self.bench.solve(self.bench.join_last_steps)
