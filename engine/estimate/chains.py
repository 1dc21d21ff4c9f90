"""Starting, running and continuing Markov chains.

Random numbers come in blocks, each seeded by the seed, the chain and the block's number. So the draws do not
depend on threads, on the length of a call, or on whether a run was stopped and continued.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from engine.estimate import metropolis
from engine.estimate.curvature import measure
from engine.estimate.method import Chain, Method
from engine.estimate.problem import Problem
from engine.estimate.target import Target
from engine.estimate.threads import Pause, Stopped, share, thread_count
from engine.formula.tape import private
from engine.model.likelihood import new_work
from engine.report import Floats, InputError

BLOCK = 250
ROW_CALLS = 2_000_000
"""Rows times likelihoods in one compiled call: some tens of milliseconds."""


class Runner:
    """One chain at work, with memory of its own."""

    def __init__(self, problem: Problem, target: Target, method: Method, number: int, chain: Chain) -> None:
        self.method, self.number, self.done = method, number, len(chain.rows) - 1
        self.work, self.tape = new_work(problem.structure, problem.data), private(target.tape)
        self.rows = np.vstack(
            [chain.rows, np.zeros((max(method.iterations - self.done, 0), chain.rows.shape[1]))]
        )
        self.tuning, self.size = chain.tuning.copy(), len(target.names)
        self.scratch = np.zeros(self.rows.shape[1] + len(problem.structure.names))
        self.singly = method.name == "arwm"
        self.aim = method.adaptation.target or (0.44 if self.singly or self.size == 1 else 0.25)

    @property
    def chain(self) -> Chain:
        return Chain(self.rows[: self.done + 1], self.tuning)

    def run(self, until: int, pause: Pause) -> None:
        most = max(ROW_CALLS // self.work.own.shape[1] // (self.size if self.singly else 1), 1)
        while self.done < until:
            block, used = divmod(self.done, BLOCK)
            count = min(most, BLOCK - used, until - self.done)
            rng = np.random.default_rng([self.method.seed, self.number, block])
            normals, logs = (
                rng.standard_normal((BLOCK, self.size)),
                -rng.standard_exponential((BLOCK, self.size)),
            )
            self._advance(normals[used : used + count], logs[used : used + count])
            self.done += count
            if not self.singly and self.done % BLOCK == 0 and self.done <= self.method.burn:
                self._learn()
            pause()

    def _advance(self, normals: Floats, logs: Floats) -> None:
        shared = self.work, self.tape, self.rows[self.done :], self.tuning, normals, logs, self.scratch
        if self.singly:
            rule = self.method.adaptation
            constants = float(self.aim), float(rule.decay), float(rule.floor), float(rule.ceiling)
            metropolis.single_steps(*shared, self.done, constants)
        else:
            metropolis.block_steps(*shared)

    def _learn(self) -> None:
        """Lean the proposal's shape toward the recent draws, and its size toward the target acceptance."""
        points = self.rows[self.done // 4 : self.done + 1, : self.size]
        moved = (np.diff(points, axis=0) != 0).any(axis=1)
        proposal = self.tuning @ self.tuning.T
        with suppress(np.linalg.LinAlgError):
            if (moves := int(moved.sum())) > 3 * self.size:
                seen = np.atleast_2d(np.cov(points.T))
                seen *= self.size / np.trace(np.linalg.solve(proposal, seen))
                trust = min(moves / (moves + 30 * self.size), 0.5)
                proposal = np.linalg.cholesky((1 - trust) * proposal + trust * seen)
                self.tuning = np.ascontiguousarray(proposal)
        rate = (moved[-BLOCK:].sum() + 0.5) / (len(moved[-BLOCK:]) + 1)
        self.tuning *= (rate / self.aim) ** (0.8 / (self.done // BLOCK) ** (self.method.adaptation.decay / 2))


def run_chains(runners: Sequence[Runner], iterations: int, pause: Pause) -> None:
    """If there are more chains than threads they take turns, so that a Stop finds them about level."""
    stride = iterations if len(runners) <= thread_count() else 2 * BLOCK
    with suppress(Stopped):
        while (least := min(runner.done for runner in runners)) < iterations:
            until = min(least + stride, iterations)
            share(runners, lambda runner, _, check, until=until: runner.run(until, check), pause)  # type: ignore[misc]


def first_chains(problem: Problem, target: Target, method: Method, peak: Floats, pause: Pause) -> list[Chain]:
    """The first chain starts at the peak, or one at a time at the user's values; the others around the peak."""
    size, factor = len(target.names), _spread(problem, target, peak, pause)
    singly = method.name == "arwm"
    tuning = (
        np.array([[method.adaptation.first_variance] * size, [0.0] * size])
        if singly
        else factor * 2.38 / size**0.5
    )
    own = problem.region.nearest(problem.start) if singly and problem.has_user_start else None
    scratch, chains = np.zeros(len(peak)), []
    for number in range(method.chains):
        rng, centre = np.random.default_rng([method.seed, number, 0, 1]), target.point(peak)
        firsts = [target.point(theta) for theta in (own, peak) if theta is not None and number == 0]
        around = (
            centre + reach * factor @ rng.standard_normal(size) for reach in np.geomspace(1.5, 0.01, 300)
        )
        for point in (*firsts, *around, centre):
            row = np.r_[point, 0.0, 0.0]
            if metropolis.assess(problem.likelihood.work, private(target.tape), row, scratch) > -math.inf:
                chains.append(Chain(row[None], tuning))
                break
        else:
            raise InputError(
                "No start for the chains satisfies both the priors and the constraints. Widen them."
            )
    return chains


@np.errstate(all="ignore")
def _spread(problem: Problem, target: Target, peak: Floats, pause: Pause) -> Floats:
    """A factor of the posterior's covariance as the peak's curvature suggests it, in the sampled terms."""
    region, centre, count = problem.region, target.point(peak), len(peak)
    shape = measure(problem, peak, np.diag(problem.likelihood.n / region.fences.sizes**2), pause)
    steps = 1e-6 * np.maximum(np.abs(centre), 1e-3)
    moved = target.parameters(centre + np.diag(steps), count) - target.parameters(centre, count)
    slopes = (moved / steps[:, None])[:, region.free]
    # Against a limit the posterior falls off with the slope of ln L; in a flat direction, natural sizes hold it.
    precision = (slopes / shape.units) @ (shape.positive + np.diag(shape.slope**2)) @ (slopes / shape.units).T
    precision += np.diag(10 / np.maximum(np.abs(centre), 1.0) ** 2)
    if not (np.isfinite(precision).all() and np.diag(precision).all()):
        return 0.01 * np.eye(len(centre))
    scale = 1 / np.sqrt(np.diag(precision))
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
    return np.ascontiguousarray(scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-9)))
