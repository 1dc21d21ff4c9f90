"""One-step forecasts from a model that is refitted as its window moves. No return is seen before its forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.tails import Errors, Mixture, return_distribution, transform_inputs
from engine.compiler.calculation import Calculation
from engine.data.series import Series
from engine.estimate.mle.flaws import filter_diverges
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.multistart import MOST_STEPS, ROW_STEPS_PER_CALL
from engine.estimate.problem import Problem, pose
from engine.model.assembly import check_generative, variance_names
from engine.model.likelihood import calculation_of
from engine.model.regimes import places
from engine.model.spec import Model
from engine.model.structure import MEAN, structure_of
from engine.optimize.sqp import CONVERGED, FRESH, RUNNING, STUCK, local_search
from engine.report import Cancelled, Floats, InputError

ROWS_PER_SEARCH = 50
"""A refit climbs from the last values. This often, or ten times less with regimes, it searches afresh too."""


@dataclass(frozen=True, eq=False)
class Track:
    """Of the return itself, for each row after the first window; NaN where there was no forecast."""

    mean: Floats
    variance: Floats
    var: Floats
    es: Floats
    windows: int
    failed: int


class Roller:
    def __init__(self, model: Model, data: Series, window: int, options: BacktestOptions, seed: int) -> None:
        self.model, self.data, self.window, self.options, self.seed = model, data, window, options, seed
        self.structure = structure_of(model, len(data.mean_x), len(data.x))
        check_generative(self.structure)
        count, regimes = len(data.y) - window, self.structure.regimes
        self.means, self.points = np.full(count, np.nan), np.full((count, len(self.structure.names)), np.nan)
        self.weights, self.variances = np.ones((count, regimes)), np.full((count, regimes), np.nan)
        self.transforms = np.full((count, 1, len(transform_inputs(self.structure))), np.nan)
        self.theta: Floats | None = None
        self.problem: Problem | None = None
        self.done = self.windows = self.failed = self.next_search = 0

    def roll(self, stopped: Callable[[], bool | None]) -> None:
        """`stopped` is asked between short pieces of work."""
        for end in range(self.window, len(self.data.y), self.options.refit):
            begin, stop = (
                0 if self.options.expanding else end - self.window,
                min(end + self.options.refit, len(self.data.y)),
            )
            calculation = calculation_of(self.structure, self.data.part(begin, stop), end - begin)
            known = calculation.known_part()
            refitted = (end < self.next_search and self._local_search(known)) or self._search(
                begin, end, stopped
            )
            self.windows, self.failed = self.windows + 1, self.failed + (not refitted)
            if self.theta is not None:
                self._filter(calculation, self.theta, slice(end - self.window, stop - self.window))
            self.done = stop - self.window
            if stopped():
                raise Cancelled

    def _search(self, begin: int, end: int, stopped: Callable[[], bool | None]) -> bool:
        data, model = self.data.part(begin, end), self.model
        if self.theta is not None:
            model = replace(model, start=dict(zip(self.structure.names, self.theta.tolist(), strict=True)))
        try:
            fit = maximise(
                model,
                data,
                self.seed,
                lambda step: stopped(),
            )
        except InputError:
            return False
        if fit.outcome == "stopped":
            raise Cancelled
        if fit.converged:
            self.theta, self.problem, self.status = fit.theta, pose(self.model, data), FRESH
            self.hessian = np.zeros((len(self.problem.feasible.free),) * 2)
            self.next_search = end + ROWS_PER_SEARCH * (1 if self.structure.regimes == 1 else 10)
        return fit.converged

    def _local_search(self, known: Calculation) -> bool:
        assert self.problem is not None and self.theta is not None
        if not len(self.hessian):
            return True
        theta, path = (
            self.theta.copy(),
            np.full(min(ROW_STEPS_PER_CALL // self.problem.likelihood.size, MOST_STEPS) + 3, np.nan),
        )
        status = local_search(
            known.work, self.problem.feasible.constraint_set, theta, self.hessian, self.status, 1e-7, path
        )
        # A leap in ln L from one window to the next is a new state of affairs, or a collapse: search afresh.
        if (
            status not in (CONVERGED, STUCK)
            or np.nanmax(path) - path[0] > 20
            or filter_diverges(self.structure, known, theta)
        ):
            self.status = FRESH
            return False
        self.theta, self.status = theta, RUNNING
        return True

    def _filter(self, calculation: Calculation, theta: Floats, rows: slice) -> None:
        calculation.complete(theta)
        new = slice(rows.start - rows.stop, None)
        self.points[rows] = theta
        self.transforms[rows] = [calculation.numbers()[leaf] for leaf in transform_inputs(self.structure)]
        self.variances[rows] = np.transpose(
            [calculation.values(h)[new] for h in variance_names(self.structure)]
        )
        # Its own column: the return less its residual would carry a trace of the row itself.
        self.means[rows] = calculation.values(MEAN)[new]
        if self.structure.regimes > 1:
            self.weights[rows] = calculation.predicted()[:, :-1][:, new].T

    def track(self) -> Track:
        """As far as it has rolled."""
        rows, structure = slice(self.done), self.structure
        own = np.moveaxis(self.points[rows][:, places(structure)], 2, 0)
        with np.errstate(all="ignore"):
            weights = self.weights[rows] / self.weights[rows].sum(axis=1, keepdims=True)
            variances = np.where(
                (self.variances[rows] > 0) & (self.variances[rows] < np.inf), self.variances[rows], np.nan
            )
            errors = Errors.of(structure.dist, dict(zip(structure.single.names, own, strict=True)))
            modelled = Mixture(errors, weights, self.means[rows, None], np.sqrt(variances))
            returns = return_distribution(structure, modelled, self.transforms[rows])
            return Track(*returns.moments(), *returns.losses(self.options.level), self.windows, self.failed)
