"""What runs in a worker. It imports nothing heavy, so that the thread limits are set before numpy loads."""

import os
import signal
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from engine import __version__
from engine.message import msg

Task = tuple[int, Callable[..., dict[str, Any]], tuple[Any, ...]]
"""Its number, and a function with all that it needs: a worker may share no disk with us."""


def start(lifeline: Any) -> None:
    """For a local worker, which ends as soon as the other end of `lifeline` closes: by Stop, or by a crash."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def perform(version: str, tasks: Sequence[Task]) -> dict[int, dict[str, Any]]:
    if version != __version__:
        raise ImportError(
            msg("it has Volsheet {theirs}, and this is {ours}", theirs=__version__, ours=version)
        )
    return {number: _result(work, arguments) for number, work, arguments in tasks}


def _result(work: Callable[..., dict[str, Any]], arguments: tuple[Any, ...]) -> dict[str, Any]:
    """One task, on one core. A refusal is its result, so that the other tasks go on."""
    from engine.optimize.threads import alone
    from engine.report import InputError

    try:
        with alone():
            return work(*arguments)
    except InputError as refusal:
        return {"error": str(refusal)}
