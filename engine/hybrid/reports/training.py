"""Training as the user sees it: the live charts, and afterwards the record of the search."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.hybrid.options import Search
from engine.hybrid.training.training_set import Nets, Training, Trial, Watch
from engine.message import figure, msg
from engine.report import Chart, Note, Progress, Step, Table, Trace, duration, listing

_LARGEST_EXPORT_ERROR = 1e-4


@dataclass(frozen=True, eq=False)
class Live:
    """What a running training shows. It is worked out only when it is looked at."""

    training: Training
    names: Sequence[str]
    draw: Callable[[Nets], Chart]

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        latest = [net.trials[-1] for net in self.training.nets]
        title = msg(
            "Loss with {units} units at a learning rate of {rate:g}",
            units=latest[0].units,
            rate=latest[0].rate,
        )
        return loss_chart(title, self.names, latest), self.draw(self.training.contents)


def follow(progress: Progress, names: Sequence[str], draw: Callable[[Nets], Chart]) -> Watch:
    # The nets change far less often than the losses.
    step, draw = Step(msg("Starting PyTorch")), lru_cache(maxsize=1)(draw)

    def watch(news: Training | None) -> bool | None:
        nonlocal step
        if news is not None:
            epoch = max(len(net.trials[-1].validation) for net in news.nets)
            stage = msg(
                "Training, epoch {epoch}: at most {duration} left",
                epoch=epoch,
                duration=duration(news.seconds_left),
            )
            step = Step(stage, news.fraction, Live(news, names, draw) if all(news.contents) else None)
        return progress(step)

    return watch


def loss_chart(title: str, names: Sequence[str], trials: Sequence[Trial]) -> Chart:
    traces = (
        Trace(msg("{name}, {rows}", name=name, rows=rows), np.arange(1.0, len(losses) + 1), np.array(losses))
        for name, trial in zip(names, trials, strict=True)
        for rows, losses in ((msg("training"), trial.training), (msg("validation"), trial.validation))
    )
    return Chart(title, msg("Epoch"), msg("Loss"), tuple(traces))


def search_table(training: Training, names: Sequence[str]) -> Table:
    rows = tuple(
        (
            name,
            t.units,
            figure(t.rate, "g"),
            len(t.validation),
            t.best_epoch,
            t.best_loss,
            msg("kept") * (t is net.best),
        )
        for name, net in zip(names, training.nets, strict=True)
        for t in net.trials
    )
    headers = (
        msg("Net"),
        msg("Units"),
        msg("Learning rate"),
        msg("Epochs"),
        msg("Best epoch"),
        msg("Validation loss"),
        "",
    )
    return Table(msg("The search, judged on the validation rows"), headers, rows)


def export_error(training: Training) -> float:
    return max(net.export_error for net in training.nets)


def training_notes(training: Training, names: Sequence[str], search: Search) -> Iterator[Note]:
    learning = [
        n for n, net in zip(names, training.nets, strict=True) if net.best.best_epoch == search.epochs
    ]
    if training.stopped:
        yield Note(msg("Training was stopped early. Each net is at its best epoch so far."), "warning")
    elif learning:
        yield Note(
            msg(
                "{learning} still improved in the last epoch. More epochs may help.",
                learning=listing(learning),
            )
        )
    if not (error := export_error(training)) <= _LARGEST_EXPORT_ERROR:
        yield Note(
            msg("The exported net differs from the trained one by {error:.2g}. Train again.", error=error),
            "problem",
        )
