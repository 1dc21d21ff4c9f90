"""The training loop. The nets advance together, epoch by epoch, so that a Stop leaves them comparable."""

import math
import threading
import time
from collections.abc import Sequence
from copy import deepcopy
from itertools import product

import torch
from torch import Tensor, nn

from engine.hybrid.options import Search
from engine.hybrid.training.networks import exported, new_net
from engine.hybrid.training.training_set import TrainedNet, Training, TrainingSet, Trial, Watch
from engine.message import msg
from engine.report import InputError

SECONDS_BETWEEN_EXPORTS = 1.0
_turn = threading.Lock()
"""First weights and exports use PyTorch's global state, and a cluster's worker may have several threads."""


class NetTrainer:
    """One training set's way through the search."""

    def __init__(self, training_set: TrainingSet, search: Search, seed: int) -> None:
        self.training_set, self.search, self.seed = training_set, search, seed % 2**63
        self.x, self.y = (
            torch.tensor(part, dtype=torch.float32) for part in (training_set.x, training_set.y)
        )
        self.trials: list[Trial] = []
        self.best_loss = math.inf
        self.unexported: nn.Module | None = None
        self.content, self.export_error = b"", math.nan

    def begin(self, units: int, rate: float) -> None:
        known = slice(self.training_set.training)
        with _turn:
            torch.manual_seed(self.seed)
            self.net = new_net(self.training_set, self.x[known], self.y[known], units)
        self.optimiser = torch.optim.Adam(self.net.parameters(), rate, fused=True)
        self.shuffler = torch.Generator().manual_seed(self.seed)
        self.trials.append(Trial(units, rate))

    @property
    def has_ended(self) -> bool:
        trial, patience = self.trials[-1], self.search.patience or math.inf
        return bool(trial.validation) and len(trial.validation) - trial.best_epoch >= patience

    def epoch(self) -> None:
        count, total = self.training_set.training, 0.0
        for rows in torch.randperm(count, generator=self.shuffler).split(self.search.batch):
            self.optimiser.zero_grad()
            (loss := self._loss(rows)).backward()
            nn.utils.clip_grad_norm_(self.net.parameters(), 1.0, foreach=True)
            self.optimiser.step()
            total += loss.item() * len(rows) / count
        with torch.no_grad():
            checked = self._loss(slice(count, None)).nan_to_num(1e30, 1e30).item()
        self.trials[-1].training.append(total)
        self.trials[-1].validation.append(checked)
        if checked < self.best_loss:
            self.best_loss, self.unexported = checked, deepcopy(self.net)

    def _loss(self, rows: Tensor | slice) -> Tensor:
        miss, loss = self.y[rows] - self.net(self.x[rows])[:, 0], self.training_set.loss
        if not loss.qlike:
            return miss.square().mean()
        log_ratio = 2 * loss.spread * miss
        return torch.lerp(log_ratio.square() / 2, log_ratio.exp() - log_ratio - 1, loss.qlike).mean()

    def result(self, export: bool) -> TrainedNet:
        if export and self.unexported is not None:
            with _turn:
                self.content, self.export_error = exported(self.unexported, self.x)
            self.unexported = None
        return TrainedNet(tuple(self.trials), self.content, self.export_error)


def train(
    training_sets: Sequence[TrainingSet], search: Search, seed: int, watch: Watch, live: bool = False
) -> Training:
    """A net's result depends on its own training set and the seed alone. With `live`, `watch` gets nets to run."""
    # One thread is as fast on nets this small, and sums in the same order on any number of cores.
    torch.set_num_threads(1)
    trainers = [NetTrainer(training_set, search, seed) for training_set in training_sets]
    settings = list(product(search.units, search.rates))
    # An epoch's time is roughly a fixed part, plus a part that grows with the size.
    costs = [1 + (units / 64) ** 1.5 for units, _ in settings]
    due, spent, worked, stopped = 0.0, 0.0, 0.0, False
    for number, setting in enumerate(settings):
        for trainer in trainers:
            trainer.begin(*setting)
        for epoch in range(1, search.epochs + 1):
            if stopped or all(trainer.has_ended for trainer in trainers):
                break
            began = time.monotonic()
            for trainer in (trainer for trainer in trainers if not trainer.has_ended):
                trainer.epoch()
            spent, worked = spent + time.monotonic() - began, worked + costs[number]
            left = sum(costs[number:]) * search.epochs - costs[number] * epoch
            export = live and time.monotonic() > due
            nets = tuple(trainer.result(export) for trainer in trainers)
            due = time.monotonic() + SECONDS_BETWEEN_EXPORTS if export else due
            stopped = bool(
                watch(Training(nets, 1 - left / (sum(costs) * search.epochs), left * spent / worked))
            )
        if stopped:
            break
    if any(trainer.best_loss >= 1e30 for trainer in trainers):
        raise InputError(msg("Training ran away at every setting. Try a smaller learning rate."))
    return Training(tuple(trainer.result(export=True) for trainer in trainers), 1.0, 0.0, stopped)
