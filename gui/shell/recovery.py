"""The offer of work that a crash left unsaved."""

import datetime
from contextlib import suppress
from functools import partial
from pathlib import Path

from engine.document.state import Document, Source
from engine.files.kinds import load
from engine.message import msg
from gui.shell.autosave import Autosave
from gui.shell.file_actions import FileActions
from gui.widgets.messages import Message
from gui.workbench import Workbench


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
