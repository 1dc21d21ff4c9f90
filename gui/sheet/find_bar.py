"""Ctrl+F: a line above the grid that finds a number, a date, a heading, a cell or a row of the file."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from engine.document.sheet.finding import matches
from engine.message import msg
from gui.language import translator
from gui.sheet.view import SheetView
from gui.widgets.basic import button, label, line_edit, row


class FindBar(QWidget):
    def __init__(self, grid: SheetView) -> None:
        super().__init__()
        self.grid = grid
        hint = msg("A number, a date, a heading, a cell, or row 12 for that row of your file")
        self.text, self.found = line_edit(msg("Find"), hint=hint), label(muted=True)
        previous, following = button(msg("Previous"), lambda: self.step(-1)), button(msg("Next"), self.step)
        close = button(msg("Close"), self.dismiss)
        self.setLayout(row(label(msg("Find"), bold=True), self.text, self.found, previous, following, close))
        self.text.textChanged.connect(self.found.clear)
        self.hide()

    def open(self) -> None:
        self.show()
        self.text.setFocus()
        self.text.selectAll()

    def dismiss(self) -> None:
        self.grid.setFocus()
        self.hide()

    def step(self, direction: int = 1) -> None:
        """To the next match along the rows, and from the last round to the first."""
        if (sheet := self.grid.table.sheet) is None or not self.text.text().strip():
            return
        places, width, here = (
            matches(sheet, self.text.text(), translator()),
            len(sheet.columns),
            self.grid.currentIndex(),
        )
        if not len(places):
            self.found.setText(msg("Not found"))
            return
        place = here.row() * width + here.column()
        ahead = (
            np.searchsorted(places, place, "right") if direction > 0 else np.searchsorted(places, place) - 1
        )
        at = int(ahead) % len(places)
        self.grid.go_to(*divmod(int(places[at]), width))
        self.found.setText(msg("{number:,} of {count:,}", number=at + 1, count=len(places)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.step(-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        elif event.key() == Qt.Key.Key_Escape:
            self.dismiss()
        else:
            super().keyPressEvent(event)
