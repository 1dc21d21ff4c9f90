"""The line in which a cell is typed, in the grid or in the formula bar. It takes references from clicks."""

import re
from collections.abc import Callable

from PySide6.QtCore import QCoreApplication, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QInputMethodEvent, QKeyEvent, QTextCharFormat
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.document.sheet.addresses import Address

Coloured = list[tuple[Address, QColor]]
_AWAITS_A_CELL = re.compile(r"=(.*[-+*/^(,;:<>=])?\s*$")


class FormulaLine(QLineEdit):
    def __init__(self, references: Callable[[str], Coloured], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.references = references
        self._pointed: tuple[int, str] | None = None
        """Where the reference from the last click begins, and the text as that click left it."""
        self.textChanged.connect(self.colour)

    @property
    def awaits_a_cell(self) -> bool:
        """As in Excel: after an operator, and after a click, which the next click replaces."""
        start = self.selectionStart() if self.hasSelectedText() else self.cursorPosition()
        return self._just_pointed or _AWAITS_A_CELL.search(self.text()[:start]) is not None

    @property
    def _just_pointed(self) -> bool:
        return self._pointed is not None and self._pointed[1] == self.text()[: self.cursorPosition()]

    def point_at(self, reference: str) -> None:
        if self._pointed and self._just_pointed:
            self.setSelection(self._pointed[0], self.cursorPosition() - self._pointed[0])
        self.insert(reference)
        end = self.cursorPosition()
        self._pointed = (end - len(reference), self.text()[:end])

    def is_coloured(self) -> bool:
        return True

    def colour(self) -> None:
        found = self.references(self.text()) if self.is_coloured() else []
        attributes = []
        for cell, colour in found:
            style = QTextCharFormat()
            style.setForeground(colour)
            start, length = cell.span[0] - self.cursorPosition(), len(cell.text)
            attributes.append(
                QInputMethodEvent.Attribute(QInputMethodEvent.AttributeType.TextFormat, start, length, style)
            )
        # A line edit has no other way to colour a part of its text.
        QCoreApplication.sendEvent(self, QInputMethodEvent("", attributes))


class FormulaBar(FormulaLine):
    entered = Signal()
    cancelled = Signal()
    focus_moved = Signal(bool)
    """True as it comes here, and False as it leaves."""

    def is_coloured(self) -> bool:
        return self.hasFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.entered.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.cancelled.emit()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.focus_moved.emit(True)
        self.colour()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() not in (Qt.FocusReason.ActiveWindowFocusReason, Qt.FocusReason.PopupFocusReason):
            self.focus_moved.emit(False)
            self.colour()
