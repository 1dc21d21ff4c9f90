"""The first view: four ways to get data in."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QCommandLinkButton, QWidget

from gui import preferences, theme
from gui.file_actions import FileActions
from gui.widgets import button, column, holding, label, row
from resources import EXAMPLE_CREDIT, ICON


class Welcome(QWidget):
    def __init__(self, files: FileActions) -> None:
        super().__init__()
        icon = label()
        icon.setPixmap(QIcon(str(ICON)).pixmap(56))
        self.open = self._way(
            "Open a file",
            "Prices or returns in Excel, ods or CSV; or work that you saved.",
            files.choose_file,
        )
        self.paste = self._way(
            "Paste from Excel", "Copy the columns there first, with their names.", files.paste
        )
        self.example = self._way(
            "Try the example", "The rupiah against the US dollar, ready to solve.", files.open_example
        )
        drop = label("or drop a file anywhere on this window", muted=True)
        drop.setAlignment(Qt.AlignmentFlag.AlignCenter)
        drop.setStyleSheet(
            f"border: 2px dashed {theme.mixed(theme.ink(), 0.3).name()}; border-radius: 8px; padding: 22px"
        )
        self.card = column(
            row(icon, label("Volsheet", bold=True, grow=16), None),
            label(
                "Estimate volatility from a spreadsheet: open it, check the column, press Solve.",
                wrap=True,
            ),
            self.open,
            self.paste,
            self.example,
            drop,
            label(f"The example: {EXAMPLE_CREDIT}", wrap=True, muted=True, grow=-1),
        )
        if recent := preferences.recent_files()[:3]:
            buttons = (
                button(
                    path.name[:22] + "…" * (len(path.name) > 22), partial(files.open_file, path), str(path)
                )
                for path in recent
            )
            self.card.insertLayout(self.card.indexOf(drop) + 1, row(label("Recent"), *buttons, None))
        self.card.setSpacing(12)
        card = holding(self.card)
        card.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 70)
        self.setLayout(column(None, row(None, card, None), None))

    def _way(self, title: str, about: str, action: Callable[[], None]) -> QCommandLinkButton:
        way = QCommandLinkButton(title, about)
        way.clicked.connect(lambda: action())
        return way
