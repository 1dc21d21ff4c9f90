"""Running local climbs: in short calls that can be stopped, on several threads, keeping the best so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.compiler.runtime import Work
from engine.compiler.tape import private
from engine.estimate.evaluation import heights
from engine.estimate.feasible_set import Region
from engine.estimate.problem import Problem
from engine.estimate.reports.fit import path_chart
from engine.optimize.sqp import CLIMBING, FRESH, Fences, climb
from engine.optimize.threads import Pause, Stopped, share
from engine.report import Chart, Floats, Progress, Step

SAME_PEAK = 0.01
"""Climbs that end this close in ln L count as agreeing."""
USUAL_STEPS, MOST_STEPS = 12, 400
ROW_STEPS_PER_CALL = 1_000_000
"""Keeps a compiled call to some tens of milliseconds: Stop is only seen between calls."""


@dataclass(eq=False)
class Peak:
    """Where a climb is, and at last where it ended."""

    theta: Floats
    curvature: Floats
    loglik: float = -math.inf
    status: int = FRESH
    path: list[Floats] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SoFar:
    """What a running search shows: its best values, and ln L at each step of every climb."""

    values: dict[str, float]
    paths: list[Floats]

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        return (path_chart(np.concatenate(self.paths)),)


@dataclass(eq=False)
class Climbs:
    problem: Problem
    progress: Progress
    peaks: list[Peak] = field(default_factory=list)
    fraction: float = 0.0

    @property
    def best(self) -> Peak:
        return max(self.peaks, key=lambda peak: peak.loglik)

    @property
    def paths(self) -> list[Floats]:
        return [piece for peak in self.peaks for piece in peak.path]

    def agreeing(self, loglik: float, tolerance: float) -> int:
        return sum(abs(loglik - peak.loglik) < tolerance for peak in self.peaks)

    def report(self, stage: str = "Solving") -> None:
        paths = self.paths
        if self.progress(
            Step(stage, self.fraction, SoFar(self.problem.named(self.best.theta), paths) if paths else None)
        ):
            raise Stopped

    def begin(self, points: Sequence[Floats]) -> list[Peak]:
        count = len(self.problem.region.free)
        self.peaks += (peaks := [Peak(theta, np.zeros((count, count))) for theta in points])
        return peaks

    def ascend(
        self, peaks: Sequence[Peak], tolerance: float, steps: int = MOST_STEPS, region: Region | None = None
    ) -> None:
        """Take each climb on, until a step would add less than `tolerance` to ln L or `steps` are used."""
        fences = (region or self.problem.region).fences

        def one(peak: Peak, thread: int, pause: Pause) -> None:
            own = fences._replace(tape=private(fences.tape)) if thread else fences
            self._ascend(peak, self.problem.likelihood.work_of(thread), own, tolerance, steps, pause)
            self.fraction += (1 - self.fraction) / (2 * len(self.peaks))

        share(peaks, one, self.report, len(peaks) * USUAL_STEPS * self.problem.likelihood.seconds)

    def _ascend(
        self, peak: Peak, work: Work, fences: Fences, tolerance: float, steps: int, pause: Pause
    ) -> None:
        each = max(ROW_STEPS_PER_CALL // work.own.shape[1], 1)
        peak.status = FRESH if peak.status == FRESH else CLIMBING
        while steps > 0 and peak.status in (FRESH, CLIMBING):
            path, theta = np.full(min(each, steps) + 1, np.nan), peak.theta.copy()
            peak.status = climb(work, fences, theta, peak.curvature, peak.status, tolerance, path)
            path = path[~np.isnan(path)]
            peak.theta, peak.loglik = theta, float(path[-1])
            peak.path.append(path[bool(peak.path) :])
            steps -= each
            pause()

    def scored(self, points: Floats) -> list[tuple[float, Floats]]:
        """The points, moved into the region, that have a likelihood; the highest first."""
        inside = self.problem.region.inside(points)
        values = heights(self.problem.likelihood, inside, self._while_scoring).values.tolist()
        scored = [pair for pair in zip(values, inside, strict=True) if pair[0] > -math.inf]
        return sorted(scored, key=lambda pair: -pair[0])

    def _while_scoring(self) -> None:
        if self.problem.likelihood.n > ROW_STEPS_PER_CALL // 50:
            self.report()

    def usable(self, points: Floats) -> list[Floats]:
        return [theta for _, theta in self.scored(points)]
