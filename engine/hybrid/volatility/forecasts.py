"""The (MS)GARCH-LSTM: from a series and its target to two trained nets, and every method's forecasts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analysis.losses import means, volatility_losses
from engine.data.series import Series
from engine.estimate.mle.result import Fit
from engine.hybrid.options import HybridOptions
from engine.hybrid.runtime import Runner
from engine.hybrid.training.process import train_in_child
from engine.hybrid.training.training_set import Nets, Training, Watch
from engine.hybrid.volatility.benchmarks import simple_forecasts
from engine.hybrid.volatility.features import GARCH, PAST, Days, days_of, extra_inputs
from engine.hybrid.volatility.garch_part import fit_to_training, frozen
from engine.hybrid.volatility.recipe import Recipe, Split
from engine.model.spec import Model
from engine.report import Floats, Progress, quiet


@dataclass(frozen=True, eq=False)
class Setup:
    """All that is settled before the nets train."""

    options: HybridOptions
    fit: Fit
    days: Days
    split: Split
    extras: tuple[str, ...]

    @staticmethod
    def of(
        model: Model,
        data: Series,
        target: Floats,
        options: HybridOptions,
        seed: int,
        progress: Progress = quiet,
    ) -> "Setup":
        at = np.flatnonzero(np.isfinite(target))
        split = Split.of(len(at), options)
        fit = fit_to_training(model, data, at[split.training.stop - 1] + 1, seed, progress)
        days = days_of(data, target, frozen(fit))
        return Setup(
            options, fit, days, split, extra_inputs(days, split.training.stop) if options.extended else ()
        )

    @cached_property
    def recipes(self) -> dict[str, Recipe]:
        inputs = {"hybrid": (PAST, GARCH, *self.extras), "lstm": (PAST, *self.extras)}
        count = self.split.training.stop
        return {key: Recipe.fitted(self.days, names, count, self.options) for key, names in inputs.items()}

    @property
    def garch_forecasts(self) -> Floats:
        return self.days.inputs[GARCH]

    def net_forecasts(self, nets: Nets, rows: slice = slice(None)) -> dict[str, Floats]:
        pairs = zip(self.recipes.items(), nets, strict=True)
        return {key: recipe.forecasts(self.days, Runner(net), rows) for (key, recipe), net in pairs}

    def scores(self, forecast: Floats, rows: slice) -> dict[str, float]:
        return means(volatility_losses(forecast[rows], self.days.target[rows]))


def train_hybrid(setup: Setup, noisy: bool, seed: int, watch: Watch) -> tuple[Training, dict[str, Floats]]:
    """`noisy` says that the target is the absolute return."""
    options, days, split = setup.options, setup.days, setup.split
    training_sets = [
        recipe.training_set(days, split, options.cell, noisy) for recipe in setup.recipes.values()
    ]
    training = train_in_child(training_sets, options.search, seed, watch)
    simple = simple_forecasts(days, split, setup.extras, setup.recipes["hybrid"].floor)
    return training, setup.net_forecasts(training.contents) | simple
