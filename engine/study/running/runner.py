"""The one runner of every study: it hands out the unfinished tasks, and saves each result as it arrives."""

import time
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import replace
from itertools import islice
from typing import Any, Protocol

import numpy as np

from engine import __version__
from engine.message import msg, plural
from engine.report import Cancelled, InputError, Note, Progress, Report, Step, duration, quiet
from engine.study.options import Place
from engine.study.running.checkpoint import Checkpoint, Result
from engine.study.running.pools import Disconnected, Pool, local_workers, open_pool
from engine.study.running.worker import Task, perform

MOST_RESTARTS, START_SECONDS = 3, 2.0
CHUNK_SECONDS = 0.1
"""Quicker tasks are sent several at a time: each sending costs about a millisecond."""
_SAVED = msg("What was finished is saved: run it again with the same settings to go on.")


class Study(Protocol):
    @property
    def settings(self) -> Mapping[str, Any]:
        """All that the results depend on, as JSON, with the study's name under "study"."""

    @property
    def count(self) -> int: ...

    @property
    def seconds(self) -> float:
        """Roughly, for one task on one core."""

    def tasks(self, finished: Collection[int]) -> Iterator[Task]:
        """The others, made one at a time, so that their data are never all in memory."""

    def report(self, results: Mapping[int, Result]) -> Report:
        """Of whichever are finished, in the order of their numbers."""


def task_rng(seed: int, *task: int) -> np.random.Generator:
    """Each task has a stream of its own, so it does not matter which worker gets it, or when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=task))


def time_estimate(study: Study, place: Place) -> str:
    """What pressing Run would take."""
    done = len(Checkpoint(study.settings, study.count, place).done)
    left, workers = study.count - done, local_workers(place, study.count - done)
    saved = msg("{done:,} of {count:,} tasks are saved already. ", done=done, count=study.count) * bool(done)
    if place.scheduler:
        return saved + msg(
            "Roughly {duration} of work, shared among the cluster's workers.",
            duration=duration(left * study.seconds),
        )
    seconds = START_SECONDS + left * study.seconds / workers
    return saved + plural(
        "Roughly {duration} on {count} worker.",
        "Roughly {duration} on {count} workers.",
        count=workers,
        duration=duration(seconds),
    )


def run(study: Study, place: Place, progress: Progress = quiet) -> Report:
    """After a Stop, the report is of the tasks that were finished."""
    checkpoint = Checkpoint(study.settings, study.count, place)
    resumed = len(checkpoint.done)
    with checkpoint.writing():
        _finish(study, checkpoint, place, progress)
    if not checkpoint.done:
        raise Cancelled
    if place.must_succeed and all(result.get("error") for result in checkpoint.done.values()):
        raise InputError(
            msg("No series could be fitted. {why}", why=checkpoint.done[min(checkpoint.done)]["error"])
        )
    report, done = study.report(dict(sorted(checkpoint.done.items()))), len(checkpoint.done)
    first = [
        Note(
            msg("Stopped after {done:,} of {count:,} tasks, which are saved.", done=done, count=study.count),
            "warning",
            "resume",
        )
    ]
    last = [
        Note(
            msg(
                "{resumed:,} of the {count:,} tasks were taken over from an earlier run.",
                resumed=resumed,
                count=study.count,
            )
        )
    ]
    notes = (*first * (done < study.count), *report.notes, *last * bool(resumed))
    tasks = {"total": study.count, "finished": done, "resumed": resumed}
    return replace(report, notes=notes, fields={**report.fields, "tasks": tasks})


def _finish(study: Study, checkpoint: Checkpoint, place: Place, progress: Progress) -> None:
    """Dask replaces a lost worker's tasks itself. A local pool that loses one is broken, and is started anew."""
    fruitless = 0
    while (before := len(checkpoint.done)) < study.count:
        try:
            with open_pool(place, study.count - before) as pool:
                return _Dispatcher(study, checkpoint, pool, progress).work()
        except BrokenExecutor:
            fruitless = 1 + fruitless * (len(checkpoint.done) == before)
            if fruitless == MOST_RESTARTS:
                raise InputError(
                    msg(
                        "The workers keep ending, perhaps for lack of memory. Use fewer. {saved}",
                        saved=_SAVED,
                    )
                ) from None
        except (Disconnected, CancelledError):
            raise InputError(msg("The connection to the scheduler was lost. {saved}", saved=_SAVED)) from None
        except InputError:
            raise
        except Exception as error:
            if place.scheduler is None:
                raise
            cause = str(error).partition("\n")[0][:150] or type(error).__name__
            raise InputError(
                msg(
                    "The cluster could not run a task ({cause}). Install this version of Volsheet, with PyTorch "
                    "for nets, on the scheduler and every worker. {saved}",
                    cause=cause,
                    saved=_SAVED,
                )
            ) from None
    return None


class _Dispatcher:
    """One pool's work. Only a few tasks wait for each worker, so memory does not grow with their number."""

    def __init__(self, study: Study, checkpoint: Checkpoint, pool: Pool, progress: Progress) -> None:
        self.count, self.checkpoint, self.pool, self.progress = study.count, checkpoint, pool, progress
        self.waiting, self.running = study.tasks(set(checkpoint.done)), set[Future[dict[int, Result]]]()
        self.chunk = max(min(int(CHUNK_SECONDS / study.seconds), study.count // 100), 1)
        self.slots, self.counted = 0, -1.0
        self.began, self.done_before = time.monotonic(), len(checkpoint.done)

    def work(self) -> None:
        try:
            while self._hand_out() and not self.progress(self._step()):
                for future in wait(self.running, 0.05, FIRST_COMPLETED).done:
                    self._save(future)
        finally:
            for future in list(self.running):
                if future.done() and not future.cancelled() and future.exception() is None:
                    self._save(future)

    def _save(self, future: Future[dict[int, Result]]) -> None:
        self.running.remove(future)
        for task, result in future.result().items():
            self.checkpoint.add(task, result)

    def _hand_out(self) -> bool:
        if time.monotonic() > self.counted + 1:
            self.slots, self.counted = self.pool.slots(), time.monotonic()
        while len(self.running) < 3 * max(self.slots, 1) and (tasks := [*islice(self.waiting, self.chunk)]):
            self.running.add(self.pool.executor.submit(perform, __version__, tasks))
        return bool(self.running)

    def _step(self) -> Step:
        done = len(self.checkpoint.done)
        stage = (
            msg("{done:,} of {count:,} tasks", done=done, count=self.count)
            if self.slots
            else msg("Waiting for the cluster to have a worker")
        )
        if (new := done - self.done_before) >= max(2 * self.slots, 1):
            stage += msg(
                ", about {duration} left",
                duration=duration((time.monotonic() - self.began) * (self.count - done) / new),
            )
        return Step(stage, done / self.count)
