"""The one way that long work runs: on a thread of its own, with progress, and with late results dropped."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from engine.report import Cancelled, InputError, Progress, Step

QUIET_SECONDS = 0.08
"""Work that ends sooner shows no progress, and longer work shows it no more often."""
SPARE_TIME = "spare"
"""The lane of work that nobody waits for. It shows no progress."""


@dataclass(eq=False)
class Job:
    lane: str
    done: Callable[[Any], object]
    refused: Callable[[InputError], None]
    stepped: Callable[[Step], None] | None
    stop: threading.Event = field(default_factory=threading.Event)
    due: float = field(default_factory=lambda: time.monotonic() + QUIET_SECONDS)
    """When the window will be ready for more progress. Steps that piled up in its queue would freeze it."""


class Jobs(QObject):
    """Each lane has at most one job that counts. All callbacks run on the window's thread."""

    progressed = Signal(str, object)
    """A lane, and its latest Step, or None when it has become idle."""
    _arrived = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: dict[str, Job] = {}
        self.closed = False
        self._threads: list[threading.Thread] = []
        self._arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        lane: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        refused: Callable[[InputError], None],
        stepped: Callable[[Step], None] | None = None,
    ) -> None:
        if self.closed:
            return
        self.stop(lane)
        job = self._current[lane] = Job(lane, done, refused, stepped)
        thread = threading.Thread(target=self._run, args=(job, work), name=f"volsheet {lane}")
        self._threads = [*(t for t in self._threads if t.is_alive()), thread]
        thread.start()

    def busy(self, lane: str | None = None) -> bool:
        return bool(self._current.keys() - {SPARE_TIME}) if lane is None else lane in self._current

    def stop(self, lane: str) -> None:
        """Ask the work to end. What it then returns is still delivered."""
        if job := self._current.get(lane):
            job.stop.set()

    def drop(self, lane: str) -> None:
        """Ask the work to end, and ignore what it returns."""
        self.stop(lane)
        if self._current.pop(lane, None):
            self.progressed.emit(lane, None)

    def close(self, finishing: Collection[str] = ()) -> None:
        """Cancel all work but that in the `finishing` lanes, deliver nothing more, and wait for the threads."""
        self.closed = True
        for lane in list(self._current):
            if lane in finishing:
                del self._current[lane]
            self.drop(lane)
        for thread in self._threads:
            thread.join()

    def _run(self, job: Job, work: Callable[[Progress], Any]) -> None:
        if sys.platform == "linux":
            os.nice(5)  # There it lowers this thread alone, so the window's gets a core when it wants one.

        def progress(step: Step) -> bool:
            if time.monotonic() >= job.due and job.lane != SPARE_TIME:
                job.due = math.inf
                if job.stepped:
                    getattr(step.partial, "charts", None)  # Worked out here, and not on the window's thread.
                self._arrived.emit(job, step)
            return job.stop.is_set()

        try:
            outcome = work(progress)
        except Exception as error:
            outcome = error
        self._arrived.emit(job, outcome)

    def _deliver(self, job: Job, outcome: Any) -> None:
        if self._current.get(job.lane) is not job:
            return
        if isinstance(outcome, Step):
            self._show(job, outcome)
            return
        self.drop(job.lane)
        if isinstance(outcome, InputError):
            job.refused(outcome)
        elif not isinstance(outcome, Exception):
            job.done(outcome)
        elif not isinstance(outcome, Cancelled):
            raise outcome

    def _show(self, job: Job, step: Step) -> None:
        began = time.monotonic()

        def painted() -> None:
            now = time.monotonic()
            job.due = now + max(QUIET_SECONDS, min(2 * (now - began), 1.0))

        QTimer.singleShot(0, self, painted)
        self.progressed.emit(job.lane, step)
        if job.stepped:
            job.stepped(step)
