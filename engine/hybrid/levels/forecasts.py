"""Forecasts of a level by GLAR, ANN and GLARANN: each step of the procedure, and its result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.hybrid.levels.glar import Levels, Var, differenced, differences_needed, lag_scores, term_names
from engine.hybrid.levels.recipe import LevelRecipe
from engine.hybrid.options import GlarOptions
from engine.hybrid.runtime import Runner
from engine.hybrid.training.training_set import Nets, TrainingSet
from engine.message import msg
from engine.report import Floats, InputError

FEWEST_ROWS, VALIDATION_SHARE = 30, 0.2


@dataclass(frozen=True, eq=False)
class GlarProcedure:
    """Every choice is made on the rows before the test."""

    levels: Levels
    options: GlarOptions

    def __post_init__(self) -> None:
        count, k = self.levels.values.shape
        needed = max(FEWEST_ROWS, (self.options.lags or 1) * (k + 3) + 12)
        if count - self.options.test < needed:
            raise InputError(
                msg(
                    "There are {count:,} rows, and {test:,} are for the test. These lags need {needed} before "
                    "it. Use more rows, fewer test rows or fewer lags.",
                    count=count,
                    test=self.options.test,
                    needed=needed,
                )
            )

    @property
    def known(self) -> Floats:
        return self.levels.values[: -self.options.test]

    @property
    def test(self) -> slice:
        return slice(len(self.known), len(self.levels.values))

    @property
    def validation(self) -> slice:
        count = len(self.known)
        return slice(count - round(VALIDATION_SHARE * (count - self.differences - 2 * self.var.lags)), count)

    @cached_property
    def differences(self) -> int:
        given = self.options.differences
        return differences_needed(self.known) if given is None else given

    @cached_property
    def stationary(self) -> Floats:
        return differenced(self.known, self.differences)[self.differences :]

    @cached_property
    def lag_scores(self) -> dict[int, float]:
        return lag_scores(self.stationary)

    @cached_property
    def var(self) -> Var:
        lags = self.options.lags or min(self.lag_scores, key=self.lag_scores.__getitem__)
        return Var.fitted(self.stationary, lags, lags)

    @cached_property
    def coefficients(self) -> dict[str, float]:
        names = term_names(len(self.levels.names), self.var.lags)
        return dict(zip(names, self.var.coefficients[:, 0].tolist(), strict=True))

    @cached_property
    def recipes(self) -> dict[str, LevelRecipe]:
        lags, training = self.var.lags, self.known[: self.validation.start]
        joined = LevelRecipe(self.differences, lags, tuple(self.coefficients.values()))
        return {
            "glarann": joined.scaled_to(training, [f"residual{lag + 1}" for lag in range(lags)]),
            "ann": LevelRecipe(self.differences, lags).scaled_to(training, list(self.coefficients)[1:]),
        }

    @property
    def training_sets(self) -> list[TrainingSet]:
        return [recipe.training_set(self.known, self.validation.start) for recipe in self.recipes.values()]

    def forecasts(self, nets: Nets = ()) -> dict[str, Floats]:
        """One step ahead, for each row and the one after."""
        values = self.levels.values
        pairs = zip(self.recipes.items(), nets, strict=False)
        return {
            **{key: recipe.forecasts(values, Runner(net)) for (key, recipe), net in pairs},
            "glar": self.recipes["glarann"].linear(values),
            "random_walk": np.r_[np.nan, values[:, 0]],
        }
