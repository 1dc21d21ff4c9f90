"""Training in a process of its own: PyTorch can fail to load beside Qt, and a crash must not take the window."""

import multiprocessing
import signal
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from engine.host.optional import why_no_training
from engine.hybrid.options import Search
from engine.hybrid.training.training_set import Training, TrainingSet, Watch
from engine.message import msg
from engine.report import Cancelled, InputError

_DIED = msg(
    "The training process ended unexpectedly, perhaps for lack of memory. Your work is "
    "unchanged. Try again, with fewer units if it happens twice."
)


def require_torch() -> None:
    if reason := why_no_training():
        raise InputError(reason)


def train_in_child(training_sets: Sequence[TrainingSet], search: Search, seed: int, watch: Watch) -> Training:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_serve, args=(theirs,), name="volsheet trainer", daemon=True)
    child.start()
    theirs.close()
    try:
        ours.send((training_sets, search, seed))
        return _follow(ours, watch)
    except (EOFError, OSError):
        raise InputError(_DIED) from None
    finally:
        child.kill()
        child.join()
        ours.close()


def _follow(pipe: Any, watch: Watch) -> Training:
    begun = asked = False
    while True:
        ended, news = pipe.recv() if pipe.poll(0.05) else (False, None)
        if isinstance(news, InputError):
            raise news
        if ended and news is not None:
            return news
        begun = begun or news is not None
        if watch(news) and not asked:
            if not begun:
                raise Cancelled
            asked = True
            pipe.send("stop")


def _serve(pipe: Any) -> None:
    # Ctrl+C reaches both processes, and the parent deals with it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch(news: Training | None) -> bool:
        pipe.send((False, news))
        return bool(pipe.poll())

    with suppress(EOFError, ConnectionError):
        training_sets, search, seed = pipe.recv()
        try:
            from engine.hybrid.training.loop import train

            pipe.send((True, train(training_sets, search, seed, watch, live=True)))
        except InputError as refusal:
            pipe.send((True, refusal))
        except Exception as error:
            cause = str(error).partition("\n")[0][:200] or type(error).__name__
            pipe.send(
                (
                    True,
                    InputError(
                        msg(
                            "PyTorch could not train: {cause}. Try fewer units, or reinstall it.", cause=cause
                        )
                    ),
                )
            )
        # Closing with a Stop still unread would throw the answer away.
        while True:
            pipe.recv()
