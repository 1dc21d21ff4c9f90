"""Trace charts: of chains that are still running, and of finished ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.estimate.mcmc.metropolis import LOGLIK
from engine.estimate.mcmc.target import Target
from engine.estimate.method import Chain
from engine.estimate.optimisation import Optimisation
from engine.message import msg
from engine.report import Chart, Floats, Ints, Trace

POINTS = 1000


def trace_chart(
    name: str, iterations: Sequence[Ints], draws: Sequence[Floats], acceptance: float | None
) -> Chart:
    pairs = enumerate(zip(iterations, draws, strict=True))
    traces = tuple(Trace(msg("Chain {number}", number=number + 1), x, y) for number, (x, y) in pairs)
    title = (
        msg("Trace") if acceptance is None else msg("Trace, {acceptance:.0%} accepted", acceptance=acceptance)
    )
    return Chart(title, msg("Iteration"), name, traces, subject=name)


@dataclass(frozen=True, eq=False)
class Sampling:
    """What running chains show. Nothing is worked out until it is looked at."""

    problem: Optimisation
    target: Target
    chains: Sequence[Chain]

    @cached_property
    def _thinned(self) -> tuple[list[Ints], list[Floats]]:
        at = [np.arange(0, len(chain.rows), len(chain.rows) // POINTS + 1) for chain in self.chains]
        count = len(self.problem.names)
        return at, [
            self.target.parameters(c.rows[i, :LOGLIK], count) for c, i in zip(self.chains, at, strict=True)
        ]

    @property
    def values(self) -> dict[str, float]:
        return self.problem.named(self._thinned[1][0][-1])

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        at, theta = self._thinned
        recent = np.vstack([np.diff(chain.rows[-2000:, :LOGLIK], axis=0) != 0 for chain in self.chains])
        return tuple(
            trace_chart(name, at, [t[:, self.problem.names.index(name)] for t in theta], float(rate))
            for name, rate in zip(self.target.names, recent.mean(axis=0), strict=True)
        )
