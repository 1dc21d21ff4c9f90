"""How the ticked models are fitted, and which models the search for the best one tries."""

from dataclasses import dataclass

from engine.distributions import DISTRIBUTIONS
from engine.message import msg
from engine.model.catalogue import plain_entries
from engine.model.mean import USUAL_MEANS
from engine.model.variants import PREMIUMS
from engine.options import Options, option
from engine.report import InputError

NO_PREMIUM = "none"


@dataclass(frozen=True)
class CompareOptions(Options):
    by_likelihood: bool = option(
        msg("By maximum likelihood"),
        msg("In place of the panel's sampler. It is quicker, and gives likelihood-ratio tests."),
        default=False,
        flag=None,
    )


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
    premiums: tuple[str, ...] = option(
        msg("Risk premium"), default=(NO_PREMIUM,), choices={NO_PREMIUM: msg("No premium"), **PREMIUMS}
    )
    regressors: tuple[str, ...] = option(
        msg("The panel's regressors"),
        default=("without",),
        choices={"without": msg("Only where needed"), "with": msg("In every model")},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(vars(self).values()):
            raise InputError(msg("Tick at least one box in each group."))
        if 1 not in self.regimes and NO_PREMIUM not in self.premiums:
            raise InputError(msg("A risk premium allows no regimes. Tick one regime, or no premium."))
