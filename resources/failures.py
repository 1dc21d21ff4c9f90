"""The log, and failures that come before there is a window to show them in.

Nothing here may need a package, or a new Python: the lack of either is such a failure.
"""

from __future__ import annotations

import atexit
import ctypes
import datetime
import faulthandler
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from engine import __version__

MOST_LOG_BYTES = 1_000_000
_ERROR_BOX_IN_FRONT = 0x10 | 0x10000  # MB_ICONERROR and MB_SETFOREGROUND
_MESSAGE_PROGRAMS = (
    (
        "osascript",
        "-e",
        "on run argv",
        "-e",
        'display alert "Volsheet" message item 1 of argv',
        "-e",
        "end run",
    ),
    ("zenity", "--error", "--no-markup", "--title=Volsheet", "--text"),
    ("kdialog", "--title", "Volsheet", "--error"),
    ("xmessage", "-center"),
)


def log_path() -> Path:
    try:
        from engine.home import home
    except ImportError:
        return Path(os.environ.get("VOLSHEET_HOME") or tempfile.gettempdir(), "volsheet.log")
    return home() / "volsheet.log"


def _open_log() -> TextIO:
    (path := log_path()).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(OSError):
        if path.stat().st_size > MOST_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
    return path.open("a", encoding="utf-8", errors="replace")


def _log(text: str) -> str:
    system = f"Volsheet {__version__}, Python {platform.python_version()}, {platform.platform()}"
    entry = f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S} {system}\n{text}"
    with suppress(OSError), _open_log() as log:
        print(entry, file=log)
    return entry


def record(error: BaseException) -> str:
    """Returns the details as they went into the log. They hold no data, and are sent nowhere."""
    details = _log("".join(traceback.format_exception(type(error), error, error.__traceback__)))
    if sys.stderr:
        print(details, file=sys.stderr)
    return details


def log_crashes(system: str = sys.platform) -> None:
    """A crash in compiled code allows no message, but it can leave its trace."""
    with suppress(OSError):
        log = _open_log()
        faulthandler.enable(_crash_file() if system == "win32" else log)


def _crash_file() -> TextIO:
    """On Windows, faulthandler calls every exception fatal, even those that Windows goes on to handle itself.

    So it writes to a file that a normal end deletes, and the next start moves what is left into the log.
    """
    folder = log_path().parent
    for left in folder.glob("crash-*.txt"):
        with suppress(OSError):  # Windows refuses to delete the file of a Volsheet that is still running.
            trace = left.read_text("utf-8", "replace")
            left.unlink()
            if trace:
                _log(f"An earlier run did not end normally. Its last exception may be the cause.\n{trace}")
    stream = (path := folder / f"crash-{os.getpid()}.txt").open("w", encoding="utf-8")

    @atexit.register
    def discard() -> None:
        faulthandler.disable()
        stream.close()
        with suppress(OSError):
            path.unlink()

    return stream


def show_message(text: str) -> None:
    """In the system's own message box, because Qt may be what failed."""
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, "Volsheet", _ERROR_BOX_IN_FRONT)
    elif program := next((words for words in _MESSAGE_PROGRAMS if shutil.which(words[0])), None):
        subprocess.run([*program, text], capture_output=True)


@contextmanager
def shown_if_unseen() -> Iterator[None]:
    """Around the window's start. A failure is logged, and is shown in a box if there is no terminal for it."""
    # Windows calls even its null device a terminal, but it gives a program with no console no stream at all.
    unseen = sys.__stderr__ is None or (sys.platform != "win32" and not sys.__stderr__.isatty())
    try:
        yield
    except SystemExit as refusal:
        if isinstance(refusal.code, str):
            _log(refusal.code)
            if unseen:
                show_message(refusal.code)
        raise
    except Exception as error:
        record(error)
        if unseen:
            show_message(
                f"Volsheet could not start. / Volsheet tidak dapat dimulai.\n\n{type(error).__name__}: {error}\n\n"
                f"The details are in / Rinciannya ada di\n{log_path()}"
            )
        sys.exit(1)
