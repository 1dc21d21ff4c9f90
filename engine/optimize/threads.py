"""Sharing compiled work, which runs without the GIL, among the processor's cores."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

T = TypeVar("T")
Pause = Callable[[], None]
MOST_THREADS = 8
WORTH_SHARING = 1.5e-3
"""In seconds. Waking a helper and filling its processor's cache costs about half of this."""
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


@cache
def _helpers() -> ThreadPoolExecutor:
    """They are kept between calls: starting a thread takes as long as several likelihoods."""
    return ThreadPoolExecutor(max(MOST_THREADS, thread_count()), "helper")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def share(
    tasks: Sequence[T], work: Callable[[T, int, Pause], None], pause: Pause, seconds: float = math.inf
) -> None:
    """Call `work(task, thread, pause)` for each task, on this thread (number 0) and on helpers.

    `work` calls its `pause` between short pieces. Only this thread's reports progress; when that raises,
    the helpers' raise too. `seconds` is a guess at the whole time on one thread.
    """
    waiting, halted = iter(list(tasks)), False

    def check() -> None:
        if halted:
            raise Stopped

    def serve(thread: int) -> None:
        with alone():
            for task in waiting:
                work(task, thread, check if thread else pause)

    if len(tasks) < 2 or seconds < WORTH_SHARING or _sharing.get():
        return serve(0)
    helpers = [_helpers().submit(serve, thread) for thread in range(1, min(thread_count(), len(tasks)))]
    try:
        serve(0)
        # A helper that is busy elsewhere, and has not begun, is not waited for.
        helpers = [helper for helper in helpers if not helper.cancel()]
        while wait(helpers, timeout=0.05).not_done:
            pause()
    except BaseException:
        halted = True
        wait([helper for helper in helpers if not helper.cancel()])
        raise
    for helper in helpers:
        helper.result()
    return None
