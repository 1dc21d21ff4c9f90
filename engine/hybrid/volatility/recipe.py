"""From days to a net's inputs, and from its output to a volatility: all that training settles but the weights."""

from dataclasses import dataclass

import numpy as np

from engine.hybrid.options import HybridOptions
from engine.hybrid.runtime import Runner
from engine.hybrid.scaling import Scaler, windows
from engine.hybrid.training.training_set import Loss, TrainingSet
from engine.hybrid.volatility.features import GARCH, PAST, WEEKDAYS, Days
from engine.message import msg
from engine.report import Floats, InputError

HAR_ROWS, _FEWEST_TO_LEARN, _FEWEST_TO_SCORE = 22, 60, 10
QLIKE_SHARE = 0.3
"""The squared error of logs aims low, which HMAE rewards and QLIKE punishes. This share keeps both in sight."""


@dataclass(frozen=True)
class Split:
    """Rows by time. The first ones only fill the windows."""

    training: slice
    validation: slice
    test: slice

    @staticmethod
    def of(count: int, options: HybridOptions) -> "Split":
        first = max(options.window, HAR_ROWS)
        middle, last = (
            count * (100 - share) // 100 for share in (options.validation + options.test, options.test)
        )
        if middle - first < _FEWEST_TO_LEARN or min(last - middle, count - last) < _FEWEST_TO_SCORE:
            raise InputError(
                msg(
                    "Only {count:,} rows have a target. A net needs {first} to train on, and {fewest_to_score} "
                    "each to validate and to test. Use more rows.",
                    count=count,
                    first=first + _FEWEST_TO_LEARN,
                    fewest_to_score=_FEWEST_TO_SCORE,
                )
            )
        return Split(slice(first, middle), slice(middle, last), slice(last, count))


@dataclass(frozen=True)
class Recipe:
    window: int
    inputs: tuple[Scaler, ...]
    output: Scaler
    floor: float
    """The smallest target above zero in the training rows. A net that is not in logs forecasts no lower."""

    @staticmethod
    def fitted(days: Days, names: tuple[str, ...], training: int, options: HybridOptions) -> "Recipe":
        known = days.target[:training]
        if np.count_nonzero(known) < training / 4 or not np.ptp(known):
            raise InputError(
                msg("The target is constant, or mostly zero, in the training rows. Choose another.")
            )
        floor = float(known[known > 0].min())
        floors = {PAST: floor, GARCH: 0.0} if options.extended else {}
        inputs = tuple(
            Scaler(name)
            if name in WEEKDAYS
            else Scaler.fitted(name, days.inputs[name][:training], floors.get(name))
            for name in names
        )
        return Recipe(options.window, inputs, Scaler.fitted("volatility", known, floors.get(PAST)), floor)

    def windows(self, days: Days) -> Floats:
        return windows(np.column_stack([s.scaled(days.inputs[s.name]) for s in self.inputs]), self.window)

    def training_set(self, days: Days, split: Split, cell: str, noisy: bool) -> TrainingSet:
        """`noisy` says that the target is the absolute return, whose logarithm says little."""
        rows, in_logs = slice(self.window, split.validation.stop), self.output.floor is not None
        x, y = np.ascontiguousarray(self.windows(days)[rows]), self.output.scaled(days.target[rows])
        loss = Loss(1.0 if noisy else QLIKE_SHARE, self.output.spread) if in_logs else Loss()
        return TrainingSet(x, y, split.training.stop - self.window, cell, loss, skip_connection=in_logs)

    def forecasts(self, days: Days, net: Runner, rows: slice = slice(None)) -> Floats:
        """For each of the days and the one after; NaN until the window is full, and outside `rows`."""
        inputs = self.windows(days)
        rows, found = slice(max(rows.start or 0, self.window), rows.stop), np.full(len(inputs), np.nan)
        least = self.floor * (self.output.floor is None)
        found[rows] = np.maximum(self.output.restored(net(inputs[rows])), least)
        return found
