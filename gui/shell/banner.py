"""The strip above the pages, for what went wrong and for questions about a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices

from engine.data.options import Ambiguous
from engine.document.nets import NET_ENDING
from engine.document.sheet.preview import Preview
from engine.message import msg
from engine.report import InputError
from gui.widgets.basic import Action
from gui.widgets.messages import Message
from gui.workbench import Workbench


class Banner(Message):
    """A refusal stays until the next edit; trouble with the calculation stays until it is mended."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self._event_shown = False
        bench.refused.connect(self.refuse)
        bench.unread.connect(self.refuse)
        bench.changed.connect(lambda: None if bench.annotating else self.dismiss())
        bench.previewed.connect(self._show_trouble)

    def refuse(self, refusal: InputError, read_again: Callable[..., None] | None = None) -> None:
        self._event_shown = True
        if isinstance(refusal, Ambiguous):
            self.ask(refusal, read_again or self.bench.read_again)
        else:
            self.say(refusal, "problem", [(msg("Close"), self.dismiss)])

    def offer_another_place(self, refusal: InputError, choose: Callable[[], object]) -> None:
        self._event_shown = True
        self.say(refusal, "problem", [(msg("Save elsewhere…"), choose), (msg("Close"), self.dismiss)])

    def announce_saved(self, path: Path) -> None:
        show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(path)))
        opening = [(msg("Open it"), show)] * (path.suffix.lower() != NET_ENDING)
        self.announce(msg("Exported to '{name}'.", name=path.name), *opening)

    def announce(self, text: str, *actions: Action) -> None:
        self._event_shown = True
        self.say(text, "good", [*actions, (msg("Close"), self.dismiss)])

    def dismiss(self) -> None:
        self._event_shown = False
        self._show_trouble(self.bench.preview)

    def _show_trouble(self, preview: Preview | None) -> None:
        if self._event_shown:
            return
        if preview is None or preview.trouble is None:
            self.hide()
        elif isinstance(preview.trouble, Ambiguous):
            self.ask(preview.trouble, self.bench.read_again)
        else:
            self.say(preview.trouble, "warning")
