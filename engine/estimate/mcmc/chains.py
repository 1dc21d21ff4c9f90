"""Starting, running and continuing Markov chains.

Random numbers come in blocks, each seeded by the seed, the chain and the block's number. So the draws do not
depend on threads, on the length of a call, or on whether a run was stopped and continued.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from engine.compiler.tape import evaluate, private
from engine.estimate.covariance import measure
from engine.estimate.mcmc import metropolis
from engine.estimate.mcmc.mixture import DEGREES, Mixture, fit_mixture, mixture_of
from engine.estimate.mcmc.target import Target
from engine.estimate.method import Chain, Method
from engine.estimate.optimisation import Optimisation
from engine.message import msg
from engine.optimize.threads import Pause, share, thread_count
from engine.report import Floats, InputError

BLOCK = 250
ROW_CALLS = 2_000_000
"""Rows times likelihoods in one compiled call: some tens of milliseconds."""
JUMP_SHARE = 0.5
"""Once there is a mixture: jumps cross between modes, and walks explore where the mixture fits badly."""
MIXTURE_POINTS = 9000
"""Some hundreds of draws for each component."""


class Runner:
    """One chain at work, with memory of its own."""

    def __init__(
        self, problem: Optimisation, target: Target, method: Method, number: int, chain: Chain
    ) -> None:
        self.method, self.number, self.done = method, number, len(chain.rows) - 1
        self.work, self.tape = problem.likelihood.new_calculation().work, private(target.tape)
        self.cells = problem.likelihood.size
        self.rows = np.pad(chain.rows, ((0, max(method.length - self.done, 0)), (0, 0)))
        self.tuning: Floats = chain.tuning.copy()
        self.size = len(target.names)
        self.scratch = np.zeros(self.rows.shape[1] + len(problem.names))
        self.singly = method.name == "arwm"
        self.aim = method.adaptation.target or (0.44 if self.singly or self.size == 1 else 0.25)
        self.inward, self.outward = map(private, target.unconstraining)
        self.mixture: Mixture | None = None

    @property
    def chain(self) -> Chain:
        return Chain(self.rows[: self.done + 1], self.tuning)

    def run(self, until: int, pause: Pause) -> None:
        most = max(ROW_CALLS // self.cells // (self.size if self.singly else 1), 1)
        while self.done < until:
            block, used = divmod(self.done, BLOCK)
            count = min(most, BLOCK - used, until - self.done)
            self._advance(
                np.random.default_rng([self.method.seed, self.number, block]), slice(used, used + count)
            )
            self.done += count
            if not self.singly and self.done % BLOCK == 0 and self.done <= self.method.tuned_until:
                self._learn()
            pause()

    def _advance(self, rng: np.random.Generator, part: slice) -> None:
        normals = rng.standard_normal((BLOCK, self.size))[part]
        chain = self.work, self.tape, self.rows[self.done :]
        if self.mixture is not None:
            places = np.zeros((2, self.size + len(self.mixture.weights) + 2))
            choices = _choices(rng, self.size)[part]
            metropolis.mixture_steps(
                *chain, self.mixture, self.inward, self.outward, normals, choices, self.scratch, places
            )
            return
        shared = (
            *chain,
            self.tuning,
            normals,
            -rng.standard_exponential((BLOCK, self.size))[part],
            self.scratch,
        )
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
                factor = np.linalg.cholesky((1 - trust) * proposal + trust * seen)
                self.tuning = np.ascontiguousarray(factor, float)
        rate = (moved[-BLOCK:].sum() + 0.5) / (len(moved[-BLOCK:]) + 1)
        self.tuning *= (rate / self.aim) ** (0.8 / (self.done // BLOCK) ** (self.method.adaptation.decay / 2))


def _choices(rng: np.random.Generator, size: int) -> Floats:
    """For a block of `mixture_steps`. A walk's length varies about the best for a normal posterior."""
    jump = rng.random(BLOCK) < JUMP_SHARE
    t_scale = np.sqrt(DEGREES / rng.chisquare(DEGREES, BLOCK))
    walk_scale = 2.38 / size**0.5 * rng.lognormal(-0.2, 0.4, BLOCK)
    return np.column_stack(
        [jump, np.where(jump, t_scale, walk_scale), rng.random(BLOCK), -rng.standard_exponential(BLOCK)]
    )


def run_chains(runners: Sequence[Runner], method: Method, pause: Pause) -> None:
    """To `method.length`. All chains wait for each other wherever the mixture is learnt anew."""
    for start, end in pairwise([0, *method.mixture_times, method.length]):
        if min(runner.done for runner in runners) < end:
            mixture = _learnt_mixture(runners, start, pause) if start else None
            for runner in runners:
                runner.mixture = mixture
            _run_level(runners, end, pause)


def _run_level(runners: Sequence[Runner], iterations: int, pause: Pause) -> None:
    """If there are more chains than threads they take turns, so that a Stop finds them about level."""
    stride = iterations if len(runners) <= thread_count() else 2 * BLOCK
    while (least := min(runner.done for runner in runners)) < iterations:
        until = min(least + stride, iterations)
        share(runners, lambda runner, _, check, until=until: runner.run(until, check), pause)  # type: ignore[misc]


def _learnt_mixture(runners: Sequence[Runner], done: int, pause: Pause) -> Mixture | None:
    """From all chains, so that each can reach a mode that another found. None if a chain is stuck."""
    at = np.linspace(done // 4, done, MIXTURE_POINTS // len(runners)).astype(int)
    points = np.vstack([runner.rows[at, : metropolis.LOGLIK] for runner in runners])
    coordinates = evaluate(runners[0].inward, points)[:, :-1]
    with suppress(np.linalg.LinAlgError):
        return fit_mixture(coordinates, pause) if np.isfinite(coordinates).all() else None
    return None


def load_mixture_kernel(problem: Optimisation, target: Target, chain: Chain) -> None:
    """Only a long run reaches it, and compiling it then would hold up the window."""
    runner = Runner(problem, target, Method("arwm-block"), 0, chain)
    runner.mixture = mixture_of(np.ones(1), np.zeros((1, runner.size)), np.eye(runner.size)[None])
    runner.run(runner.done + 1, lambda: None)


def first_chains(
    problem: Optimisation, target: Target, method: Method, mode: Floats, pause: Pause
) -> list[Chain]:
    """The first chain starts at the mode, or one at a time at the user's values; the others around the mode."""
    size, factor = len(target.names), _spread(problem, target, mode, pause)
    singly = method.name == "arwm"
    tuning = (
        np.array([[method.adaptation.first_variance] * size, [0.0] * size])
        if singly
        else factor * 2.38 / size**0.5
    )
    own = problem.feasible.nearest(problem.start) if singly and problem.has_user_start else None
    scratch, chains = np.zeros(len(mode)), []
    for number in range(method.chains):
        rng, centre = np.random.default_rng([method.seed, number, 0, 1]), target.point(mode)
        firsts = [target.point(theta) for theta in (own, mode) if theta is not None and number == 0]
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
                msg("No start for the chains satisfies both the priors and the constraints. Widen them.")
            )
    return chains


@np.errstate(all="ignore")
def _spread(problem: Optimisation, target: Target, mode: Floats, pause: Pause) -> Floats:
    """A factor of the posterior's covariance as the mode's Hessian suggests it, in the sampled terms."""
    feasible, centre, count = problem.feasible, target.point(mode), len(mode)
    shape = measure(problem, mode, np.diag(problem.likelihood.n / feasible.constraint_set.sizes**2), pause)
    steps = 1e-6 * np.maximum(np.abs(centre), 1e-3)
    moved = target.parameters(centre + np.diag(steps), count) - target.parameters(centre, count)
    jacobian = (moved / steps[:, None])[:, feasible.free]
    # Against a limit the posterior falls off with the gradient of ln L; in a flat direction, natural sizes hold it.
    precision = (
        (jacobian / shape.units) @ (shape.positive + np.diag(shape.gradient**2)) @ (jacobian / shape.units).T
    )
    precision += np.diag(10 / np.maximum(np.abs(centre), 1.0) ** 2)
    if not (np.isfinite(precision).all() and np.diag(precision).all()):
        return 0.01 * np.eye(len(centre))
    scale = 1 / np.sqrt(np.diag(precision))
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
    return np.ascontiguousarray(scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-9)))
