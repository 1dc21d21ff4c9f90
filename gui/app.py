"""Starting the window."""

import gc
import signal
import sys
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEvent, QObject, QSize, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from gui.window import Window, apply_looks
from resources.failures import log_crashes


class FinderFiles(QObject):
    """macOS hands over a double-clicked file as an event, and not as an argument."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and not event.file().endswith(".py"):
            Window.current.files.open_file(Path(event.file()))
        return False


def start() -> tuple[QApplication, Window]:
    log_crashes()
    # macOS sends a program's arguments again as files to open, and Qt drops only those that it was given.
    app = QApplication(["volsheet", *sys.orig_argv[1:]])
    app.setApplicationName("Volsheet")
    app.setDesktopFileName("volsheet")
    app.setStyle("Fusion")
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Each painted cell calls into Python, and waits this long for the GIL whenever a job holds it.
    sys.setswitchinterval(0.0005)
    # Python's own collector could run on a job's thread, and destroy widgets there.
    collector = GarbageCollector(interval=0.1)
    app.aboutToQuit.connect(lambda: collector.timer.stop())
    if sys.platform == "darwin":
        app.installEventFilter(FinderFiles(app))
    apply_looks()
    window = Window()
    # A job's error is raised again on the window's thread, so this hook sees them all.
    sys.excepthook = lambda kind, error, trace: Window.current.unexpected_error.report(error)
    gc.freeze()  # What lives as long as the program need not be looked through again.
    wanted, room = QSize(1366, 768), app.primaryScreen().availableSize()
    if window.restore_layout():
        window.show()
    else:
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
