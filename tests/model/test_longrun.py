import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from engine import Model, fit
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.simulate import forecast
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.catalogue import find_entry, plain_entries
from tests import oracle

Y = np.random.default_rng(0).normal(size=50)


def at(variance, dist="normal", x=None, **values):
    return fit(Model("zero", variance, dist, fix=values), Y, x=x)


@pytest.mark.parametrize(
    ("dist", "shape"), [("normal", {}), ("t", {"nu": 2.01}), ("sged", {"nu": 0.3, "xi": 3})]
)
def test_garch_is_exact_whatever_the_errors(dist, shape):
    result = at("garch", dist, omega=0.002, alpha=0.1, beta=0.899999, **shape)
    assert result.persistence == pytest.approx(0.999999, abs=1e-12)
    assert result.long_run_variance == pytest.approx(2000, rel=1e-6)
    assert result.half_life == pytest.approx(math.log(0.5) / math.log(0.999999), rel=1e-6)


def test_skewed_errors_change_the_persistence_of_asymmetric_models():
    pdf, shape = oracle.density("sstd", 5, 0.7), {"nu": 5, "xi": 0.7}
    gjr = at("gjr", "sstd", omega=0.1, alpha=0.05, gamma=0.1, beta=0.8, **shape)
    assert gjr.persistence == pytest.approx(0.85 + 0.1 * oracle.expectation(lambda z: z * z * (z < 0), pdf))
    aparch = at("aparch", "sstd", omega=0.1, alpha=0.1, gamma=0.4, beta=0.8, delta=1.2, **shape)
    persistence = 0.8 + 0.1 * oracle.expectation(lambda z: (abs(z) - 0.4 * z) ** 1.2, pdf)
    assert (aparch.persistence, aparch.long_run.steady.level) == pytest.approx(
        (persistence, (0.1 / (1 - persistence)) ** (2 / 1.2))
    )
    egarch = at("egarch", "sstd", omega=-0.1, alpha=0.2, gamma=-0.1, beta=0.95, **shape)
    assert (egarch.persistence, egarch.long_run_variance) == pytest.approx((0.95, math.exp(-2)))


def test_box_cox_has_its_own_fixed_point():
    result = at("bc-garch", **{"omega": 0.03, "alpha": 0.04, "beta": 0.94, "lambda": 0.9})
    level = brentq(lambda h: 0.03 + 0.04 * h + 0.94 * h**0.9 - h, 0.1, 10)
    assert (result.long_run.steady.level, result.persistence) == pytest.approx(
        (level, 0.04 + 0.94 * 0.9 * level**-0.1)
    )


def test_a_stable_level_is_found_though_the_data_lie_beyond_an_unstable_one():
    result = fit(
        Model("zero", "h = 0.01 + 0.5*e[-1]^2 + c*z[-1]^2*h[-1]^2", fix={"c": 1e-9}, init=1e-4), Y[:5] * 1e5
    )
    assert result.long_run.steady.level == pytest.approx(0.02)


def test_regressors_count_at_their_mean_and_lags_are_independent():
    x = np.linspace(0, 2, len(Y))
    assert at("garch-x", x=x, omega=0.1, alpha=0.1, beta=0.8, gamma=0.2).long_run_variance == pytest.approx(3)
    product = at("h = w + a*e[-1]^2*z[-2]^2", w=1, a=0.2)
    assert product.persistence == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("variance", "values"), [("igarch", {"omega": 0.1, "alpha": 0.1}), ("ewma", {"lambda": 0.94})]
)
def test_no_fixed_point_is_said(variance, values):
    result = at(variance, **values)
    assert (result.persistence, result.long_run_variance, result.half_life) == (1, None, None)
    assert any("no long-run variance" in note for note in result.notes)


SETTLING = [entry.name for entry in plain_entries() if entry.name not in ("igarch", "ewma", "figarch")]
SETTLING += ["garch(1,2)", "gjr(2,2)", "egarch(2,2)", "arch(3)"]
SETTLING += ["SQRT(h) = 0.1 + 0.1*ABS(e[-1]) + 0.08*ABS(e[-2]) + beta*SQRT(h[-1])"]
BOLD = {"alpha": 0.2, "beta": 0.72, "lambda": 0.6, "delta": 0.9, "xi": 0.8, "alpha1": 0.15, "beta1": 0.3}
BOLD |= {"beta2": 0.4, "phi1": 0.5, "theta1": 0.2, "rho": 0.95, "sigma_u": 0.3}


def far_forecast(model, horizon):
    """The model at values that spread h widely, and its forecast."""
    x = np.ones(len(Y)) if find_entry(model.variance).equation.regressors else None
    problem = pose(model, series_of(Y, x))
    bold = BOLD | ({"gamma": 0.2, "alpha": 0.05} if problem.structure.equation.measurements else {})
    values = {name: bold.get(name, value) for name, value in problem.named(problem.start).items()}
    result = fit(Model(**vars(model) | {"fix": values}), Y, x=x)
    options = ForecastOptions(horizon=horizon)
    return result, forecast(result.structure, result.data, result.theta[None], options).variance[:-1]


@pytest.mark.parametrize(
    "model",
    [*(Model("zero", name, "snorm") for name in SETTLING), Model("arma(1,1)", "arch-y")],
    ids=lambda model: model.variance,
)
def test_the_long_run_variance_is_where_the_forecast_goes(model):
    result, variances = far_forecast(model, 160)
    assert result.long_run_variance == pytest.approx(variances[100:].mean(), rel=0.01)


@pytest.mark.parametrize(
    "model",
    [Model("zero", name, "sstd") for name in ("garch", "garch(1,2)", "gjr(2,2)", "arch(3)")],
    ids=lambda model: model.variance,
)
def test_the_half_life_is_the_pace_of_the_forecast(model):
    result, variances = far_forecast(model, 32)
    before, after = variances[-2:] - result.long_run_variance
    assert result.half_life == pytest.approx(math.log(0.5) / math.log(after / before), rel=0.01)


def test_the_half_life_of_ar_arch_counts_the_mean():
    result = fit(Model("ar(1)", "arch-y", fix={"mu": 0, "phi1": 0.6, "omega": 1, "alpha": 0.4}), Y)
    assert result.half_life == pytest.approx(math.log(0.5) / math.log(0.4 + 0.6**2))
    assert result.long_run_variance == pytest.approx(1 / (1 - 0.4 / (1 - 0.6**2)))


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.9), (0.3, 0.72), (0.05, 0.957), (0.0, 0.5)])
def test_threshold_garch_has_its_closed_form(alpha, beta):
    """Zakoian (1994)."""
    result, size = at("tgarch", omega=0.02, alpha=alpha, gamma=0, beta=beta), math.sqrt(2 / math.pi)
    first, second = alpha * size + beta, alpha**2 + 2 * alpha * beta * size + beta**2
    assert result.long_run_variance == pytest.approx(
        0.02**2 * (1 + first) / (1 - first) / (1 - second), rel=2e-3
    )


@pytest.mark.parametrize("beta", [-0.5, 0.9, 0.9995])
def test_egarch_has_nelson_s_closed_form(beta):
    weight = beta ** np.arange(40_000)
    up, down = weight * 0.05, weight * 0.15
    moments = np.exp(up**2 / 2) * ndtr(up) + np.exp(down**2 / 2) * ndtr(down)
    wanted = np.prod(moments * np.exp(-weight * 0.1 * math.sqrt(2 / math.pi)))
    result = at("egarch", omega=0, alpha=0.1, gamma=-0.05, beta=beta)
    assert result.long_run_variance == pytest.approx(wanted, rel=0.03 if beta > 0.99 else 1e-4)


@pytest.mark.parametrize(
    ("variance", "dist", "values", "level"),
    [
        ("egarch", "t", {"omega": 0, "alpha": 0.1, "gamma": 0, "beta": 0.9, "nu": 400}, 1),
        ("egarch", "ged", {"omega": 0, "alpha": 0.1, "gamma": 0, "beta": 0.9, "nu": 0.9}, 1),
        ("tgarch", "normal", {"omega": 0.02, "alpha": 0.5, "gamma": 0, "beta": 0.58}, 0.90207),
    ],
)
def test_an_infinite_long_run_variance_is_said_and_the_steady_level_given(variance, dist, values, level):
    result = at(variance, dist, **values)
    assert result.long_run.is_infinite and result.long_run_variance == pytest.approx(level, rel=1e-4)
    assert any("infinite" in note for note in result.notes)
