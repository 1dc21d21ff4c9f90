"""The draws of a run of the chains, for any objective: what they show, and running on until they show enough."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol, TypeVar

import numpy as np

from engine.estimate.mcmc import statistics
from engine.estimate.mcmc.chains import Runner, run_chains
from engine.estimate.mcmc.metropolis import LOGLIK
from engine.estimate.mcmc.target import Target
from engine.estimate.mcmc.traces import Sampling
from engine.estimate.method import FEWEST_DRAWS, Chain, Method
from engine.estimate.optimisation import Optimisation
from engine.message import msg
from engine.optimize.threads import Stopped
from engine.report import Cancelled, Floats, InputError, Progress, Step

MOST_RHAT, FEWEST_EFFECTIVE = 1.05, 100
"""For convergence, which an interval needs: with fewer, a 95% interval has under five draws outside it."""
ROUGH_RHAT, ROUGH_EFFECTIVE = 1.2, 20
"""For a mean and an SD: then the mean is good to about a fifth of the SD, and the SD to about a sixth of itself."""
AMPLE_EFFECTIVE = 400
"""Where a run of no given length ends, as Vehtari and others (2021) advise. Chains that have only just
converged may not yet have found all of the posterior."""
Ending = Literal["length", "converged", "limit", "stopped", "collapsed"]


D = TypeVar("D", bound="Draws")


class Maximum(Protocol):
    @property
    def outcome(self) -> str: ...

    @property
    def params(self) -> Mapping[str, float]: ...

    @property
    def std_errors(self) -> Mapping[str, float | None]: ...


@dataclass(frozen=True, eq=False)
class Draws:
    problem: Optimisation
    method: Method
    target: Target
    mle: Maximum
    chains: tuple[Chain, ...]

    @cached_property
    def iterations(self) -> int:
        """That every chain has finished."""
        return min(len(chain.rows) for chain in self.chains) - 1

    @property
    def limit(self) -> int:
        return self.method.lengths(self.problem.likelihood.size)[-1]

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
        theta = self.target.parameters(points, len(self.problem.names))
        return self._labelled(theta).reshape(len(self.chains), -1, theta.shape[1])

    def _labelled(self, theta: Floats) -> Floats:
        """For a model whose parts can change places from one draw to the next."""
        return theta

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

    def spaced(self, count: int) -> Floats:
        """Up to `count` draws, evenly spread over the chains."""
        flat = self.theta.reshape(-1, self.theta.shape[2])
        return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]


def run_to_the_end(draws: D, progress: Progress) -> D:
    """If `progress` asks to stop, the result has the draws so far."""
    method, target, chains = draws.method, draws.target, draws.chains
    size = len(target.names)
    tuning = (2 if method.name == "arwm" else size, size)
    if any(len(c.rows) < 1 or c.rows.shape[1] != size + 2 or c.tuning.shape != tuning for c in chains):
        raise InputError(msg("The saved chains do not belong to this model. Press Solve to start new ones."))
    for length in method.lengths(draws.problem.likelihood.size):
        if length >= draws.iterations:
            draws = _run_round(draws, length, progress)
            if draws.iterations < length or draws.ending != "stopped":
                break
    if draws.iterations < min(2 * FEWEST_DRAWS, method.length):
        raise Cancelled
    return draws


def _run_round(before: D, length: int, progress: Progress) -> D:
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
