"""What is asked of the trainer, and what it answers. Plain data, since they cross between processes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from engine.report import Floats

INPUT, OUTPUT = "inputs", "forecast"


@dataclass(frozen=True)
class Loss:
    """The squared error, mixed with a share of QLIKE. For that, a miss times `spread` must be one in ln volatility."""

    qlike: float = 0.0
    spread: float = 1.0

    def level(self, y: Floats) -> float:
        """About the best constant forecast of `y`."""
        in_variance = np.log(np.mean(np.exp(2 * self.spread * (y - y.mean())))) / (2 * self.spread)
        return float(y.mean() + self.qlike * in_variance)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The rows that one net may learn from, already scaled. Test rows are never among them."""

    x: Floats
    y: Floats
    training: int
    """The first rows; the rest validate."""
    cell: str = "dense"
    loss: Loss = Loss()
    skip_connection: bool = False
    """Whether a linear path goes around the net."""


@dataclass(eq=False)
class Trial:
    """One size at one learning rate, and its losses in each epoch."""

    units: int
    rate: float
    training: list[float] = field(default_factory=list)
    validation: list[float] = field(default_factory=list)

    @property
    def best_loss(self) -> float:
        return min(self.validation, default=np.inf)

    @property
    def best_epoch(self) -> int:
        return int(np.argmin(self.validation)) + 1


@dataclass(frozen=True, eq=False)
class TrainedNet:
    trials: tuple[Trial, ...]
    content: bytes
    """The best net so far, as ONNX."""
    export_error: float
    """The largest difference between its outputs and PyTorch's."""

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.best_loss)


@dataclass(frozen=True, eq=False)
class Training:
    nets: tuple[TrainedNet, ...]
    fraction: float
    seconds_left: float
    """If no run ends early."""
    stopped: bool = False

    @property
    def contents(self) -> "Nets":
        return tuple(net.content for net in self.nets)


Nets: TypeAlias = tuple[bytes, ...]
Watch: TypeAlias = Callable[[Training | None], bool | None]
"""Called often, with None when there is no news. Returning True asks to stop."""
