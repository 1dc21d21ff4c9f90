"""Bayesian estimation by adaptive random-walk Metropolis, and its result."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from engine.data.series import Series
from engine.estimate.mcmc import statistics
from engine.estimate.mcmc.chains import Runner, first_chains, run_chains
from engine.estimate.mcmc.metropolis import LOGLIK
from engine.estimate.mcmc.priors import Prior, parse_prior
from engine.estimate.mcmc.target import Target, build_target
from engine.estimate.mcmc.traces import Sampling
from engine.estimate.method import FEWEST_DRAWS, Chain, Method
from engine.estimate.mle.flaws import flaw_at
from engine.estimate.mle.maximise import evaluated_at, maximise
from engine.estimate.mle.result import Fit
from engine.estimate.problem import Problem, pose
from engine.estimate.regime_order import draws_in_order, interchangeable
from engine.message import msg
from engine.model.spec import Model
from engine.optimize.threads import Stopped
from engine.report import Cancelled, Floats, InputError, Progress, Step, quiet

MOST_RHAT, FEWEST_EFFECTIVE = 1.05, 100
"""For convergence, which an interval needs: with fewer, a 95% interval has under five draws outside it."""
ROUGH_RHAT, ROUGH_EFFECTIVE = 1.2, 20
"""For a mean and an SD: then the mean is good to about a fifth of the SD, and the SD to about a sixth of itself."""
AMPLE_EFFECTIVE = 400
"""Where a run of no given length ends, as Vehtari and others (2021) advise. Chains that have only just
converged may not yet have found all of the posterior."""
_NEEDLES = ("erratic", "needle", "not invertible")
"""The flaws at which ln L is a spike so narrow that a chain which began there might never leave."""
DERIVED_DRAWS = 2000

Ending = Literal["length", "converged", "limit", "stopped", "collapsed"]


@dataclass(frozen=True, eq=False)
class Posterior:
    """docs/commands.md lists the attributes that programs may rely on."""

    problem: Problem
    method: Method
    target: Target
    priors: Mapping[str, Prior]
    mle: Fit
    chains: tuple[Chain, ...]
    relabelled: bool

    @cached_property
    def iterations(self) -> int:
        """That every chain has finished."""
        return min(len(chain.rows) for chain in self.chains) - 1

    @property
    def limit(self) -> int:
        return self.method.lengths(_work(self.problem))[-1]

    @property
    def ending(self) -> Ending:
        """Why the run is as long as it is."""
        if not self.method.until_converged:
            return "length" if self.iterations >= self.limit else "stopped"
        if self.iterations not in self.method.lengths():
            return "stopped"
        if self.mle.outcome == "collapsed":
            return "collapsed"
        if self._meets(MOST_RHAT, AMPLE_EFFECTIVE):
            return "converged"
        return "limit" if self.iterations >= self.limit else "stopped"

    @cached_property
    def burn(self) -> int:
        return self.method.as_run(self.iterations).burn

    @property
    def in_burn_in(self) -> bool:
        return (self.iterations - self.burn) // self.method.thin < FEWEST_DRAWS

    @cached_property
    def kept(self) -> slice:
        """The rows that count. Of a run stopped in its burn-in, the later half."""
        if self.in_burn_in:
            return slice(self.iterations // 2 + 1, self.iterations + 1, 1)
        return slice(self.burn + self.method.thin, self.iterations + 1, self.method.thin)

    @cached_property
    def theta(self) -> Floats:
        """All parameters, indexed [chain, draw, parameter]."""
        points = np.vstack([chain.rows[self.kept, :LOGLIK] for chain in self.chains])
        theta = self.target.parameters(points, len(self.problem.structure.names))
        theta = draws_in_order(self.problem, theta) if self.relabelled else theta
        return theta.reshape(len(self.chains), -1, theta.shape[1])

    @cached_property
    def logliks(self) -> Floats:
        return np.array([chain.rows[self.kept, LOGLIK] for chain in self.chains])

    @cached_property
    def by_chain(self) -> dict[str, Floats]:
        """Each parameter that is not fixed, with a row per chain."""
        feasible = self.problem.feasible
        found = {
            name: self.theta[:, :, j] for name, j in zip(feasible.free_names, feasible.free, strict=True)
        }
        settled = [name for name in self.target.tied if not np.ptp(found[name])]
        return {name: draws for name, draws in found.items() if name not in settled}

    def _each(self, statistic: Callable[[Floats], Any]) -> dict[str, Any]:
        return {name: statistic(draws) for name, draws in self.by_chain.items()}

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return self._each(np.ravel)

    @cached_property
    def mean(self) -> dict[str, float]:
        return self._each(lambda draws: float(draws.mean()) if self.has_moments else math.nan)

    @cached_property
    def sd(self) -> dict[str, float]:
        return self._each(lambda draws: float(draws.std(ddof=1)) if self.has_moments else math.nan)

    def _hpd(self, level: float) -> dict[str, tuple[float, float]]:
        return self._each(lambda draws: statistics.hpd(draws, level) if self.converged else (math.nan,) * 2)

    @cached_property
    def hpd95(self) -> dict[str, tuple[float, float]]:
        return self._hpd(0.95)

    @cached_property
    def hpd99(self) -> dict[str, tuple[float, float]]:
        return self._hpd(0.99)

    @cached_property
    def iact(self) -> dict[str, float]:
        return self._each(statistics.iact)

    @cached_property
    def ess(self) -> dict[str, float]:
        return {name: self.logliks.size / time for name, time in self.iact.items()}

    @cached_property
    def rhat(self) -> dict[str, float]:
        return self._each(statistics.rhat)

    @cached_property
    def acceptance(self) -> dict[str, float | None]:
        """After the burn-in. None for a parameter that an equality ties to others."""
        span = slice(self.kept.start - self.kept.step, self.kept.stop)
        rates = np.mean(
            [np.diff(chain.rows[span, :LOGLIK], axis=0) != 0 for chain in self.chains], axis=(0, 1)
        )
        return dict.fromkeys(self.by_chain) | dict(zip(self.target.names, rates.tolist(), strict=True))

    def short_of(self, rhat: float, effective: float) -> list[str]:
        return [n for n in self.by_chain if not (self.rhat[n] <= rhat and self.ess[n] >= effective)]

    def _meets(self, rhat: float, effective: float) -> bool:
        return not (self.in_burn_in or self.mle.outcome == "collapsed" or self.short_of(rhat, effective))

    @property
    def has_moments(self) -> bool:
        """Whether the draws support means and SDs. One stuck parameter can mislead about all the others."""
        return self._meets(ROUGH_RHAT, ROUGH_EFFECTIVE)

    @property
    def converged(self) -> bool:
        """Whether they also support intervals and DIC."""
        return self._meets(MOST_RHAT, FEWEST_EFFECTIVE)

    @cached_property
    def at_mean(self) -> Fit | None:
        """None if the mean of the draws has no likelihood, as can happen between two modes."""
        fixed = self.problem.feasible.fixed
        theta = self.problem.vector(self.problem.named(self.theta.mean(axis=(0, 1))) | dict(fixed))
        return evaluated_at(self.problem, theta) if self.problem.likelihood.value(theta) > -np.inf else None

    @cached_property
    def at_best(self) -> Fit:
        return evaluated_at(
            self.problem, self.theta[np.unravel_index(self.logliks.argmax(), self.logliks.shape)]
        )

    @property
    def dic(self) -> float | None:
        if self.at_mean is None or not self.converged:
            return None
        return float(2 * self.at_mean.loglik - 4 * self.logliks.mean())

    @cached_property
    def derived(self) -> dict[str, Floats]:
        """The values that the model's lines work out, on a spread of the draws."""
        if not self.problem.structure.equation.derived:
            return {}
        found = [self.problem.likelihood.derived(theta) for theta in self.spaced(DERIVED_DRAWS)]
        return {name: np.array([each[name] for each in found]) for name in found[0]}

    def spaced(self, count: int) -> Floats:
        """Up to `count` draws, evenly spread over the chains."""
        flat = self.theta.reshape(-1, self.theta.shape[2])
        return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]


def sample_posterior(
    model: Model, data: Series, method: Method, progress: Progress = quiet, resume: Sequence[Chain] = ()
) -> Posterior:
    """If `progress` asks to stop, the result has the draws so far. `resume` continues earlier chains."""
    plain = pose(model, data)
    priors = {
        n: parse_prior(text) for n, text in plain.structure.spread(method.priors, msg("A prior")).items()
    }
    priors = {name: prior for name, prior in priors.items() if name not in plain.feasible.fixed}
    limits = [text for name, prior in priors.items() for text in prior.limits(name)]
    problem = pose(replace(model, constraints=(*model.constraints, *limits)), data)
    target = build_target(problem, priors)
    if not target.names:
        raise InputError(
            msg(
                "Every parameter is fixed, so there is nothing to sample. Free one, or use maximum likelihood."
            )
        )
    mle = _maximised(model, data, method, progress)
    mode = (
        _maximised(problem.model, data, method, progress)
        if problem.feasible.broken(mle.theta) and limits
        else mle
    )
    chains = tuple(resume) or _started(problem, target, method, mode, progress)
    size = len(target.names)
    tuning = (2 if method.name == "arwm" else size, size)
    if any(len(c.rows) < 1 or c.rows.shape[1] != size + 2 or c.tuning.shape != tuning for c in chains):
        raise InputError(msg("The saved chains do not belong to this model. Press Solve to start new ones."))
    relabel = problem.structure.regimes > 1 and interchangeable(problem) and _alike(problem, priors)
    posterior = Posterior(problem, method, target, priors, mle, chains, relabel)
    for length in method.lengths(_work(problem)):
        if length >= posterior.iterations:
            posterior = _run_round(posterior, length, progress)
            if posterior.iterations < length or posterior.ending != "stopped":
                break
    if posterior.iterations < min(2 * FEWEST_DRAWS, method.length):
        raise Cancelled
    return posterior


def _work(problem: Problem) -> int:
    return len(problem.data.y) * problem.structure.regimes


def _started(
    problem: Problem, target: Target, method: Method, mode: Fit, progress: Progress
) -> tuple[Chain, ...]:
    def pause() -> None:
        if progress(Step(msg("Sampling"), 0.0)):
            raise Cancelled

    if problem.has_user_start and _starts_on_needle(problem):
        problem = pose(replace(problem.model, start={}), problem.data)
    plausible = problem.feasible.nearest(problem.start) if mode.outcome in _NEEDLES else None
    return tuple(first_chains(problem, target, method, mode.theta if plausible is None else plausible, pause))


def _starts_on_needle(problem: Problem) -> bool:
    """As after a fit that ended on one, since Solve leaves its answer in the parameter cells."""
    start = problem.feasible.nearest(problem.start)
    if start is None or problem.likelihood.value(start) == -math.inf:
        return False
    return flaw_at(problem, start) in _NEEDLES


def _run_round(before: Posterior, length: int, progress: Progress) -> Posterior:
    """Until the chains have `length` iterations, or `progress` asks to stop."""
    problem, target, method = before.problem, before.target, before.method
    run = method.as_run(length)
    runners = [Runner(problem, target, run, number, chain) for number, chain in enumerate(before.chains)]
    stage, first = msg("Sampling"), 0
    if length > method.length:
        stage = msg(
            "Sampling on to {length:,} iterations of at most {limit:,}", length=length, limit=before.limit
        )
        first = length // 2

    def pause() -> None:
        done = [runner.done for runner in runners]
        fraction = (sum(done) / len(done) - first) / (length - first)
        shown = Sampling(problem, target, [runner.chain for runner in runners]) if any(done) else None
        # Chains that end just where a round does would pass for a finished run.
        if progress(Step(stage, fraction, shown)) and min(done) not in method.lengths():
            raise Stopped

    with suppress(Stopped):
        run_chains(runners, run, pause)
    return replace(before, chains=tuple(runner.chain for runner in runners))


def _maximised(model: Model, data: Series, method: Method, progress: Progress) -> Fit:
    fit = maximise(model, data, method.seed, progress)
    if fit.outcome == "stopped":
        raise Cancelled
    return fit


def _alike(problem: Problem, priors: Mapping[str, Prior]) -> bool:
    """Whether the priors treat all regimes the same."""
    structure = problem.structure
    groups = [structure.everywhere(name) for name in structure.own_names]
    groups.append([f"p_{k + 1}{k + 1}" for k in range(structure.regimes)])
    covered = {name for group in groups for name in group}.union(structure.mean_names)
    return covered.issuperset(priors) and all(
        len({priors.get(name) for name in group}) == 1 for group in groups
    )
