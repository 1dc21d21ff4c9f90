"""The first view: the ways to get data in, and the gallery of examples."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter
from PySide6.QtWidgets import QApplication, QCommandLinkButton, QGridLayout, QLayout, QStyle, QWidget

from engine.files.examples import CREDIT, gallery
from engine.message import msg
from gui import preferences, theme
from gui.language import tr
from gui.shell.file_actions import FileActions
from gui.widgets.basic import button, column, holding, label, row, scrolling
from resources import ICON


class Welcome(QWidget):
    def __init__(self, files: FileActions, show_tutorial: Callable[[], None]) -> None:
        super().__init__()
        icon = label()
        icon.setPixmap(QIcon(str(ICON)).pixmap(56))
        self.open = _way(
            msg("Open a file"),
            msg("Prices or returns in Excel, ods or CSV; a Solver workbook; or work that you saved."),
            files.choose_file,
        )
        drop = label(msg("or drop a file anywhere on this window"), muted=True, wrap=True)
        drop.setAlignment(Qt.AlignmentFlag.AlignCenter)
        drop.setStyleSheet(
            f"border: 2px dashed {theme.mixed(theme.ink(), 0.3).name()}; border-radius: 8px; padding: 22px"
        )
        own = column(
            label(msg("Your own data"), bold=True, grow=2),
            self.open,
            _way(
                msg("Paste from Excel"), msg("Copy the columns there first, with their names."), files.paste
            ),
            drop,
            *_recent(files),
            None,
        )
        sides = row(own, column(label(msg("Examples"), bold=True, grow=2), _gallery(files), None))
        sides.setSpacing(36)
        for side, share in enumerate((1, 2)):
            sides.setStretch(side, share)
            sides.itemAt(side).layout().setSpacing(6)  # type: ignore[union-attr]
        about = label(msg("Estimate volatility from a spreadsheet: open it, check the column, press Solve."))
        tutorial = button(msg("Ten-minute tutorial"), show_tutorial, msg("F1 opens the manual at any time."))
        heading = row(icon, column(label("Volsheet", bold=True, grow=14), about), None, tutorial)
        card = holding(layout := column(heading, sides, label(CREDIT, wrap=True, muted=True, grow=-1)))
        layout.setSpacing(14)
        card.setMaximumWidth(self.fontMetrics().horizontalAdvance("0") * 150)
        middle = row(None, card, None, margin=12)
        middle.setStretch(1, 100)
        self.setLayout(column(scrolling(holding(column(None, middle, None)))))


def _way(title: str, about: str, action: Callable[[], None]) -> QCommandLinkButton:
    way = QCommandLinkButton(tr(title), tr(about))
    way.setIcon(_arrow())
    way.clicked.connect(lambda: action())
    return way


def _arrow() -> QIcon:
    """The style's own is black, in a dark window too."""
    picture = QApplication.style().standardIcon(QStyle.StandardPixmap.SP_CommandLink).pixmap(40)
    with QPainter(picture) as painter:
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
        painter.fillRect(picture.rect(), theme.accent("info"))
    return QIcon(picture)


def _gallery(files: FileActions) -> QLayout:
    grid = QGridLayout()
    for i, example in enumerate(gallery().values()):
        grid.addWidget(
            _way(example.title, example.about, partial(files.open_example, example)), *divmod(i, 2)
        )
        grid.setColumnStretch(i % 2, 1)
    return grid


def _recent(files: FileActions) -> list[QWidget]:
    buttons = [
        button(
            path.name[:32] + "…" * (len(path.name) > 32),
            partial(files.open_file, path),
            str(path),
        )
        for path in preferences.recent_files()[:3]
    ]
    return [label(msg("Recent"), bold=True), *buttons] if buttons else []
