"""A copy of unsaved work, kept fresh in the background and offered back after a crash."""

import datetime
import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from engine.document.state import Document, Source
from engine.files.kinds import PROJECT_ENDING, load
from engine.home import home
from engine.message import msg
from engine.report import InputError, Progress
from gui.shell.file_actions import FileActions
from gui.widgets.messages import Message
from gui.workbench import Workbench

DELAY_MS = 1500


def _lock_for(copy: Path) -> QLockFile:
    """Held while the copy's window lives. Qt lets it go once that process is gone, however it ended."""
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Autosave(QObject):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.bench, self.folder = bench, home() / "unsaved"
        self.copy = self.folder / (uuid.uuid4().hex + PROJECT_ENDING)
        self.written: Document | None = None
        self.lock, self._warned = _lock_for(self.copy), False
        self.timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self.timer.timeout.connect(self.save)
        bench.changed.connect(self._schedule)

    def _schedule(self) -> None:
        # Not restarted by further edits, or steady typing would put it off for ever.
        if not self.timer.isActive():
            self.timer.start()

    def save(self) -> None:
        document = self.bench.current
        if self.bench.jobs.busy("autosave"):
            self._schedule()
        elif document is None or not self.bench.modified:
            self._discard()
        elif document is not self.written:
            self._claim()

            def work(progress: Progress) -> Document:
                from engine.files.project import save_project

                save_project(self.copy, document)
                return document

            self.bench.jobs.start("autosave", work, self._saved, self._failed)

    def _claim(self) -> None:
        with suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self.lock.isLocked():
            self.lock.tryLock(0)

    def _saved(self, document: Document) -> None:
        self.written = document

    def _failed(self, _: InputError) -> None:
        if not self._warned:
            self._warned = True
            self.bench.refused.emit(
                InputError(
                    msg("Autosave cannot write to {folder}. Save your work yourself.", folder=self.folder)
                )
            )

    def _discard(self) -> None:
        self.written = None
        with suppress(OSError):
            self.copy.unlink()

    def close(self) -> None:
        """For a window that closes with the user's consent, once its jobs have ended."""
        self.timer.stop()
        self._discard()
        self.lock.unlock()

    def orphans(self) -> list[Path]:
        """Copies left by windows that did not close properly, the newest first."""
        found = []
        for copy in self.folder.glob("*" + PROJECT_ENDING):
            if copy != self.copy and (lock := _lock_for(copy)).tryLock(0):
                lock.unlock()
                found.append(copy)
        return sorted(found, key=lambda copy: -copy.stat().st_mtime)

    def take_over(self, orphan: Path) -> None:
        """The recovered copy becomes this window's own, so the work is never without one."""
        self._claim()
        with suppress(OSError):
            orphan.replace(self.copy)


class Recovery(Message):
    """The copy stays on the disk, and is offered at each start, until it is restored or discarded."""

    def __init__(self, bench: Workbench, autosave: Autosave, files: FileActions) -> None:
        super().__init__()
        self.bench, self.autosave, self.files = bench, autosave, files

    def offer(self) -> None:
        self.hide()
        for copy in self.autosave.orphans()[:1]:
            when = datetime.datetime.fromtimestamp(copy.stat().st_mtime)
            restore = partial(self.files.unless_unsaved, partial(self._restore, copy))
            choices = [(msg("Restore it"), restore), (msg("Discard it"), partial(self._discard, copy))]
            text = msg(
                "Volsheet did not close properly. It kept your unsaved work of {when:%Y-%m-%d %H:%M}.",
                when=when,
            )
            self.say(text, "warning", [*choices, (msg("Later"), self.hide)])

    def _restore(self, copy: Path) -> None:
        def done(document: Document) -> None:
            self.bench.adopt(document, unsaved=True)
            self.autosave.take_over(copy)
            self.offer()

        self.bench.jobs.start("read", partial(load, Source(copy)), done, self.bench.refused.emit)

    def _discard(self, copy: Path) -> None:
        with suppress(OSError):
            copy.unlink()
        self.offer()
