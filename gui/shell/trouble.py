"""Errors that nobody foresaw: a log of them, and a calm word to the user."""

import datetime
import faulthandler
import platform
import sys
import traceback
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TextIO

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication

from engine import __version__
from engine.home import home
from gui.shell.autosave import Autosave
from gui.widgets.basic import Action
from gui.widgets.messages import Message

MOST_LOG_BYTES = 1_000_000


def log_path() -> Path:
    return home() / "volsheet.log"


def _open_log() -> TextIO:
    (path := log_path()).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(OSError):
        if path.stat().st_size > MOST_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
    return path.open("a", encoding="utf-8", errors="replace")


@cache
def log_crashes() -> TextIO | None:
    """A crash in compiled code allows no message, but it can leave its trace. The cache keeps the file open."""
    try:
        faulthandler.enable(stream := _open_log())
    except OSError:
        return None
    return stream


def record(error: BaseException) -> str:
    """Returns the details as they went into the log. They hold no data, and are sent nowhere."""
    system = f"Volsheet {__version__}, Python {platform.python_version()}, {platform.platform()}"
    details = (
        f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S} {system}\n{''.join(traceback.format_exception(error))}"
    )
    with suppress(OSError), _open_log() as log:
        print(details, file=log)
    if sys.stderr:
        print(details, file=sys.stderr)
    return details


class Trouble(Message):
    """The document is immutable, so an error in the midst of an edit leaves the one from before."""

    def __init__(self, autosave: Autosave) -> None:
        super().__init__()
        self.autosave = autosave
        self._last: list[str] = []

    def report(self, error: BaseException) -> None:
        # An error in painting would come again with every repaint that this message causes.
        if (trace := traceback.format_exception(error)) == self._last and self.isVisible():
            return
        self._last, details = trace, record(error)
        self.autosave.save()
        choices: list[Action] = [
            ("Copy details", partial(QApplication.clipboard().setText, details)),
            ("Show the log", partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(log_path())))),
            ("Close", self.hide),
        ]
        text = (
            "Something went wrong inside Volsheet, and the last step was not finished. Your work is safe, and "
            "you can go on. If it happens again, send the details to whoever gave you Volsheet."
        )
        self.say(text, "warning", choices)
