"""The factorial study: do regimes, the error distribution, or the net matter most to a volatility forecast?"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np

from engine.data.series import Series
from engine.hybrid.volatility.forecasts import Setup
from engine.hybrid.volatility.recipe import Split
from engine.message import msg
from engine.model.spec import Model
from engine.report import Floats, InputError, Report
from engine.study.factorial.report import factorial_report
from engine.study.options import REGIME_ERRORS, FactorialOptions
from engine.study.running.checkpoint import Result
from engine.study.running.runner import task_rng
from engine.study.running.worker import Task
from engine.study.simulate.compute import kurtosis, similarity

MOST_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class Path:
    y: Floats
    volatility: Floats
    regime: Floats
    redraws: int


def draw_path(options: FactorialOptions, seed: int, number: int) -> Path:
    """One variance, whose parameters follow the regime in force, with noise of its own. Returns are decimals."""
    rng = task_rng(seed, number)
    for redraws in range(MOST_REDRAWS):
        if (rows := _attempt(options, rng)) is not None:
            y, volatility, regime = np.array(rows).T.copy()
            return Path(y, volatility, regime, redraws)
    raise InputError(
        msg(
            "At these figures nearly every path passes a volatility of {ceiling:g}. Lower alpha, beta or "
            "the noise.",
            ceiling=options.ceiling,
        )
    )


def _attempt(options: FactorialOptions, rng: np.random.Generator) -> list[tuple[float, float, int]] | None:
    process, count = options.process, options.rows
    errors = [REGIME_ERRORS.draw(rng, {"nu": own.nu, "xi": own.xi}, count).tolist() for own in process]
    k = int(rng.random() > (1 - process[1].stay) / (2 - process[0].stay - process[1].stay))
    h = process[k].omega / max(1 - process[k].alpha - process[k].beta, 0.01)
    e, rows = math.sqrt(h), []
    for t, (chance, noise) in enumerate(zip(rng.random(count), rng.standard_normal(count), strict=True)):
        own = process[k]
        h = (own.omega + own.alpha * e * e + own.beta * h) * math.exp(
            min(own.noise * math.sqrt(h) * noise, 50)
        )
        if not 0 < h <= options.ceiling**2:
            return None
        e = math.sqrt(h) * errors[k][t]
        rows.append((e, math.sqrt(h), k + 1))
        k = k if chance < own.stay else 1 - k
    return rows


@dataclass(frozen=True, eq=False)
class Factorial:
    """For each series: a task for each GARCH model with its hybrid, and one for the plain net."""

    options: FactorialOptions
    seed: int
    real: Series | None = None

    def __post_init__(self) -> None:
        Split.of(self.options.rows, self.options.net)

    @property
    def models(self) -> list[Model | None]:
        pairs = product(self.options.regimes, self.options.dists)
        return [*(Model(self.options.mean, dist=dist, regimes=regimes) for regimes, dist in pairs), None]

    @property
    def settings(self) -> dict[str, Any]:
        return {"study": "factorial", "seed": self.seed, **asdict(self.options)}

    @property
    def count(self) -> int:
        return self.options.series * len(self.models)

    @property
    def seconds(self) -> float:
        net, search = self.options.net, self.options.net.search
        an_epoch = sum(
            0.0018 / search.batch + 3e-6 * net.window * (0.8 + (units / 60) ** 2) for units in search.units
        )
        slower = {"lstm": 1, "gru": 2.5, "bilstm": 2}[net.cell]
        training_rows = self.options.rows * (100 - net.validation - net.test) / 100
        return (
            3e-4 * self.options.rows + slower * training_rows * an_epoch * len(search.rates) * search.epochs
        )

    def tasks(self, finished: Collection[int]) -> Iterator[Task]:
        cells = enumerate(product(range(self.options.series), self.models))
        return ((i, _score, (self.options, self.seed, *cell)) for i, cell in cells if i not in finished)

    def report(self, results: Mapping[int, Result]) -> Report:
        each = len(self.models)
        begun = sorted({task // each for task in results})
        by_series = {n + 1: [results.get(n * each + j) for j in range(each)] for n in begun}
        paths = [self._described(draw_path(self.options, self.seed, number)) for number in begun]
        return factorial_report(self.options, by_series, paths, self.real and self.real.name or "")

    def _described(self, path: Path) -> dict[str, float]:
        found = {"redraws": path.redraws, "kurtosis": kurtosis(path.y)}
        if self.real is None:
            return found
        # No market moves a fifth in a usual row, so returns that large are in percent.
        return found | {
            "similarity": similarity(path.y, self.real.y / (100 if self.real.y.std() > 0.2 else 1))
        }


def _score(options: FactorialOptions, seed: int, number: int, model: Model | None) -> Result:
    """Test HMAE. All the nets of a series start from one seed, so that they differ only in their inputs."""
    from engine.hybrid.runtime import Runner
    from engine.hybrid.training.loop import train

    path, own_seed = draw_path(options, seed, number), int(task_rng(seed, number, 1).integers(2**31))
    index, net = np.arange(options.rows), options.net
    setup = Setup.of(
        model or Model(options.mean), Series("y", path.y, index + 1, index), path.volatility, net, own_seed
    )
    recipe, days, test = setup.recipes["hybrid" if model else "lstm"], setup.days, setup.split.test
    (trained,) = train(
        [recipe.training_set(days, setup.split, net.cell, False)], net.search, own_seed, lambda _: False
    ).nets
    return {
        "garch": setup.scores(setup.garch_forecasts, test)["hmae"],
        "net": setup.scores(recipe.forecasts(days, Runner(trained.content)), test)["hmae"],
        "converged": model is None or setup.fit.converged,
    }
