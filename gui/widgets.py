"""Small pieces that every page uses. Qt reads HTML in labels and tooltips, so users' text goes through these."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from engine.data.options import Ambiguous
from engine.files.text import delimited
from engine.report import InputError
from gui import theme

Action = tuple[str, Callable[[], object]]
_FLAG_HINT = re.compile(r" \(--[^)]*\)|,? or (?:use|name the dates with) --[^.]*")


def for_window(message: object) -> str:
    """An engine message without its hints about command-line options."""
    return _FLAG_HINT.sub("", str(message))


def tip(text: str) -> str:
    """Plain text as a tooltip that wraps."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def label(
    text: str = "", *, wrap: bool = False, bold: bool = False, muted: bool = False, grow: int = 0
) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    font = widget.font()
    font.setBold(bold)
    font.setPointSizeF(font.pointSizeF() + grow)
    widget.setFont(font)
    if muted:
        palette = widget.palette()
        palette.setColor(QPalette.ColorRole.WindowText, theme.muted())
        widget.setPalette(palette)
    return widget


def button(text: str, action: Callable[[], object], about: str = "") -> QPushButton:
    widget = QPushButton(text.replace("&", "&&"))
    widget.setToolTip(tip(about))
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


def tick_box(text: str, clicked: Callable[[bool], object] = lambda _: None, about: str = "") -> QCheckBox:
    widget = QCheckBox(text.replace("&", "&&"))
    widget.setToolTip(tip(about))
    widget.clicked.connect(lambda: clicked(widget.isChecked()))
    return widget


def _filled(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QBoxLayout:
    """None stands for a stretch."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def copy_rows(rows: Iterable[Iterable[Any]]) -> None:
    """To the clipboard, with the decimal mark that this computer's Excel expects."""
    QApplication.clipboard().setText(delimited(rows, decimal=QLocale.system().decimalPoint()))


class Choice(QComboBox):
    """A drop-down that reports only what the user picks, so showing a document never edits it."""

    def __init__(self, name: str, picked: Callable[[Any], object], about: str = "") -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setAccessibleName(name)
        self.setToolTip(tip(about))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(24)
        self.activated.connect(lambda index: picked(self._values[index]))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def offer(self, choices: dict[Any, str], current: Any) -> None:
        if list(choices) != self._values or list(choices.values()) != [
            *map(self.itemText, range(self.count()))
        ]:
            self.clear()
            self._values = list(choices)
            self.addItems(list(choices.values()))
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 500))
        self.setCurrentIndex(self._values.index(current) if current in choices else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the panel past a drop-down must not change the model.
        event.ignore()


class Ticks(QPushButton):
    """A drop-down of names, any number of which can be ticked."""

    def __init__(self, name: str, picked: Callable[[tuple[str, ...]], object], about: str = "") -> None:
        super().__init__()
        self.picked, self.list = picked, QMenu(self)
        self.ticked: tuple[str, ...] = ()
        self._names: Sequence[str] = ()
        self.setAccessibleName(name)
        self.setToolTip(tip(about))
        self.setAutoDefault(False)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 22)
        self.list.setStyleSheet("QMenu { menu-scrollable: 1; }")
        self.setMenu(self.list)

    def offer(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        if names != self._names:
            self._names = names
            self.list.clear()
            for name in names:
                self.list.addAction(name.replace("&", "&&"), partial(self.toggle_name, name)).setCheckable(
                    True
                )
        self.ticked = tuple(ticked)
        for name, action in zip(names, self.list.actions(), strict=True):
            action.setChecked(name in ticked)
        text = self.fontMetrics().elidedText(
            ", ".join(ticked) or "none", Qt.TextElideMode.ElideRight, self.minimumWidth() - 36
        )
        self.setText(text.replace("&", "&&"))
        self.setEnabled(bool(names))

    def toggle_name(self, name: str) -> None:
        self.picked(tuple(each for each in self._names if (each in self.ticked) != (each == name)))


class Message(QFrame):
    """A sentence on a colour that says how serious it is, with buttons for what can be done about it."""

    def __init__(self, stacked: bool = False) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons = row()
        layout = (column if stacked else row)(self.text, self.buttons, margin=6)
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
        self.say(f"{doubt.cause} Which is right?", "warning", answers)


class Form(QDialog):
    """A dialog whose OK stays open, and says why, until `apply` raises no InputError."""

    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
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
