"""The models that the search for the best one tries. The window counts them, so nothing here needs numba."""

from itertools import product

from engine.analysis.compare.options import NO_PREMIUM, GridOptions
from engine.analysis.options import Candidate
from engine.model.catalogue import extended_name, find_entry
from engine.model.spec import Model
from engine.model.structure import Structure


def grid(options: GridOptions, current: Candidate) -> list[Candidate]:
    """Each different combination, with default settings. The start-up and the regressors are the current model's."""
    found: dict[Structure, Candidate] = {}
    init = Model.init if current.model.init == "long-run" else current.model.init
    for regimes, premium, variance, dist, mean in product(
        options.regimes, options.premiums, _variances(options, len(current.x)), options.dists, options.means
    ):
        if regimes > 1 and premium != NO_PREMIUM:
            continue  # A mean that reads the variance allows no regimes.
        entry = find_entry(variance)
        model = Model(
            mean,
            variance,
            entry.errors or dist,
            regimes,
            init,
            in_mean=None if premium == NO_PREMIUM else premium,
            x_lag=current.model.x_lag if entry.any_regressors else Model.x_lag,
        )
        x = current.x if entry.any_regressors else current.x[: len(entry.equation.regressors)]
        structure = Candidate("", model, x, current.mean_x).structure
        found.setdefault(structure, Candidate(structure.short_title, model, x, current.mean_x))
    return [*found.values()]


def _variances(options: GridOptions, regressors: int) -> list[str]:
    return [
        extended_name(name)
        if way == "with" and regressors > len(find_entry(name).equation.regressors)
        else name
        for name in options.variances
        for way in options.regressors
    ]
