"""How a model is to be estimated, and where a sampler has got to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from engine.report import Floats, InputError, listing

METHODS = {
    "mle": "Maximum likelihood",
    "arwm-block": "Bayesian: ARWM, block",
    "arwm": "Bayesian: ARWM, as published",
}
MOST_CHAINS, MOST_ITERATIONS, FEWEST_DRAWS = 16, 10_000_000, 20


@dataclass(frozen=True)
class Adaptation:
    """The constants of the samplers' tuning. Variances are those of parameters scaled to percent returns."""

    first_variance: float = 0.005
    floor: float = 1e-12
    ceiling: float = 10.0
    decay: float = 0.6
    target: float | None = None
    """The acceptance rate to aim for: by default 0.44 one at a time, and 0.25 in a block."""

    def __post_init__(self) -> None:
        if not (0 < self.floor <= self.ceiling < math.inf and 0 < self.first_variance < math.inf):
            raise InputError(
                "The proposal variances must be above 0, with the floor no higher than the ceiling."
            )
        if not (0 < self.decay <= 1 and (self.target is None or 0 < self.target < 1)):
            raise InputError("The decay and the target acceptance must lie between 0 and 1.")


@dataclass(frozen=True)
class Method:
    name: str = "mle"
    seed: int = 0
    iterations: int = 15_000
    """Of each chain, the burn-in included."""
    burn: int = 5_000
    thin: int = 1
    chains: int = 2
    priors: Mapping[str, str] = field(default_factory=dict)
    adaptation: Adaptation = field(default_factory=Adaptation)

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"There is no method '{self.name}'. Choose from {listing(METHODS)}.")
        if self.seed < 0 or self.burn < 0 or self.thin < 1:
            raise InputError("The seed and the burn-in must be 0 or more, and the thinning 1 or more.")
        if not 1 <= self.chains <= MOST_CHAINS or self.chains * self.iterations > MOST_ITERATIONS:
            raise InputError(
                f"Use 1 to {MOST_CHAINS} chains, and at most {MOST_ITERATIONS:,} iterations in all."
            )
        if (self.iterations - self.burn) // self.thin < FEWEST_DRAWS:
            raise InputError(
                f"{self.iterations:,} iterations, with a burn-in of {self.burn:,} and a thinning of {self.thin}, "
                f"leave under {FEWEST_DRAWS} draws. Use more iterations or a shorter burn-in."
            )

    @property
    def samples(self) -> bool:
        return self.name != "mle"


@dataclass(frozen=True, eq=False)
class Chain:
    """All that is needed to go on. Row 0 is the start, and row i the state after iteration i."""

    rows: Floats
    tuning: Floats
    """One at a time: proposal variances and acceptances. In a block: a factor of the proposal covariance."""


def usual_burn(iterations: int) -> int:
    """The default burn-in, unless that would be more than a third of the run."""
    return min(Method.burn, max(iterations, 0) // 3)
