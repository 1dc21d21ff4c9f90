"""Telling the user what happened, and dialogs that say why they cannot go on."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QLayout,
    QMessageBox,
    QWidget,
)

from engine.data.options import Ambiguous
from engine.message import joined, msg
from engine.report import InputError
from gui import theme
from gui.language import tr
from gui.widgets.basic import Action, button, clear, column, for_window, label, row


class Message(QFrame):
    """A sentence on a colour that says how serious it is, with buttons for what can be done about it."""

    def __init__(self, stacked: bool = False) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons = row()
        layout = (column if stacked else row)(self.text, self.buttons, margin=6)
        layout.setContentsMargins(12, 6, 6, 6)  # The coloured edge takes some of the left one.
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def say(self, text: object, level: str = "problem", actions: Sequence[Action] = ()) -> None:
        colours = (
            f"background: {theme.tint(level).name()}; border-left: 4px solid {theme.accent(level).name()}"
        )
        self.setStyleSheet(f"Message {{ {colours} }}")
        self.text.setText(for_window(text))
        clear(self.buttons)
        for title, action in actions:
            self.buttons.addWidget(button(title, action))
        self.setVisible(self.parent() is not None)

    def ask(self, doubt: Ambiguous, read_again: Callable[..., None]) -> None:
        """A button for each reading, which calls `read_again` with the option that settles it."""
        answers = [
            (text, partial(read_again, **{doubt.option: value})) for value, text in doubt.choices.items()
        ]
        question = msg("Which do you want?") if doubt.option == "group" else msg("Which is right?")
        self.say(joined(" ", [doubt.cause, question]), "warning", answers)


class Form(QDialog):
    """A dialog whose OK stays open, and says why, until `apply` raises no InputError."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr(title))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.message = Message()
        self.choices = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.choices.accepted.connect(self.accept)
        self.choices.rejected.connect(self.reject)

    def arrange(self, *items: QWidget | QLayout | None) -> None:
        self.setLayout(column(*items, self.message, self.choices, margin=12))

    def apply(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.apply()
        except InputError as refusal:
            self.message.say(refusal)
        else:
            super().accept()


def ask(parent: QWidget, question: str, choices: QMessageBox.StandardButton) -> QMessageBox.StandardButton:
    return QMessageBox.question(parent, "Volsheet", tr(question), choices)
