"""A new series from the Solver panel's model at its current values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.data.dataset import Column, Dataset, Understood, column_letter
from engine.data.series import Series
from engine.estimate.problem import pose
from engine.estimate.regime_order import in_order
from engine.message import msg, plain
from engine.model.assembly import check_generative
from engine.model.simulation import Simulated, first_variance_of, held_statistics, simulate
from engine.model.spec import Model
from engine.model.structure import Structure, measured_columns, structure_of
from engine.report import Floats, InputError, Note, listing
from engine.study.options import SimulateOptions
from engine.study.running.runner import task_rng

RETURN = msg("Simulated return")


@dataclass(frozen=True, eq=False)
class Process:
    """A model at its true values. It is small enough to send with each task."""

    model: Model
    values: dict[str, float]
    rows: int
    size: float
    """A typical return, to start from if the model has no long-run variance."""
    x: dict[str, Floats]
    mean_x: dict[str, Floats]
    held: tuple[float, ...] = ()
    """The column statistics that the model reads, as the user's data gave them."""

    @staticmethod
    def of(model: Model, data: Series, rows: int) -> "Process":
        problem = pose(model, data)
        check_generative(problem.structure)
        measured = measured_columns(problem.structure, data.x)
        if (data.x.keys() - measured or data.mean_x) and rows > len(data.y):
            raise InputError(
                msg("The regressors have only {count:,} rows. Simulate no more than that.", count=len(data.y))
            )
        if broken := [
            c for c in problem.feasible.broken(problem.start) if not problem.feasible.is_settled(c)
        ]:
            raise InputError(
                msg(
                    "The values break {broken}. Change them, or press Solve.",
                    broken=listing(c.text for c in broken),
                )
            )
        values, part = problem.named(in_order(problem, problem.start)), data.part(0, rows)
        size = float(np.sqrt(np.mean(data.y**2)))
        held = held_statistics(problem.structure, problem.vector(values), data)
        # Of a measured regressor only the mean is used, to start from.
        x = {name: np.resize(given, rows) for name, given in data.x.items()}
        return Process(replace(model, start={}), values, rows, size, x, dict(part.mean_x), held)

    @property
    def title(self) -> str:
        return structure_of(self.model, len(self.mean_x), len(self.x)).title

    def _setting(self) -> tuple[Structure, Floats, Series]:
        index = np.arange(self.rows)
        like = Series(RETURN, np.full(self.rows, self.size), index + 1, index, x=self.x, mean_x=self.mean_x)
        return (
            structure_of(self.model, len(self.mean_x), len(self.x)),
            np.array([*self.values.values()]),
            like,
        )

    @cached_property
    def _first_variance(self) -> float:
        """Once known it travels with each task, and spares the workers an import of SciPy."""
        return first_variance_of(*self._setting())

    def draw(self, rng: np.random.Generator) -> tuple[Series, Simulated]:
        structure, theta, like = self._setting()
        found = simulate(structure, theta, like, rng, self._first_variance, self.held)
        return replace(like, y=found.y, x={**like.x, **found.measured}), found


def similarity(simulated: Floats, real: Floats) -> float:
    """One less the Kolmogorov-Smirnov distance."""
    from scipy import stats

    return 1 - float(stats.ks_2samp(simulated, real, method="asymp").statistic)


def kurtosis(y: Floats) -> float:
    return float(np.mean(((y - y.mean()) / (y.std() or 1.0)) ** 4))


@dataclass(frozen=True, eq=False)
class Drawn:
    """One series of a process."""

    process: Process
    path: Simulated

    @classmethod
    def of(cls, model: Model, data: Series, options: SimulateOptions, seed: int) -> "Drawn":
        process = Process.of(model, data, options.rows or len(data.y))
        return cls(process, process.draw(task_rng(seed, options.draw - 1))[1])

    @property
    def title(self) -> str:
        return msg("Simulated from {title}", title=self.process.title)

    @property
    def columns(self) -> dict[str, Floats]:
        truth = {
            msg("True volatility"): np.sqrt(self.path.variance),
            msg("True regime"): 1.0 * self.path.regime,
        }
        return {**self.process.x, **self.process.mean_x, **self.path.measured, RETURN: self.path.y, **truth}


def simulated_dataset(title: str, columns: dict[str, Floats]) -> Dataset:
    made = tuple(
        Column(plain(name), column_letter(j), values) for j, (name, values) in enumerate(columns.items())
    )
    notes = (Note(msg("These data are simulated, not real. {title}.", title=title)),)
    return Dataset(
        msg("Simulated data"),
        made,
        np.arange(2, len(made[0].values) + 2),
        notes=notes,
        understood=Understood(1),
    )
