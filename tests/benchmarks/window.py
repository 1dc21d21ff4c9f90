"""The window's rows of the speed table. `speed.py` prints them. Each is measured in a new process."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BARE = """
import os, pyqtgraph
from PySide6.QtWidgets import QApplication, QMainWindow
app, window = QApplication([]), QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget())
window.resize(1366, 768)
"""
OURS = """
import os, engine.cli.commands, gui.app, resources.display
resources.display.missing_libraries()
app, window = gui.app.start()
"""
SHOWN = "window.show(); app.processEvents(); os._exit(0)"


def python(*arguments, **environment):
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        environment |= {"VOLSHEET_HOME": home, "PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": ""}
        sys.stdout.flush()
        subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True)


def launch():
    from fitting import in_turn

    (bare, ours), _ = in_turn([lambda code=code: python("-c", code + SHOWN) for code in (BARE, OURS)], 9)
    print(f"\nlaunch: {ours:.2f} s, {ours / bare:.2f} times a bare window")


def first_solve():
    with tempfile.TemporaryDirectory() as cache:
        python(__file__, "compiling", VOLSHEET_CACHE=cache)


def at_work():
    python(__file__, "working")


class Watched:
    """The window as `main.py` starts it, with a timer that notes each turn of its event loop."""

    def __init__(self):
        from PySide6.QtCore import QTimer

        from gui.app import start

        self.app, self.window = start()
        self.bench, self.turns = self.window.bench, []
        self.timer = QTimer(interval=1)
        self.timer.timeout.connect(lambda: self.turns.append(time.perf_counter()))
        self.timer.start()

    def timed(self, action, lane=None):
        """Seconds until the work has ended and is painted, and the longest freeze meanwhile."""
        from PySide6.QtCore import QEventLoop

        self.turns = [time.perf_counter()]
        action()
        while self.bench.jobs.busy(lane):
            self.app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        self.app.processEvents()
        self.turns.append(time.perf_counter())
        return self.turns[-1] - self.turns[0], max(b - a for a, b in pairwise(self.turns))

    def solve(self, method="mle", **parts):
        from engine.document import edits
        from engine.estimate.method import Method

        self.bench.edit(lambda d: replace(edits.with_parts(d, **parts), method=Method(method)))
        self.bench.solve()


def compiling(app, folder):
    from gui.jobs import SPARE_TIME
    from resources import EXAMPLE

    ready, _ = app.timed(app.bench.warm_up)
    print(f"from an empty cache, the default model is ready {ready:.0f} s after the window opens")
    print(f"and the rest of the catalogue {app.timed(lambda: None, SPARE_TIME)[0]:.0f} s later")
    app.timed(lambda: app.window.files.open_file(EXAMPLE))
    print(f"then the first Solve takes {app.timed(app.solve)[0]:.2f} s", end=", ")
    print(f"and that of GJR with t errors {app.timed(lambda: app.solve(variance='gjr', dist='t'))[0]:.2f} s")


def working(app, folder):
    import numpy as np
    import pandas
    from arch.data import sp500

    from engine.document import edits
    from engine.document.state import Source
    from gui.jobs import SPARE_TIME

    sp500.load().tail(5001).to_csv(small := folder / "small.csv")
    steps = np.random.default_rng(0).normal(0, 1e-3, 500_000)
    minutes = pandas.date_range("2020-01-01", periods=len(steps), freq="min", name="Date")
    pandas.DataFrame({"Close": 100 * np.exp(steps.cumsum())}, minutes).to_csv(large := folder / "large.csv")
    bench, files, freezes = app.bench, app.window.files, {}
    freezes["starting"] = app.timed(bench.warm_up)[1]
    app.timed(lambda: None, SPARE_TIME)
    freezes["loading 500,000 rows"] = app.timed(lambda: bench.open(Source(large)))[1]
    freezes["loading"] = app.timed(lambda: bench.open(Source(small)))[1]

    def typed():
        app.solve(variance=f"h = w + a*ABS(e[-1])^{random.uniform(1.5, 2.5)} + b*h[-1]")

    print(
        f"a new typed formula, to its result: {statistics.median(app.timed(typed)[0] for _ in range(3)):.1f} s"
    )
    freezes["solving"] = app.timed(lambda: app.solve(variance="garch", dist="sged", regimes=2))[1]
    freezes["sampling"] = app.timed(lambda: app.solve("arwm", dist="t", regimes=1))[1]
    app.timed(app.solve)

    def edit():
        bench.edit(lambda document: edits.with_value(document, "beta", random.uniform(0.8, 0.85), False))

    print(
        f"a parameter edit, to repainted: {1e3 * statistics.median(app.timed(edit)[0] for _ in range(21)):.0f} ms"
    )
    app.window.show_analysis("hybrid")
    freezes["training"] = app.timed(app.window.analyses["hybrid"].run)[1]
    freezes["exporting"] = app.timed(lambda: files.write(folder / "results.xlsx"))[1]
    print(
        "longest freeze, ms:", ", ".join(f"{work} {1e3 * seconds:.0f}" for work, seconds in freezes.items())
    )


if __name__ == "__main__":
    watched = Watched()
    with tempfile.TemporaryDirectory() as scratch:
        {"compiling": compiling, "working": working}[sys.argv[1]](watched, Path(scratch))
    watched.bench.jobs.close()
