"""Which models the search for the best one tries."""

from dataclasses import dataclass

from engine.distributions import DISTRIBUTIONS
from engine.message import msg
from engine.model.catalogue import plain_entries
from engine.model.mean import USUAL_MEANS
from engine.options import Options, option
from engine.report import InputError


@dataclass(frozen=True)
class GridOptions(Options):
    means: tuple[str, ...] = option(msg("Mean"), default=("constant", "ar(1)"), choices=USUAL_MEANS)
    variances: tuple[str, ...] = option(
        msg("Variance"),
        default=("garch", "gjr", "egarch"),
        choices={entry.name: entry.title for entry in plain_entries()},
    )
    dists: tuple[str, ...] = option(
        msg("Errors"),
        default=("normal", "t", "sstd"),
        choices={name: dist.title for name, dist in DISTRIBUTIONS.items()},
    )
    regimes: tuple[int, ...] = option(msg("Regimes"), default=(1,), choices={n: str(n) for n in (1, 2, 3)})

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all((self.means, self.variances, self.dists, self.regimes)):
            raise InputError(
                msg("Tick at least one mean, one variance, one error distribution and one number of regimes.")
            )
