"""Starting the window."""

import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QSize, QTimer
from PySide6.QtWidgets import QApplication

from engine.report import InputError
from gui.window import Window


def start() -> tuple[QApplication, Window]:
    app = QApplication(["volsheet"])
    app.setApplicationName("Volsheet")
    app.setStyle("Fusion")
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Each painted cell calls into Python, and waits this long for the GIL whenever a job holds it.
    sys.setswitchinterval(0.0005)
    # Python's own collector could run on a job's thread, and destroy widgets there.
    collector = GarbageCollector(interval=1.0)
    app.aboutToQuit.connect(lambda: collector.timer.stop())
    window = Window()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if sys.stderr:
            traceback.print_exception(kind, error, trace)
        window.banner.refuse(
            InputError(f"Something went wrong inside Volsheet ({error!r}). Your work is unchanged.")
        )

    sys.excepthook = report
    wanted, room = QSize(1366, 768), app.primaryScreen().availableSize()
    window.resize(wanted.boundedTo(room))
    # The title bar needs room too.
    window.showMaximized() if room.height() < wanted.height() + 60 else window.show()
    return app, window


def launch(file: str | None = None) -> int:
    app, window = start()
    QTimer.singleShot(0, window.bench.warm_up)
    if file:
        window.files.open_file(Path(file))
    return app.exec()
