"""Forecasts of the mean, the variance, Value at Risk and expected shortfall."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.paths import Ahead, Future, extended
from engine.analysis.tails import Errors, Mixture
from engine.data.series import Series
from engine.message import msg
from engine.model.longrun.figures import long_runs
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Cancelled, Floats, InputError, Progress, Step, listing, quiet

FAN = (0.025, 0.25, 0.5, 0.75, 0.975)
MOST_PATHS, FEWEST_PATHS, PATH_STEPS, PATH_STEPS_PER_CALL = 200_000, 10_000, 4_000_000, 200_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each array has an entry for each step, and a last one for the sum of the returns over the horizon."""

    mean: Floats
    variance: Floats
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


def forecast(
    structure: Structure,
    data: Series,
    draws: Floats,
    options: ForecastOptions,
    seed: int = 0,
    progress: Progress = quiet,
) -> Forecast:
    """`draws` has one row of parameters after maximum likelihood, and many after sampling."""
    if unknown := [name for name in options.future if name not in (*data.x, *data.mean_x)]:
        raise InputError(
            msg(
                "Coming values are given for {unknown}, which is no regressor of this model.",
                unknown=listing(unknown),
            )
        )
    horizon, rng = options.horizon, np.random.default_rng(seed)
    future = Future(structure, data, extended(data, horizon, dict(options.future)))
    each = -(-min(max(PATH_STEPS // horizon, FEWEST_PATHS), MOST_PATHS) // len(draws))
    aheads, variances, returns, exact = [], [], [], True
    for done, theta in enumerate(draws):
        aheads.append(ahead := future.start(theta))
        closed, simulated = future.exact_variances(), np.zeros(horizon)
        for made in range(0, each, most := max(PATH_STEPS_PER_CALL // horizon, 1)):
            if progress(Step(msg("Forecasting"), (done + made / each) / len(draws))):
                raise Cancelled
            y, h = future.simulate(min(most, each - made), rng)
            returns.append(y)
            with np.errstate(all="ignore"):
                simulated += h.sum(axis=0) / each
        simulated[0] = ahead.weights @ ahead.variances
        variances.append(simulated if closed is None else closed)
        exact &= closed is not None or horizon == 1
    paths, means = np.vstack(returns), np.array([ahead.means for ahead in aheads])
    if not (np.isfinite(paths).all() and np.isfinite(variances).all() and (np.array(variances) > 0).all()):
        raise InputError(
            msg(
                "On some paths the variance explodes or turns negative. Shorten the horizon, or constrain "
                "the model."
            )
        )
    sums = [
        _shock_weights(structure, theta, horizon) ** 2 @ h for theta, h in zip(draws, variances, strict=True)
    ]
    mean = np.r_[means.mean(axis=0), means.sum(axis=1).mean()]
    variance = np.r_[np.mean(variances, axis=0), np.mean(sums) + means.sum(axis=1).var()]
    var, es = _losses(structure, draws, aheads, np.column_stack([paths, paths.sum(axis=1)]), options.level)
    fans = (np.quantile(values, FAN, axis=0) for values in (paths, paths.cumsum(axis=1)))
    settles = any(own.steady.level for own in long_runs(structure, draws.mean(axis=0), data))
    return Forecast(mean, variance, var, es, next(fans), next(fans), len(paths), exact, settles)


def _shock_weights(structure: Structure, theta: Floats, horizon: int) -> Floats:
    """How much each step's shock adds to the sum of the returns: more than itself if the mean carries it on."""
    mean, at = structure.mean, int(structure.mean.constant)
    phi, moving = theta[at : at + mean.ar], theta[at + mean.ar : at + mean.ar + mean.ma]
    return signal.lfilter(np.r_[1, moving], np.r_[1, -phi], np.ones(horizon))[::-1]


def _losses(
    structure: Structure, draws: Floats, aheads: list[Ahead], paths: Floats, level: float
) -> tuple[Floats, Floats]:
    """Exact for the next row, whose distribution is known; from the paths after that."""
    worst = np.sort(paths, axis=0)[: max(round(level * len(paths)), 1)]
    var, es = -worst[-1], -worst.mean(axis=0)
    own = draws[:, places(structure)].reshape(len(draws) * structure.regimes, -1)
    errors = Errors.of(structure.dist, dict(zip(structure.single.names, own.T, strict=True)))
    weights, variances = (
        np.concatenate([getattr(ahead, key) for ahead in aheads]) for key in ("weights", "variances")
    )
    means = np.repeat([ahead.means[0] for ahead in aheads], structure.regimes)
    var[0], es[0] = Mixture(errors, weights / len(draws), means, np.sqrt(variances)).losses(level)
    if len(var) == 2:
        var[1], es[1] = var[0], es[0]
    return var, es
