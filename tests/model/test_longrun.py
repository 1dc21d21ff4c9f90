import math

import numpy as np
import pytest
from scipy.optimize import brentq

from engine import Model, fit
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
    assert (aparch.persistence, aparch.long_run_variance) == pytest.approx(
        (persistence, (0.1 / (1 - persistence)) ** (2 / 1.2))
    )
    egarch = at("egarch", "sstd", omega=-0.1, alpha=0.2, gamma=-0.1, beta=0.95, **shape)
    assert (egarch.persistence, egarch.long_run_variance) == pytest.approx((0.95, math.exp(-2)))


def test_box_cox_has_its_own_fixed_point():
    result = at("bc-garch", **{"omega": 0.03, "alpha": 0.04, "beta": 0.94, "lambda": 0.9})
    level = brentq(lambda h: 0.03 + 0.04 * h + 0.94 * h**0.9 - h, 0.1, 10)
    assert (result.long_run_variance, result.persistence) == pytest.approx(
        (level, 0.04 + 0.94 * 0.9 * level**-0.1)
    )


def test_a_stable_level_is_found_though_the_data_lie_beyond_an_unstable_one():
    result = fit(
        Model("zero", "h = 0.01 + 0.5*e[-1]^2 + c*z[-1]^2*h[-1]^2", fix={"c": 1e-9}, init=1e-4), Y[:5] * 1e5
    )
    assert result.long_run_variance == pytest.approx(0.02)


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
