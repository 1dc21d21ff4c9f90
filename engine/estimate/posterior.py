"""Bayesian estimation by adaptive random-walk Metropolis, and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.data.series import Series
from engine.estimate import draws as statistics
from engine.estimate.chains import Runner, first_chains, run_chains
from engine.estimate.labels import draws_in_order, interchangeable
from engine.estimate.method import FEWEST_DRAWS, Chain, Method
from engine.estimate.metropolis import LOGLIK
from engine.estimate.mle import evaluated_at, maximise
from engine.estimate.priors import Prior, parse_prior
from engine.estimate.problem import Problem, pose
from engine.estimate.result import Fit
from engine.estimate.target import Target, build_target
from engine.estimate.threads import Stopped
from engine.estimate.traces import Sampling
from engine.model.spec import Model
from engine.report import Cancelled, Floats, InputError, Progress, Step, quiet

MOST_RHAT, FEWEST_EFFECTIVE = 1.05, 100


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
    def in_burn_in(self) -> bool:
        return (self.iterations - self.method.burn) // self.method.thin < FEWEST_DRAWS

    @cached_property
    def kept(self) -> slice:
        """The rows that count. Of a run stopped in its burn-in, the later half."""
        if self.in_burn_in:
            return slice(self.iterations // 2 + 1, self.iterations + 1, 1)
        return slice(self.method.burn + self.method.thin, self.iterations + 1, self.method.thin)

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
        region = self.problem.region
        found = {name: self.theta[:, :, j] for name, j in zip(region.free_names, region.free, strict=True)}
        settled = [name for name in self.target.tied if not np.ptp(found[name])]
        return {name: draws for name, draws in found.items() if name not in settled}

    def _each(self, statistic: Callable[[Floats], Any]) -> dict[str, Any]:
        return {name: statistic(draws) for name, draws in self.by_chain.items()}

    @property
    def draws(self) -> dict[str, Floats]:
        return self._each(np.ravel)

    @cached_property
    def mean(self) -> dict[str, float]:
        return self._each(lambda draws: float(draws.mean()))

    @cached_property
    def sd(self) -> dict[str, float]:
        return self._each(lambda draws: float(draws.std(ddof=1)))

    @cached_property
    def hpd95(self) -> dict[str, tuple[float, float]]:
        return self._each(lambda draws: statistics.hpd(draws, 0.95))

    @cached_property
    def hpd99(self) -> dict[str, tuple[float, float]]:
        return self._each(lambda draws: statistics.hpd(draws, 0.99))

    @cached_property
    def iact(self) -> dict[str, float]:
        return self._each(statistics.iact)

    @cached_property
    def ess(self) -> dict[str, float]:
        return {name: self.logliks.size / time for name, time in self.iact.items()}

    @cached_property
    def rhat(self) -> dict[str, float]:
        return self._each(statistics.split_rhat)

    @cached_property
    def acceptance(self) -> dict[str, float | None]:
        """After the burn-in. None for a parameter that an equality ties to others."""
        span = slice(self.kept.start - self.kept.step, self.kept.stop)
        rates = np.mean(
            [np.diff(chain.rows[span, :LOGLIK], axis=0) != 0 for chain in self.chains], axis=(0, 1)
        )
        return dict.fromkeys(self.by_chain) | dict(zip(self.target.names, rates.tolist(), strict=True))

    @property
    def unsettled(self) -> list[str]:
        return [
            n for n in self.by_chain if not (self.rhat[n] <= MOST_RHAT and self.ess[n] >= FEWEST_EFFECTIVE)
        ]

    @property
    def converged(self) -> bool:
        return not (self.in_burn_in or self.unsettled or self.mle.outcome == "collapsed")

    @cached_property
    def at_mean(self) -> Fit | None:
        """None if the mean of the draws has no likelihood, as can happen between two peaks."""
        fixed = self.problem.region.fixed
        theta = self.problem.vector(self.problem.named(self.theta.mean(axis=(0, 1))) | dict(fixed))
        return evaluated_at(self.problem, theta) if self.problem.likelihood.value(theta) > -np.inf else None

    @cached_property
    def at_best(self) -> Fit:
        return evaluated_at(
            self.problem, self.theta[np.unravel_index(self.logliks.argmax(), self.logliks.shape)]
        )

    @property
    def dic(self) -> float | None:
        return None if self.at_mean is None else float(2 * self.at_mean.loglik - 4 * self.logliks.mean())

    def spaced(self, count: int) -> Floats:
        """Up to `count` draws, evenly spread over the chains."""
        flat = self.theta.reshape(-1, self.theta.shape[2])
        return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]

    @property
    def notes(self) -> list[str]:
        from engine.estimate.posterior_report import posterior_notes

        return [note.text for note in posterior_notes(self)]


def sample_posterior(
    model: Model, data: Series, method: Method, progress: Progress = quiet, resume: Sequence[Chain] = ()
) -> Posterior:
    """If `progress` asks to stop, the result has the draws so far. `resume` continues earlier chains."""
    plain = pose(model, data)
    priors = {n: parse_prior(text) for n, text in plain.structure.spread(method.priors, "A prior").items()}
    priors = {name: prior for name, prior in priors.items() if name not in plain.region.fixed}
    limits = [text for name, prior in priors.items() for text in prior.limits(name)]
    problem = pose(replace(model, constraints=(*model.constraints, *limits)), data)
    target = build_target(problem, priors)
    if not target.names:
        raise InputError(
            "Every parameter is fixed, so there is nothing to sample. Free one, or use maximum likelihood."
        )
    mle = _peak(model, data, method, progress)
    runners: list[Runner] = []

    def pause() -> None:
        done = sum(runner.done for runner in runners) / (method.chains * method.iterations)
        if progress(
            Step("Sampling", done, Sampling(problem, target, [r.chain for r in runners]) if done else None)
        ):
            raise Stopped

    peak = (
        _peak(problem.model, data, method, progress) if problem.region.broken(mle.theta) and limits else mle
    )
    # A chain that began on a needle would never leave it.
    plausible = problem.region.nearest(problem.start) if peak.outcome == "erratic" else None
    try:
        centre = peak.theta if plausible is None else plausible
        chains = resume or first_chains(problem, target, method, centre, pause)
    except Stopped:
        raise Cancelled from None
    size = len(target.names)
    tuning = (2 if method.name == "arwm" else size, size)
    if any(len(c.rows) < 1 or c.rows.shape[1] != size + 2 or c.tuning.shape != tuning for c in chains):
        raise InputError("The saved chains do not belong to this model. Press Solve to start new ones.")
    runners += [Runner(problem, target, method, number, chain) for number, chain in enumerate(chains)]
    run_chains(runners, method.iterations, pause)
    if min(runner.done for runner in runners) < min(2 * FEWEST_DRAWS, method.iterations):
        raise Cancelled
    relabel = problem.structure.regimes > 1 and interchangeable(problem) and _alike(problem, priors)
    return Posterior(problem, method, target, priors, mle, tuple(runner.chain for runner in runners), relabel)


def _peak(model: Model, data: Series, method: Method, progress: Progress) -> Fit:
    fit = maximise(model, data, method.seed, progress)
    if fit.outcome == "stopped":
        raise Cancelled
    return fit


def _alike(problem: Problem, priors: Mapping[str, Prior]) -> bool:
    """Whether the priors treat all regimes the same."""
    structure = problem.structure
    groups = [structure.everywhere(name) for name in structure.own_names]
    groups.append([f"p_{k + 1}{k + 1}" for k in range(structure.regimes)])
    covered = {name for group in groups for name in group}.union(structure.mean.terms)
    return covered.issuperset(priors) and all(
        len({priors.get(name) for name in group}) == 1 for group in groups
    )
