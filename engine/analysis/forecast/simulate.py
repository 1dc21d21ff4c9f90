"""Forecasts of the mean, the variance, Value at Risk and expected shortfall."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.paths import Ahead, Future, Paths, extended
from engine.analysis.tails import Errors, Mixture, return_distribution
from engine.data.series import Series
from engine.formula.equation import Y
from engine.message import msg
from engine.model.arma import arma_of
from engine.model.longrun.figures import long_runs
from engine.model.regimes import places
from engine.model.structure import Structure, measured_columns
from engine.report import Cancelled, Floats, InputError, Progress, Step, listing, quiet

FAN = (0.025, 0.25, 0.5, 0.75, 0.975)
MOST_PATHS, FEWEST_PATHS, PATH_STEPS, PATH_STEPS_PER_CALL = 200_000, 10_000, 4_000_000, 200_000
MOST_LEFT_OUT = 0.05
"""Of the paths in the tail. So few cannot move VaR by much more than chance does."""
_LARGEST = 1e140
"""A return whose square can still be summed over the paths."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each array has an entry for each step, and a last one for the sum of the returns over the horizon."""

    mean: Floats
    variance: Floats
    """E[h] for each step, and the variance of the sum."""
    return_variance: Floats
    """The same, but that where h is of a transformed return, these are of the return itself."""
    var: Floats
    es: Floats
    fan: Floats
    """The FAN quantiles of each step's return."""
    cumulative_fan: Floats
    paths: int
    exact: bool
    """Whether the variances come from a closed form."""
    settles: bool
    """False if no regime has a long-run variance."""
    infinite: bool
    """Whether E[h] is infinite after one step, as the exponential of an error with heavy tails has no mean."""
    left_out: int
    """Paths that went beyond what can be calculated."""


def forecast(
    structure: Structure,
    data: Series,
    draws: Floats,
    options: ForecastOptions,
    seed: int = 0,
    progress: Progress = quiet,
) -> Forecast:
    """`draws` has one row of parameters after maximum likelihood, and many after sampling."""
    _check_coming_values(structure, data, options)
    horizon, rng = options.horizon, np.random.default_rng(seed)
    future = Future(structure, data, extended(data, horizon, dict(options.future)))
    runs = long_runs(structure, draws.mean(axis=0), data)
    infinite = any(
        run.dynamics.tail_is_too_heavy(run.dynamics.typical(run.dynamics.variance)) for run in runs
    )
    each = -(-min(max(PATH_STEPS // horizon, FEWEST_PATHS), MOST_PATHS) // len(draws))
    parts = []
    for done, theta in enumerate(draws):
        ahead, batches = future.start(theta), []
        for made in range(0, each, most := max(PATH_STEPS_PER_CALL // horizon, 1)):
            if progress(Step(msg("Forecasting"), (done + made / each) / len(draws))):
                raise Cancelled
            batches.append(future.simulate(min(most, each - made), rng))
        parts.append(_Part.of(future, ahead, Paths(*map(np.vstack, zip(*batches, strict=True)))))
    paths = np.vstack([part.returns for part in parts])
    left_out = each * len(draws) - len(paths)
    tolerated = MOST_LEFT_OUT * options.level * len(paths) * (infinite or structure.mean_left is not Y)
    if left_out > tolerated or not all((part.variances > 0).all() for part in parts):
        raise _no_forecast(structure)
    next_row = _next_row(structure, draws, [part.ahead for part in parts])
    var, es = _losses(next_row, np.column_stack([paths, paths.sum(axis=1)]), options.level)
    figures = (*_moments(structure, parts, paths, next_row), var, es)
    if not np.isfinite(figures).all():
        raise _no_forecast(structure)
    fan, cumulative = (np.quantile(values, FAN, axis=0) for values in (paths, paths.cumsum(axis=1)))
    fan[:, 0] = cumulative[:, 0] = [next_row.quantile(chance) for chance in FAN]
    exact, settles = all(part.exact for part in parts), any(run.steady.level for run in runs)
    return Forecast(*figures, fan, cumulative, len(paths), exact, settles, infinite, left_out)


def expected_returns(
    structure: Structure,
    data: Series,
    theta: Floats,
    options: ForecastOptions,
    seed: int = 0,
    progress: Progress = quiet,
) -> Floats:
    """Each step's mean alone, which seldom needs paths."""
    if options.horizon > 1 and not (arma_of(structure) and structure.mean_left is Y):
        return forecast(structure, data, theta[None], options, seed, progress).mean[:-1]
    ahead = Future(structure, data, extended(data, options.horizon, dict(options.future))).start(theta)
    if structure.mean_left is Y:
        return ahead.means
    return np.reshape(_next_row(structure, theta[None], [ahead]).moments()[0], 1)


def _check_coming_values(structure: Structure, data: Series, options: ForecastOptions) -> None:
    if unknown := [name for name in options.future if name not in (*data.x, *data.mean_x)]:
        raise InputError(
            msg(
                "Coming values are given for {unknown}, which is no regressor of this model.",
                unknown=listing(unknown),
            )
        )
    for name in measured_columns(structure, data.x):
        if options.future.get(name) and name not in data.mean_x:
            raise InputError(
                msg(
                    "The model forecasts '{name}' by its own equation. Leave out its coming values.",
                    name=name,
                )
            )


def _no_forecast(structure: Structure) -> InputError:
    if structure.mean_left is not Y:
        return InputError(
            msg(
                "On some paths the variance explodes, or the transform cannot be turned back into a return. "
                "Shorten the horizon, or choose another transform."
            )
        )
    return InputError(
        msg(
            "On some paths the variance explodes or turns negative. Shorten the horizon, or constrain the model."
        )
    )


@dataclass(frozen=True, eq=False)
class _Part:
    """The forecast at one set of values."""

    ahead: Ahead
    returns: Floats
    variances: Floats
    exact: bool
    means: Floats
    variance_of_sum: float

    @staticmethod
    def of(future: Future, ahead: Ahead, paths: Paths) -> "_Part":
        sound = (np.abs(paths.returns) < _LARGEST).all(axis=1) & np.isfinite(paths.variances).all(axis=1)
        if sound.sum() < 2:
            raise _no_forecast(future.structure)
        y, h, e = paths if sound.all() else (values[sound] for values in paths)
        closed = future.exact_variances()
        variances = h.mean(axis=0) if closed is None else closed
        variances[0] = ahead.weights @ ahead.variances
        if arma := arma_of(future.structure):
            # A shock adds more than itself to the sum, if the mean carries it on.
            weights = arma.response(future.numbers, np.ones(future.horizon))[::-1]
            means, of_sum = ahead.means, weights**2 @ variances
        else:
            # The shocks' mean and variance are known, so measuring against them takes out most of the chance.
            means, of_sum = (y - e).mean(axis=0), variances.sum() * y.sum(axis=1).var() / e.sum(axis=1).var()
        return _Part(ahead, y, variances, closed is not None or future.horizon == 1, means, float(of_sum))


def _moments(
    structure: Structure, parts: list[_Part], paths: Floats, next_row: Mixture
) -> tuple[Floats, Floats, Floats]:
    """The mean, the variance, and the variance of the return itself."""
    means = np.array([[*part.means, part.means.sum()] for part in parts])
    variance = np.mean([[*part.variances, part.variance_of_sum] for part in parts], axis=0)
    variance[-1] += means[:, -1].var()
    mean, own = means.mean(axis=0), variance
    if structure.mean_left is not Y:
        own = np.r_[paths.var(axis=0), variance[-1]]
        mean[0], own[0] = next_row.moments()
        mean[-1] = mean[:-1].sum()
        variance[-1] = own[-1] = own[0] if len(own) == 2 else own[-1]
    return mean, variance, own


def _next_row(structure: Structure, draws: Floats, aheads: list[Ahead]) -> Mixture:
    own = draws[:, places(structure)].reshape(len(draws) * structure.regimes, -1)
    errors = Errors.of(structure.dist, dict(zip(structure.single.names, own.T, strict=True)))
    weights, variances = (
        np.concatenate([getattr(ahead, key) for ahead in aheads]) for key in ("weights", "variances")
    )
    means = np.repeat([ahead.means[0] for ahead in aheads], structure.regimes)
    inputs = np.repeat([ahead.transform for ahead in aheads], structure.regimes, axis=0)
    return return_distribution(
        structure, Mixture(errors, weights / len(draws), means, np.sqrt(variances)), inputs
    )


def _losses(next_row: Mixture, paths: Floats, level: float) -> tuple[Floats, Floats]:
    """Exact for the next row, whose distribution is known; from the paths after that."""
    worst = np.sort(paths, axis=0)[: max(round(level * len(paths)), 1)]
    var, es = -worst[-1], -worst.mean(axis=0)
    var[0], es[0] = next_row.losses(level)
    if len(var) == 2:
        var[1], es[1] = var[0], es[0]
    return var, es
