"""The manual, read from the Markdown files that come with Volsheet."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QKeySequence, QShortcut, QTextBlock, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from engine.message import msg
from gui import theme
from gui.language import tr, translator
from gui.widgets.basic import column, line_edit, named, row
from resources import MANUAL

PAGES = {
    "tutorial": msg("Tutorial"),
    "solver": msg("Coming from Solver"),
    "workbooks": msg("Solving your own workbook"),
    "window": msg("Using the window"),
    "files": msg("Reading files"),
    "models": msg("Models"),
    "formulas": msg("Formulas"),
    "bayes": msg("Bayesian estimation"),
    "analysis": msg("Checks and forecasts"),
    "hybrid": msg("Hybrid neural forecasts"),
    "studies": msg("Studies and batches"),
    "saving": msg("Saving, Excel and PDF"),
    "installing": msg("Installing"),
    "commands": msg("Commands and Python"),
    "performance": msg("Accuracy and speed"),
    "bundles": msg("Building the downloads"),
    "architecture": msg("Architecture"),
}
PICTURE_WIDTH = 760


def anchor(heading: str) -> str:
    """As GitHub makes it, so that the same links work there."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def page_file(name: str) -> Path:
    local = MANUAL / f"{name}.{translator().language}.md"
    return local if local.exists() else MANUAL / f"{name}.md"


class Reader(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Qt would shrink a picture without smoothing it."""
        image, sharpness = QImage(str(MANUAL / QUrl(name).path())), self.devicePixelRatio()
        image = image.scaledToWidth(
            round(PICTURE_WIDTH * sharpness), Qt.TransformationMode.SmoothTransformation
        )
        image.setDevicePixelRatio(sharpness)
        return image

    def show_file(self, path: Path, heading: str) -> None:
        self.setMarkdown(path.read_text("utf-8"))
        self.document().setDocumentMargin(14)
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorderCollapse(True)
                style.setBorderBrush(theme.mixed(theme.ink(), 0.25))
                frame.setFormat(style)
        headings = self._headings()
        for block in headings.values():
            spacing = block.blockFormat()
            spacing.setTopMargin(16)
            spacing.setBottomMargin(6)
            QTextCursor(block).setBlockFormat(spacing)
        # Coming from the end puts the heading at the top of the view.
        self.moveCursor(QTextCursor.MoveOperation.End)
        self.setTextCursor(QTextCursor(headings.get(heading, self.document().begin())))

    def _headings(self) -> dict[str, QTextBlock]:
        blocks = map(self.document().findBlockByNumber, range(self.document().blockCount()))
        return {anchor(block.text()): block for block in blocks if block.blockFormat().headingLevel()}

    def find_next(self, words: str) -> None:
        if not self.find(words, QTextDocument.FindFlag(0)):
            self.moveCursor(QTextCursor.MoveOperation.Start)
            self.find(words)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle(tr(msg("Volsheet manual")))
        self.page = ""
        self.contents, self.reader = (
            named(QListWidget(), msg("Contents")),
            named(Reader(openLinks=False), msg("Manual")),
        )
        self.contents.addItems([*map(tr, PAGES.values())])
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 24)
        self.search = line_edit(msg("Find on this page"), hint=msg("Find on this page"))
        self.search.setFixedWidth(self.contents.width())
        self.setLayout(row(column(self.search, self.contents), self.reader, margin=6))
        self.resize(
            self.contents.width() + PICTURE_WIDTH + 80, min(680, self.screen().availableSize().height() - 120)
        )
        self.contents.currentRowChanged.connect(self._choose)
        self.reader.anchorClicked.connect(lambda link: self.open_at(link.toString()))
        self.search.returnPressed.connect(lambda: self.reader.find_next(self.search.text()))
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)

    def _choose(self, index: int) -> None:
        if (name := [*PAGES][index]) != self.page:
            self.open_at(name)

    def open_at(self, link: str) -> None:
        """A link as the pages write it: analysis.md#forecast."""
        file, _, heading = link.partition("#")
        if (name := file.partition(".")[0] or self.page) in PAGES:
            self.page = name
            self.show()
            self.raise_()
            self.contents.setCurrentRow([*PAGES].index(name))
            self.reader.show_file(MANUAL / file if file.count(".") > 1 else page_file(name), heading)
