"""The search for the highest likelihood: local climbs from the user's start and from the program's own."""

import math
from dataclasses import dataclass, field

import numpy as np

from engine.estimate import starts
from engine.estimate.climb import CLIMBING, FRESH, climb
from engine.estimate.problem import Problem
from engine.estimate.region import Region
from engine.estimate.summary import path_chart
from engine.formula import layout
from engine.report import Chart, Floats, InputError, Progress, Step

SAME_PEAK = 0.01
"""Climbs that end this close in ln L count as agreeing."""
MOST_STEPS = 400
ROW_STEPS_PER_CALL = 1_000_000
"""Keeps a compiled call to some tens of milliseconds: Stop is only seen between calls."""


class Stopped(Exception):
    """The progress callback asked to stop."""


@dataclass(eq=False)
class Peak:
    """Where a climb is, and at last where it ended."""

    theta: Floats
    curvature: Floats
    loglik: float = -math.inf


@dataclass(frozen=True, eq=False)
class SoFar:
    """What a running search shows: its best values, and ln L at each step of every climb."""

    values: dict[str, float]
    loglik: float
    paths: tuple[Floats, ...]

    @property
    def chart(self) -> Chart:
        return path_chart(np.concatenate(self.paths))


@dataclass(eq=False)
class Search:
    problem: Problem
    progress: Progress
    peaks: list[Peak] = field(default_factory=list)
    path: list[Floats] = field(default_factory=list)
    from_user: Peak | None = None
    fraction: float = 0.0

    @property
    def best(self) -> Peak:
        return max(self.peaks, key=lambda peak: peak.loglik)

    def agreeing(self, loglik: float) -> int:
        return sum(abs(loglik - peak.loglik) < SAME_PEAK for peak in self.peaks)

    def report(self, stage: str = "Solving") -> None:
        best = self.best if self.peaks else None
        so_far = best and SoFar(self.problem.named(best.theta), best.loglik, tuple(self.path))
        if self.progress(Step(stage, self.fraction, so_far)):
            raise Stopped

    def ascend(
        self, peak: Peak, tolerance: float, status: int = CLIMBING, region: Region | None = None
    ) -> None:
        work, fences = self.problem.likelihood.work, (region or self.problem.region).fences
        steps = min(max(ROW_STEPS_PER_CALL // self.problem.likelihood.n, 1), MOST_STEPS)
        for _ in range(MOST_STEPS // steps):
            path = np.full(steps + 1, np.nan)
            status = climb(work, fences, peak.theta, peak.curvature, status, tolerance, path)
            self.path.append(path[~np.isnan(path)])
            peak.loglik = float(self.path[-1][-1])
            self.report()
            if status not in (FRESH, CLIMBING):
                return

    def start_from(self, theta: Floats) -> Peak:
        count = len(self.problem.region.free)
        self.peaks.append(peak := Peak(theta, np.zeros((count, count))))
        self.ascend(peak, 1e-5, FRESH)
        return peak

    def usable(self, points: Floats) -> list[Floats]:
        """The points, moved into the region, that have a likelihood; the highest first."""
        scored = []
        for theta in map(self.problem.region.nearest, points):
            if theta is not None and (value := self.problem.likelihood.value(theta)) > -math.inf:
                scored.append((value, theta))
            if self.problem.likelihood.n > ROW_STEPS_PER_CALL // 20:
                self.report()
        return [theta for _, theta in sorted(scored, key=lambda pair: -pair[0])]

    def run(self, seed: int) -> None:
        """Two distant starts, and many more unless those leave no doubt."""
        problem = self.problem
        if problem.model.start.keys() - problem.model.fix.keys():
            for theta in self.usable(problem.start[None]):
                self.from_user = self.start_from(theta)
        own = self.usable(starts.patterned(problem))
        first = [own.pop(0), own.pop(len(own) // 2)] if len(own) > 1 else []
        peaks = [self.start_from(theta) for theta in first]
        if not peaks or self._in_doubt(peaks):
            self._widen(own, np.random.default_rng(seed))

    def _in_doubt(self, peaks: list[Peak]) -> bool:
        """Other peaks come with short or weakly clustered series, outliers, limits and larger models."""
        problem, best = self.problem, self.best
        structure, likelihood = problem.structure, problem.likelihood
        if any(best.loglik - peak.loglik > SAME_PEAK for peak in peaks) or likelihood.n < 1000:
            return True
        if (structure.mean.ar and structure.mean.ma) or structure.equation.memory > 1:
            return True
        likelihood.value(best.theta)
        rows, work = likelihood.row_logliks(), likelihood.work
        clustering = likelihood.n * np.var(np.log(work.own[layout.VARIANCE, work.first : work.hi])) / 4
        return bool(
            clustering < 30 or rows.mean() - rows.min() > clustering / 4 or self._against_a_limit(best)
        )

    def _against_a_limit(self, peak: Peak) -> bool:
        return len(self.problem.region.touching(peak.theta)) > 0

    def _widen(self, rest: list[Floats], rng: np.random.Generator) -> None:
        problem, mean = self.problem, self.problem.structure.mean
        count = 10 + 2 * len(problem.region.free) + 16 * min(mean.ar, mean.ma, 2)
        points = [*rest, *self.usable(starts.scattered(problem, count, rng))]
        if not points and not self.peaks:
            points = self._last_resort(rng)
        for done, theta in enumerate(points):
            self.fraction = done / len(points)
            self.start_from(theta)

    def _last_resort(self, rng: np.random.Generator) -> list[Floats]:
        """Points of any size and sign, for a formula that the usual starts do not suit."""
        problem, region = self.problem, self.problem.region
        shape = (400, len(region.free))
        points = np.tile(problem.start, (shape[0], 1))
        signs = np.where(rng.random(shape) < 0.2, -1, 1)
        wild = region.fences.sizes * signs * 10 ** rng.uniform(-3, 1.5, shape)
        points[:, region.free] = np.where(rng.random(shape) < 0.7, wild, points[:, region.free])
        if found := self.usable(points):
            return found[:20]
        inside = next(
            (theta for theta in map(region.nearest, [problem.start, *points]) if theta is not None), None
        )
        if inside is None:
            raise region.contradiction([problem.start, *points[:20]])
        raise InputError(
            f"No start values give a likelihood: at the first tried, {problem.likelihood.fault(inside)}. "
            "Check the formula, its regressors and the fixed values, or give start values."
        )
