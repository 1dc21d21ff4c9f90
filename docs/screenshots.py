"""Remakes the manual's pictures from the real window: python docs/screenshots.py"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from resources import EXAMPLE

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from PySide6.QtWidgets import QApplication

from engine.document import edits
from engine.estimate.method import Method
from gui.window import Window

FOLDER = Path(__file__).parent / "images"


def settle(window: Window) -> None:
    quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < 0.3:
        QApplication.processEvents()
        time.sleep(0.005)
        if window.bench.jobs.busy():
            quiet_since = time.monotonic()


def solved(window: Window, method: str = "mle", **parts: object) -> None:
    window.bench.edit(lambda document: replace(edits.with_parts(document, **parts), method=Method(method)))
    window.bench.solve()
    settle(window)


def picture(window: Window, name: str, page: object) -> None:
    window.pages.setCurrentWidget(page)
    settle(window)
    window.grab().save(str(FOLDER / f"{name}.png"))


def main() -> None:
    app = QApplication([])
    app.setStyle("Fusion")
    FOLDER.mkdir(exist_ok=True)
    window = Window()
    window.resize(1366, 768)
    window.show()
    window.files.open_file(EXAMPLE)
    settle(window)
    solved(window, variance="gjr", dist="t")
    picture(window, "sheet", window.sheet)
    picture(window, "results", window.results)
    picture(window, "data", window.data)
    picture(window, "checks", window.checks)
    picture(window, "forecast", window.forecast)
    window.backtest.run()
    picture(window, "backtest", window.backtest)
    solved(window, variance="garch")
    solved(window, dist="normal")
    picture(window, "compare", window.compare)
    window.hybrid.volatility.run()
    picture(window, "hybrid", window.hybrid)
    window.study.setCurrentWidget(window.study.recovery)
    window.study.recovery.run()
    picture(window, "recovery", window.study)
    solved(window, dist="t", regimes=2)
    picture(window, "regimes", window.sheet)
    solved(window, "arwm-block", variance="bc-garch", regimes=1)
    picture(window, "posterior", window.results)
    window.bench.jobs.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["VOLSHEET_HOME"]:
        main()
