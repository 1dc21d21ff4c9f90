"""A calm word to the user about an error that nobody foresaw."""

import traceback
from functools import partial

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication

from engine.message import msg
from gui.shell.autosave import Autosave
from gui.widgets.basic import Action
from gui.widgets.messages import Message
from resources.failures import log_path, record


class UnexpectedError(Message):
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
            (msg("Copy details"), partial(QApplication.clipboard().setText, details)),
            (msg("Show the log"), partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(log_path())))),
            (msg("Close"), self.hide),
        ]
        text = msg(
            "Something went wrong inside Volsheet, and the last step was not finished. Your work is "
            "safe, and you can go on. If it happens again, send the details to whoever gave you Volsheet."
        )
        self.say(text, "warning", choices)
