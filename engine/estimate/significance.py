"""What the data leave open in a fit: parameters whose t-test cannot be trusted, and whether there is clustering."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from engine.estimate.mle.result import NOT_IDENTIFIED, Fit
from engine.formula.calculus import derivative
from engine.formula.equation import STATE_NAME
from engine.formula.expression import ZERO, Node, leaves, parameter, simplify
from engine.model.quadrature import log_density
from engine.model.regimes import places
from engine.model.roles import roles_of
from engine.report import Floats

CANCELLING = 3.0
"""In units of ln n. BIC asks 2 of a pair of roots, and a pair that chance put near the unit circle gains more."""
_LAGS, _CHI2_AT_1_PERCENT = 10, 23.209


def may_be_zero(fit: Fit, name: str) -> bool:
    """Within sqrt(ln n) errors of zero: Andrews and Cheng's (2012) rule for telling weak identification."""
    error = fit.std_errors.get(name) or 0.0
    return fit.no_error.get(name) == NOT_IDENTIFIED or (
        abs(fit.params.get(name, 0.0)) <= math.sqrt(math.log(fit.n)) * error + 1e-9
    )


def weakly_identified(fit: Fit) -> list[str]:
    """The estimated parameters that would mean nothing at values which the data do not rule out."""
    weak = {*_idle(fit), *(_arma_names(fit) if roots_cancel(fit) else ())}
    estimated = (name for name in fit.params if fit.std_errors[name] or name not in fit.no_error)
    return [name for name in estimated if name in weak]


def _idle(fit: Fit) -> Iterator[str]:
    """A shape means nothing if its term has no weight, nor does beta if nothing moves the variance."""
    structure, step = fit.structure, fit.structure.equation.step
    equation, roles = structure.equation, roles_of(structure.equation)
    elsewhere = equation.parameters_of(line for line in equation.lines if line is not equation.variance)
    alone = set(equation.parameters).difference(elsewhere)
    for k in range(structure.regimes):
        zeros = [name for name in roles.weights if may_be_zero(fit, structure.in_regime(name, k))]
        for name in leaves("parameter", step):
            others = {parameter(other): ZERO for other in zeros if other != name}
            if name in alone and simplify(derivative(step, parameter(name)), others) is ZERO:
                yield structure.in_regime(name, k)
        if (
            roles.memory
            and zeros
            and not _moves(simplify(step, {parameter(name): ZERO for name in zeros}))
            and not _varies_clearly(fit)
        ):
            steady = (
                *roles.memory,
                *(name for name in roles.exponents if name in alone),
                *filter(None, [roles.intercept]),
            )
            yield from (structure.in_regime(name, k) for name in steady)


def _varies_clearly(fit: Fit) -> bool:
    """A weight near its bound has a small t even where ln L leaves no doubt that the variance moves."""
    return fit.structure.regimes == 1 and ratio_to_constant(fit) > 3 * math.log(fit.n)


def _moves(step: Node) -> bool:
    return any(name != STATE_NAME for name, _ in leaves("series", step))


def _arma_names(fit: Fit, stems: tuple[str, ...] = ("phi", "theta")) -> list[str]:
    return [name for name in fit.structure.mean.lag_names if name.startswith(stems)]


def roots_cancel(fit: Fit) -> bool:
    """Whether an AR root and an MA root are so close that the pair explains no more than chance does.

    Inverse roots a and b add about n |a - b|^2 / (1 - |a|^2) to twice ln L.
    """
    ar, ma = (
        np.roots([1.0, *(sign * fit.params[name] for name in _arma_names(fit, (stem,)))])
        for stem, sign in (("phi", -1), ("theta", 1))
    )
    return any(
        fit.n * abs(a - b) ** 2 < CANCELLING * math.log(fit.n) * max(1 - min(abs(a), abs(b)) ** 2, 0.05)
        for a, b in product(ar, ma)
    )


def _ljung_box(values: Floats) -> float:
    centred, n = values - values.mean(), len(values)
    spread = float(centred @ centred) or 1.0
    return (
        n * (n + 2) * sum((centred[k:] @ centred[:-k] / spread) ** 2 / (n - k) for k in range(1, _LAGS + 1))
    )


def lacks_clustering(fit: Fit) -> bool:
    """Both the residuals and the fitted model must find none: slow or one-sided clustering escapes Ljung-Box."""
    from scipy.special import chdtri

    equation = fit.structure.equation
    if not equation.series or equation.has_own_likelihood or _shows_clustering(fit.residuals[-fit.n :]):
        return False
    return ratio_to_constant(fit) < chdtri(
        max(len(equation.parameters_of(equation.behind(equation.variance))) - 1, 1), 0.05
    )


def ratio_to_constant(fit: Fit) -> float:
    """Twice what ln L gains over a constant variance. The mean and the errors' shape are held, so it errs high."""
    from scipy.optimize import minimize_scalar

    single, e = fit.structure.single, fit.residuals[-fit.n :]
    shape = dict(zip(single.names, fit.theta[places(fit.structure)[0]], strict=True))
    centre = math.log(float(np.sqrt(np.mean(e**2))) or 1.0)
    found = minimize_scalar(
        lambda log_sd: fit.n * log_sd - log_density(single.dist, shape, e / math.exp(log_sd)).sum(),
        bounds=(centre - 5, centre + 5),
        options={"xatol": 0.1 / math.sqrt(fit.n)},
    )
    return 2 * (_loglik_of_the_shocks(fit) + float(found.fun))


def _loglik_of_the_shocks(fit: Fit) -> float:
    """Without what measurements or a transform of the return add."""
    structure = fit.structure
    if structure.regimes > 1:
        return fit.loglik if fit.partial_loglik is None else fit.partial_loglik
    z, h = fit.columns.standardised[-fit.n :], fit.variance[-fit.n :]
    return float((log_density(structure.dist, fit.params, z) - np.log(h) / 2).sum())


def _shows_clustering(residuals: Floats) -> bool:
    """Ljung-Box on squares, and on ranks of sizes, which one huge return cannot hide clustering from."""
    sizes = np.abs(residuals) / (np.abs(residuals).max() or 1.0)
    ranks = np.searchsorted(np.sort(sizes), sizes).astype(float)
    return max(_ljung_box(sizes**2), _ljung_box(ranks)) > _CHI2_AT_1_PERCENT
