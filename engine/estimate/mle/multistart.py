"""Running local searches: in short calls that can be stopped, on several threads, keeping the best so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from engine.compiler.runtime import Work
from engine.compiler.tape import private
from engine.estimate.charts import path_chart
from engine.estimate.evaluation import evaluate_at
from engine.estimate.feasible_set import FeasibleSet
from engine.estimate.optimisation import Optimisation
from engine.message import msg
from engine.optimize.sqp import FRESH, RUNNING, ConstraintSet, local_search
from engine.optimize.threads import Pause, Stopped, share
from engine.report import Chart, Floats, Progress, Step

P = TypeVar("P", bound=Optimisation)
SAME_OPTIMUM = 0.01
"""Searches that end this close in ln L count as agreeing."""
NEAR, CLOSE, THERE = 0.1, 3e-4, 1e-5
"""What a step may still add to ln L as a search comes to its optimum."""
USUAL_STEPS, MOST_STEPS = 12, 400
ROW_STEPS_PER_CALL = 1_000_000
"""Keeps a compiled call to some tens of milliseconds: Stop is only seen between calls."""


@dataclass(eq=False)
class LocalOptimum:
    """Where a search is, and at last where it ended."""

    theta: Floats
    hessian: Floats
    loglik: float = -math.inf
    status: int = FRESH
    path: list[Floats] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SoFar:
    """What a running search shows: its best values, and ln L at each step of every search."""

    values: dict[str, float]
    paths: list[Floats]

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        return (path_chart(np.concatenate(self.paths)),)


@dataclass(eq=False)
class Multistart(Generic[P]):
    problem: P
    progress: Progress
    optima: list[LocalOptimum] = field(default_factory=list)
    fraction: float = 0.0

    @property
    def best(self) -> LocalOptimum:
        return max(self.optima, key=lambda optimum: optimum.loglik)

    @property
    def paths(self) -> list[Floats]:
        return [piece for optimum in self.optima for piece in optimum.path]

    def agreeing(self, loglik: float, tolerance: float) -> int:
        return sum(abs(loglik - optimum.loglik) < tolerance for optimum in self.optima)

    def agreeing_with(self, theta: Floats, loglik: float) -> int:
        """Where ln L is not smooth, searches in the same basin end a little apart."""
        return self.agreeing(loglik, 0.5 if self.problem.roughness(theta).non_smooth else SAME_OPTIMUM)

    def report(self, stage: str = msg("Solving")) -> None:
        paths = self.paths
        if self.progress(
            Step(stage, self.fraction, SoFar(self.problem.named(self.best.theta), paths) if paths else None)
        ):
            raise Stopped

    def begin(self, points: Sequence[Floats]) -> list[LocalOptimum]:
        count = len(self.problem.feasible.free)
        self.optima += (optima := [LocalOptimum(theta, np.zeros((count, count))) for theta in points])
        return optima

    def run(
        self,
        optima: Sequence[LocalOptimum],
        tolerance: float,
        steps: int = MOST_STEPS,
        feasible: FeasibleSet | None = None,
    ) -> None:
        """Take each search on, until a step would add less than `tolerance` to ln L or `steps` are used."""
        constraint_set = (feasible or self.problem.feasible).constraint_set

        def one(optimum: LocalOptimum, thread: int, pause: Pause) -> None:
            own = constraint_set._replace(tape=private(constraint_set.tape)) if thread else constraint_set
            self._run(optimum, self.problem.likelihood.work_of(thread), own, tolerance, steps, pause)
            self.fraction += (1 - self.fraction) / (2 * len(self.optima))

        share(optima, one, self.report, len(optima) * USUAL_STEPS * self.problem.likelihood.seconds)

    def _run(
        self,
        optimum: LocalOptimum,
        work: Work,
        constraint_set: ConstraintSet,
        tolerance: float,
        steps: int,
        pause: Pause,
    ) -> None:
        each = max(ROW_STEPS_PER_CALL // self.problem.likelihood.size, 1)
        optimum.status = FRESH if optimum.status == FRESH else RUNNING
        while steps > 0 and optimum.status in (FRESH, RUNNING):
            path, theta = np.full(min(each, steps) + 1, np.nan), optimum.theta.copy()
            optimum.status = local_search(
                work, constraint_set, theta, optimum.hessian, optimum.status, tolerance, path
            )
            path = path[~np.isnan(path)]
            optimum.theta, optimum.loglik = theta, float(path[-1])
            optimum.path.append(path[bool(optimum.path) :])
            steps -= each
            pause()

    def settle(self, optima: list[LocalOptimum]) -> None:
        """A search that comes within a fraction of a standard error of the best optimum is taken to end there."""
        if not optima:
            return
        self.run(optima, NEAR)
        self.run([best := self.best], THERE)
        others = []
        for optimum in (optimum for optimum in optima if optimum is not best):
            apart = (optimum.theta - best.theta)[self.problem.feasible.free]
            if best.loglik - optimum.loglik < 2 * NEAR and apart @ best.hessian @ apart < 4 * NEAR:
                optimum.theta, optimum.hessian, optimum.loglik = (
                    best.theta.copy(),
                    best.hessian.copy(),
                    best.loglik,
                )
            else:
                others.append(optimum)
        if others:
            self.run(others, THERE)

    def scored(self, points: Floats) -> list[tuple[float, Floats]]:
        """The points, moved into the feasible set, that have a likelihood; the highest first."""
        inside = self.problem.feasible.inside(points)
        values = evaluate_at(self.problem.likelihood, inside, self._while_scoring).values.tolist()
        scored = [pair for pair in zip(values, inside, strict=True) if pair[0] > -math.inf]
        return sorted(scored, key=lambda pair: -pair[0])

    def _while_scoring(self) -> None:
        if self.problem.likelihood.n > ROW_STEPS_PER_CALL // 50:
            self.report()

    def usable(self, points: Floats) -> list[Floats]:
        return [theta for _, theta in self.scored(points)]
