"""Small pieces that every page uses. Qt reads HTML in labels and tooltips, so users' text goes through these."""

import html
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QListWidget,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from engine.files.text import delimited
from engine.message import msg
from gui import theme
from gui.language import tr

W = TypeVar("W", bound=QWidget)
Action = tuple[str, Callable[[], object]]


def without_flags(text: str) -> str:
    """Without the engine's hints about command-line options."""
    return re.sub(rf" \(--[^)]*\)|{re.escape(tr(msg(', or ')))}(?:\w+ ){{1,4}}--[^.]*", "", text)


def for_window(message: object) -> str:
    return without_flags(tr(str(message)))


def tip(text: str) -> str:
    """Plain text as a tooltip that wraps."""
    return f"<qt>{html.escape(tr(text))}</qt>" if text else ""


def named(widget: W, name: str) -> W:
    """The name is what a screen reader says."""
    widget.setAccessibleName(tr(name))
    return widget


def line_edit(name: str, text: str = "", hint: str = "") -> QLineEdit:
    return named(QLineEdit(text, placeholderText=tr(hint)), name)


class Label(QLabel):
    def setText(self, text: str) -> None:
        super().setText(tr(text))


def label(
    text: str = "", *, wrap: bool = False, bold: bool = False, muted: bool = False, grow: int = 0
) -> QLabel:
    widget = Label()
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
    widget = QPushButton(tr(text).replace("&", "&&"))
    widget.setToolTip(tip(about))
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


def tick_box(text: str, clicked: Callable[[bool], object] = lambda _: None, about: str = "") -> QCheckBox:
    widget = QCheckBox(tr(text).replace("&", "&&"))
    widget.setToolTip(tip(about))
    widget.setStyleSheet(theme.empty_boxes())
    widget.clicked.connect(lambda: clicked(widget.isChecked()))
    return widget


def tick_list(name: str) -> QListWidget:
    widget = named(QListWidget(), name)
    widget.setStyleSheet(theme.empty_boxes())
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
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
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


class Rows(QFormLayout):
    def add(self, title: str, field: QWidget | QLayout) -> None:
        self.addRow(tr(title), field)
        if isinstance(field, QWidget) and not field.accessibleName():
            named(field, title)

    def add_named(self, *controls: QWidget) -> None:
        for control in controls:
            self.addRow(control.accessibleName(), control)


class Tabs(QTabWidget):
    def __init__(self, name: str, pages: Mapping[str, QWidget]) -> None:
        super().__init__(documentMode=True)
        named(self.tabBar(), name)
        for title, page in pages.items():
            self.addTab(page, tr(title))
