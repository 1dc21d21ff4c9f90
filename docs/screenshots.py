"""Remakes the manual's pictures from the real window. From the project's root: python -m docs.screenshots"""

import os
import tempfile
import time
from dataclasses import replace

from PySide6.QtWidgets import QApplication, QWidget

from engine.document import edits
from engine.estimate.method import Method
from engine.files.examples import gallery
from gui import preferences
from gui.window import Window, apply_looks
from resources import MANUAL


class Photographer:
    def __init__(self, language: str) -> None:
        preferences.put("language", language)
        preferences.put("theme", "light")
        apply_looks()
        self.ending = ".png" if language == "en" else f".{language}.png"
        self.window = Window()
        self.window.resize(1366, 768)
        self.window.show()

    def settle(self) -> None:
        quiet_since = time.monotonic()
        while time.monotonic() - quiet_since < 0.3:
            QApplication.processEvents()
            time.sleep(0.005)
            if self.window.bench.jobs.busy():
                quiet_since = time.monotonic()

    def solve(self, method: str = "mle", **parts: object) -> None:
        self.window.bench.edit(lambda d: replace(edits.with_parts(d, **parts), method=Method(method)))
        self.window.bench.solve()
        self.settle()

    def take(self, name: str, page: QWidget | None = None) -> None:
        """Of a page, or else of the analysis of that name."""
        if page is None:
            self.window.show_analysis(name)
        else:
            self.window.pages.setCurrentWidget(page)
        self.settle()
        self.window.grab().save(str(MANUAL / "images" / (name + self.ending)))

    def tutorial(self) -> None:
        window = self.window
        self.take("welcome", window.sheet)
        window.files.open_example(gallery()["box-cox"])
        self.settle()
        window.guide.hide()
        self.solve(variance="garch")
        self.solve(dist="t")
        self.solve(variance="gjr")
        for name in ("sheet", "results", "compare", "forecast"):
            self.take(name, getattr(window, name, None))

    def other_pages(self) -> None:
        window = self.window
        self.take("data", window.data)
        self.take("checks")
        window.analyses["backtest"].run()
        self.take("backtest")
        self.solve(variance="garch")
        window.analyses["hybrid"].run()
        self.take("hybrid")
        window.analyses["recovery"].run()
        self.take("recovery")
        self.solve(regimes=2)
        self.take("regimes", window.sheet)
        self.solve("arwm-block", variance="bc-garch", regimes=1)
        self.take("posterior", window.results)

    def workbook(self) -> None:
        self.window.bench.mark_saved(self.window.bench.current, None)
        self.window.files.open_example(gallery()["workbook"])
        self.settle()
        self.window.guide.hide()
        self.window.solve()
        self.take("workbook", self.window.sheet)

    def leave(self) -> None:
        self.window.bench.mark_saved(self.window.bench.current, None)
        self.window.close()


if __name__ == "__main__":
    app = QApplication([])
    app.setStyle("Fusion")
    for spoken in ("id", "en"):
        with tempfile.TemporaryDirectory() as os.environ["VOLSHEET_HOME"]:
            photographer = Photographer(spoken)
            photographer.tutorial()
            if spoken == "en":
                photographer.other_pages()
                photographer.workbook()
            photographer.leave()
