"""Workers behind the `concurrent.futures` interface: processes on this computer, or a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass

from engine.message import msg
from engine.optimize.threads import core_count
from engine.report import InputError
from engine.study.options import MOST_WORKERS, Place
from engine.study.running import worker

CONNECT_SECONDS = 5


class Disconnected(Exception):
    pass


@dataclass(frozen=True)
class Pool:
    executor: Executor
    slots: Callable[[], int]
    """How many tasks can run at once, just now."""


def local_workers(place: Place, tasks: int) -> int:
    return max(min(place.workers or min(core_count(), MOST_WORKERS), tasks), 1)


def open_pool(place: Place, tasks: int) -> AbstractContextManager[Pool]:
    return _local(local_workers(place, tasks)) if place.scheduler is None else _cluster(place.scheduler)


@contextmanager
def _local(count: int) -> Iterator[Pool]:
    context = multiprocessing.get_context("spawn")
    theirs, ours = context.Pipe(duplex=False)
    with theirs, ProcessPoolExecutor(count, context, worker.start, (theirs,)) as executor, ours:
        yield Pool(executor, lambda: count)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            msg(
                "A cluster needs Dask, which is not installed. To get it, run 'python main.py --setup' in "
                "Volsheet's folder, or 'pip install distributed'."
            )
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception:
        raise InputError(
            msg(
                "No Dask scheduler answers at {address}. Check the address, and that it runs.",
                address=address,
            )
        ) from None

    def slots() -> int:
        with suppress(Exception):
            if client.status == "running":
                return sum(client.nthreads().values())
        raise Disconnected

    try:
        yield Pool(client.get_executor(pure=False), slots)
    finally:
        with suppress(Exception):
            client.close(timeout=2)
