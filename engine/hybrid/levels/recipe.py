"""From levels to a dense net's inputs, and from its output to a forecast of the next level."""

from dataclasses import dataclass, replace

import numpy as np

from engine.hybrid.levels.glar import carried, differenced, lagged
from engine.hybrid.runtime import Runner
from engine.hybrid.scaling import Scaler
from engine.hybrid.training.training_set import TrainingSet
from engine.report import Floats


@dataclass(frozen=True)
class LevelRecipe:
    """With GLAR's coefficients the net forecasts GLAR's error from its past errors. Without, it stands alone."""

    differences: int
    lags: int
    coefficients: tuple[float, ...] = ()
    inputs: tuple[Scaler, ...] = ()
    output: Scaler = Scaler("")

    @property
    def first_row(self) -> int:
        return self.differences + self.lags * (2 if self.coefficients else 1)

    def linear(self, values: Floats) -> Floats:
        """The forecast without the net, for each row and the one after."""
        known = carried(values[:, 0], self.differences)
        if not self.coefficients:
            return known
        past = lagged(differenced(values, self.differences), self.lags)
        return known + self.coefficients[0] + past @ np.array(self.coefficients[1:])

    def _inputs_and_target(self, values: Floats) -> tuple[Floats, Floats]:
        left = values[:, 0] - self.linear(values)[:-1]
        return lagged(
            left[:, None] if self.coefficients else differenced(values, self.differences), self.lags
        ), left

    def scaled_to(self, training: Floats, names: list[str]) -> "LevelRecipe":
        x, y = self._inputs_and_target(training)
        inputs = tuple(Scaler.fitted(name, column) for name, column in zip(names, x.T, strict=True))
        return replace(self, inputs=inputs, output=Scaler.fitted("residual" if self.coefficients else "y", y))

    def _scaled(self, values: Floats) -> tuple[Floats, Floats]:
        x, y = (part[self.first_row :] for part in self._inputs_and_target(values))
        columns = [scaler.scaled(column) for scaler, column in zip(self.inputs, x.T, strict=True)]
        return np.column_stack(columns), self.output.scaled(y)

    def training_set(self, known: Floats, training: int) -> TrainingSet:
        x, y = self._scaled(known)
        return TrainingSet(x[:-1], y, training - self.first_row)

    def forecasts(self, values: Floats, net: Runner) -> Floats:
        added = self.output.restored(net(self._scaled(values)[0]))
        return self.linear(values) + np.r_[np.full(self.first_row, np.nan), added]
