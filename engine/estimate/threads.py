"""Sharing compiled work, which runs without the GIL, among the processor's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Pause = Callable[[], None]
MOST_THREADS = 8
_sharing = ContextVar("sharing", default=False)
"""Work that is already shared among the cores does not share its own parts again."""


class Stopped(Exception):
    """The progress callback asked to stop."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    chosen = os.environ.get("VOLSHEET_THREADS", "")
    return max(int(chosen), 1) if chosen.isdecimal() else min(core_count(), MOST_THREADS)


@contextmanager
def alone() -> Iterator[None]:
    """Work inside this keeps to its own thread."""
    token = _sharing.set(True)
    try:
        yield
    finally:
        _sharing.reset(token)


def share(tasks: Sequence[T], work: Callable[[T, int, Pause], None], pause: Pause) -> None:
    """Call `work(task, thread, pause)` for each task, on this thread (number 0) and on helpers.

    `work` calls its `pause` between short pieces. Only this thread's reports progress; when that raises,
    the helpers' raise too.
    """
    waiting, halt = iter(list(tasks)), threading.Event()

    def check() -> None:
        if halt.is_set():
            raise Stopped

    def serve(thread: int) -> None:
        with alone():
            for task in waiting:
                work(task, thread, check if thread else pause)

    helpers = range(1, 1 if _sharing.get() else min(thread_count(), len(tasks)))
    with ThreadPoolExecutor(max(len(helpers), 1), "volsheet solver") as pool:
        try:
            running = [pool.submit(serve, thread) for thread in helpers]
            serve(0)
            while wait(running, timeout=0.05).not_done:
                pause()
        finally:
            halt.set()
    for helper in running:
        helper.result()
