"""How a model is to be estimated, and where a sampler has got to."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from engine.message import msg
from engine.options import Options, option
from engine.report import Floats, InputError, listing

METHODS = {
    "mle": msg("Maximum likelihood"),
    "arwm-block": msg("Bayesian: ARWM, block"),
    "arwm": msg("Bayesian: ARWM, as published"),
}
MOST_CHAINS, MOST_ITERATIONS, FEWEST_DRAWS = 16, 10_000_000, 20
FIRST_ROUND = 15_000
"""The iterations of a run whose length is not given. The block sampler doubles them until it converges."""
MOST_DOUBLINGS = 4
"""Beyond 240,000 iterations a project and its export grow unwieldy."""
MOST_WORK = 4e9
"""Chains x iterations x rows x regimes that a run may reach unasked: a minute or two of one core."""
FIT_TWELFTHS = (6, 7, 8)
"""A further round is the second half of its run. It fits the mixture at these twelfths; the last ends the burn-in."""


@dataclass(frozen=True)
class Adaptation(Options):
    """The constants of the samplers' tuning. Variances are those of parameters scaled to percent returns."""

    first_variance: float = option(
        msg("First proposal variance"),
        msg("For the published sampler. Published: 0.005."),
        default=0.005,
        above=0,
        flag=None,
    )
    floor: float = option(
        msg("Lowest proposal variance"),
        msg("For the published sampler. The published 1e-5 is too wide for omega."),
        default=1e-12,
        above=0,
        flag=None,
    )
    ceiling: float = option(
        msg("Highest proposal variance"),
        msg("For the published sampler. Published: 10."),
        default=10.0,
        above=0,
        flag=None,
    )
    decay: float = option(
        msg("Decay"),
        msg("How fast the tuning dies away. Published: 0.6."),
        default=0.6,
        above=0,
        high=1,
        flag=None,
    )
    target: float | None = option(
        msg("Target acceptance"),
        msg("Leave it empty for 0.44 as published, and 0.25 in a block."),
        default=None,
        unset=msg("default"),
        above=0,
        below=1,
        flag=None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.floor > self.ceiling:
            raise InputError(
                msg("The proposal variances must be above 0, with the floor no higher than the ceiling.")
            )


@dataclass(frozen=True)
class Method(Options):
    name: str = "mle"
    seed: int = option(
        msg("Seed"),
        msg("It decides the random numbers. The same seed gives the same result."),
        default=0,
        low=0,
        most=2**31 - 1,
        flag=None,  # Commands that take no method have it too.
    )
    iterations: int | None = option(
        msg("Iterations"),
        msg("Of each chain, the burn-in included. By default the block sampler goes on until it converges."),
        default=None,
        low=1,
    )
    """A number is kept exactly; for None, see `lengths`."""
    burn: int = option(msg("Burn-in"), msg("The first iterations, which are dropped."), default=5_000, low=0)
    thin: int = option(
        msg("Thinning"),
        msg("Keep one draw in this many. It saves space, and adds no accuracy."),
        default=1,
        low=1,
        most=10_000,
    )
    chains: int = option(
        msg("Chains"),
        msg("Separate runs from different starts. They must agree."),
        default=2,
        low=1,
        high=MOST_CHAINS,
    )
    priors: Mapping[str, str] = field(default_factory=dict)
    adaptation: Adaptation = field(default_factory=Adaptation)

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(
                msg(
                    "There is no method '{name}'. Choose from {methods}.",
                    name=self.name,
                    methods=listing(METHODS),
                )
            )
        if self.name != "arwm-block" and self.iterations == FIRST_ROUND:
            # Here it is just the default, which older files spell out. It must not bind the block sampler later.
            object.__setattr__(self, "iterations", None)
        super().__post_init__()
        if self.chains * self.length > MOST_ITERATIONS:
            raise InputError(
                msg(
                    "Use 1 to {most_chains} chains, and at most {most_iterations:,} iterations in all.",
                    most_chains=MOST_CHAINS,
                    most_iterations=MOST_ITERATIONS,
                )
            )
        if (self.length - self.burn) // self.thin < FEWEST_DRAWS:
            raise InputError(
                msg(
                    "{length:,} iterations, with a burn-in of {burn:,} and a thinning of {thin}, leave under "
                    "{fewest_draws} draws. Use more iterations or a shorter burn-in.",
                    length=self.length,
                    burn=self.burn,
                    thin=self.thin,
                    fewest_draws=FEWEST_DRAWS,
                )
            )

    @property
    def samples(self) -> bool:
        return self.name != "mle"

    @property
    def until_converged(self) -> bool:
        return self.name == "arwm-block" and self.iterations is None

    @property
    def length(self) -> int:
        """The iterations that are run in any case."""
        return FIRST_ROUND if self.iterations is None else self.iterations

    def lengths(self, work: int = 0) -> list[int]:
        """Where each round ends, for a likelihood of `work` rows x regimes. The last is the run's limit."""
        longer = [self.length << k for k in range(1, MOST_DOUBLINGS + 1) if self.until_converged]
        return [self.length, *(n for n in longer if n * self.chains * work <= MOST_WORK)]

    def as_run(self, done: int) -> "Method":
        """The same run with its length given: that of the last round that `done` iterations finish."""
        further = [n for n in self.lengths()[1:] if n <= done]
        if not further:
            return replace(self, iterations=self.length)
        return replace(self, iterations=further[-1], burn=further[-1] * FIT_TWELFTHS[-1] // 12)

    def continued(self, done: int) -> "Method":
        """What carries on chains of `done` iterations: to the end if they were stopped, else to twice the draws."""
        run = self.as_run(done)
        return replace(run, iterations=2 * done - run.burn) if done == run.length else self

    @property
    def mixture_times(self) -> list[int]:
        """The iterations of the burn-in after which the block sampler fits its mixture."""
        doublings = range(1, (self.burn // FIRST_ROUND).bit_length() + 1)
        times = ((FIRST_ROUND << k) * twelfths // 12 for k in doublings for twelfths in FIT_TWELFTHS)
        return [time for time in times if time <= self.burn and self.name == "arwm-block"]

    @property
    def tuned_until(self) -> int:
        """Of the plain random walk. A long burn-in goes through the same steps as a run of no given length."""
        return Method.burn if self.mixture_times else self.burn

    @property
    def settings(self) -> dict[str, Any]:
        """All that a result depends on, as a study's file records it."""
        if not self.samples:
            return {"seed": self.seed}
        return asdict(self) | {"iterations": None if self.until_converged else self.length}

    @property
    def run_text(self) -> str:
        if self.until_converged:
            return msg(
                "{chains} chains until they converge, burn-in at least {burn:,}, thinning {thin}",
                chains=self.chains,
                burn=self.burn,
                thin=self.thin,
            )
        return msg(
            "{chains} chains of {length:,}, burn-in {burn:,}, thinning {thin}",
            chains=self.chains,
            length=self.length,
            burn=self.burn,
            thin=self.thin,
        )


@dataclass(frozen=True, eq=False)
class Chain:
    """All that is needed to go on. Row 0 is the start, and row i the state after iteration i."""

    rows: Floats
    tuning: Floats
    """One at a time: proposal variances and acceptances. In a block: a factor of the proposal covariance."""


def usual_burn(iterations: int) -> int:
    """The default burn-in, unless that would be more than a third of the run."""
    return min(Method.burn, max(iterations, 0) // 3)
