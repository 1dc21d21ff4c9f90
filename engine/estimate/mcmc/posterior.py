"""Bayesian estimation by adaptive random-walk Metropolis, and its result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.data.series import Series
from engine.estimate.mcmc.chains import first_chains
from engine.estimate.mcmc.draws import Draws, run_to_the_end
from engine.estimate.mcmc.priors import Prior, parse_prior
from engine.estimate.mcmc.target import Target, build_target
from engine.estimate.method import Chain, Method
from engine.estimate.mle.flaws import flaw_at
from engine.estimate.mle.maximise import evaluated_at, maximise
from engine.estimate.mle.result import Fit
from engine.estimate.problem import Problem, pose
from engine.estimate.regime_order import draws_in_order, interchangeable
from engine.message import msg
from engine.model.spec import Model
from engine.report import Cancelled, Floats, InputError, Progress, Step, quiet

_NEEDLES = ("filter not invertible", "needle", "not invertible")
"""The flaws at which ln L is a spike so narrow that a chain which began there might never leave."""
DERIVED_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Posterior(Draws):
    """docs/commands.md lists the attributes that programs may rely on."""

    problem: Problem
    mle: Fit
    relabelled: bool

    def _labelled(self, theta: Floats) -> Floats:
        return draws_in_order(self.problem, theta) if self.relabelled else theta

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
    relabel = problem.structure.regimes > 1 and interchangeable(problem) and _alike(problem, priors)
    return run_to_the_end(Posterior(problem, method, target, mle, chains, relabel), progress)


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
