import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import Model
from engine.distributions import DISTRIBUTIONS
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.catalogue import find_entry, plain_entries
from tests import oracle

RNG = np.random.default_rng(3)
Y, X = 0.1 + RNG.standard_t(6, 120), RNG.gamma(4, 0.25, 120)
Y[[5, 40]] = 0
TYPED = [
    "h = w + a*MAX(e[-1], c)^2 + b*h[-1]*(1 + g*z[-2]^2) + d*ABS(y[-3]) + k*x",
    "SQRT(h) = w + a*IF(z[-1] < 0, e[-1]^2/SQRT(h[-1]), 0) + b*h[-2]^0.5",
    "h = w",
]
VARIANCES = [entry.name for entry in plain_entries()] + [
    "garch(2,3)",
    "arch(3)",
    "gjr(2,1)",
    "egarch(2,2)",
    *TYPED,
]


def problem_for(mean_x=None, **settings):
    model = Model(**settings)
    return pose(model, series_of(Y, X if find_entry(model.variance).equation.regressors else None, mean_x))


def assert_exact_gradient(problem, theta):
    value, gradient = problem.likelihood.value_and_gradient(theta)
    assert value == pytest.approx(problem.likelihood.value(theta), rel=1e-13)
    steps = 1e-6 * np.eye(len(theta))
    numeric = [
        (problem.likelihood.value(theta + s) - problem.likelihood.value(theta - s)) / 2e-6 for s in steps
    ]
    np.testing.assert_allclose(gradient, numeric, rtol=2e-5, atol=2e-5)


@pytest.mark.parametrize("variance", VARIANCES)
@settings(max_examples=25)
@given(
    st.sampled_from(["zero", "constant", "ar(2)", "arma(1,2)"]),
    st.sampled_from(list(DISTRIBUTIONS)),
    st.sampled_from(["presample", "first", "long-run", 0.7]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_every_gradient_matches_finite_differences(variance, mean, dist, init, regressor, seed):
    if init == "long-run" and not find_entry(variance).long_run:
        init = "presample"
    problem = problem_for(X if regressor else None, variance=variance, mean=mean, dist=dist, init=init)
    rng = np.random.default_rng(seed)
    theta = problem.start * rng.uniform(0.8, 0.97, len(problem.start)) + 0.05 * (problem.start == 0)
    assert_exact_gradient(problem, theta)


def test_zero_returns_leave_a_power_s_gradient_finite():
    problem = problem_for(variance="aparch", dist="ged", mean="zero")
    assert_exact_gradient(
        problem,
        problem.vector({"omega": 0.1, "alpha": 0.1, "gamma": 0.2, "beta": 0.8, "delta": 0.7, "nu": 0.8}),
    )


def step_and_values(variance, pdf):
    eabs = oracle.expectation(abs, pdf)
    w, a, g, b = 0.1, 0.12, 0.2, 0.6
    usual = {"omega": w, "alpha": a, "gamma": g, "beta": b}
    if variance == "gjr":
        return (lambda e, h: w + (a + g * (e[-1] < 0)) * e[-1] ** 2 + b * h[-1]), usual, {}
    if variance == "aparch":
        step = lambda e, h: w + a * (abs(e[-1]) - g * e[-1]) ** 1.3 + b * h[-1] ** 0.65  # noqa: E731
        return step, usual | {"delta": 1.3}, {"to_h": lambda s: s ** (1 / 0.65)}
    if variance == "egarch":
        z = lambda e, h: e[-1] / math.sqrt(h[-1])  # noqa: E731
        return (
            (lambda e, h: w + a * (abs(z(e, h)) - eabs) + g * z(e, h) + b * math.log(h[-1])),
            usual,
            {"to_h": math.exp},
        )
    values = {"omega": w, "alpha1": a, "alpha2": 0.05, "beta1": b, "beta2": 0.1}
    return (
        (lambda e, h: w + a * e[-1] ** 2 + 0.05 * e[-2] ** 2 + b * h[-1] + 0.1 * h[-2]),
        values,
        {"lags": 2},
    )


@pytest.mark.parametrize("init", ["presample", "first", 2.5])
@pytest.mark.parametrize(
    ("dist", "shape"), [("normal", {}), ("sstd", {"nu": 5, "xi": 0.7}), ("sged", {"nu": 1.2, "xi": 1.4})]
)
@pytest.mark.parametrize("variance", ["gjr", "aparch", "egarch", "garch(2,2)"])
def test_every_row_equals_a_plain_calculation(variance, dist, shape, init):
    pdf = oracle.density(dist, **shape)
    step, values, form = step_and_values(variance, pdf)
    e = oracle.residuals(Y, 0.05, [0.3], [-0.2, 0.1], 0.04 * X)
    h = oracle.variances(e, step, first={"presample": None, "first": np.mean(e**2)}.get(init, init), **form)

    problem = problem_for(X, variance=variance, dist=dist, init=init, mean="arma(1,2)")
    mean = {"mu": 0.05, "phi1": 0.3, "theta1": -0.2, "theta2": 0.1, "b1": 0.04}
    columns = problem.likelihood.columns(problem.vector(mean | values | shape))
    assert problem.likelihood.n == len(Y) - 1 and np.isnan(columns.variance[0])
    np.testing.assert_allclose(np.r_[columns.variance[1:], columns.next_variance], h, rtol=1e-9)
    np.testing.assert_allclose(columns.row_loglik[1:], np.log(oracle.row_densities(e, h, pdf)), rtol=1e-9)


def test_the_long_run_start_only_conditions_and_allows_for_skew():
    pdf = oracle.density("snorm", xi=0.6)
    step, values, _ = step_and_values("gjr", pdf)
    level = 0.1 / (1 - 0.12 - 0.2 * oracle.expectation(lambda z: z * z * (z < 0), pdf) - 0.6)
    expected = np.log(oracle.row_densities(Y, oracle.variances(Y, step, first=level), pdf))[1:].sum()
    problem = problem_for(variance="gjr", dist="snorm", init="long-run", mean="zero")
    assert problem.likelihood.value(problem.vector(values | {"xi": 0.6})) == pytest.approx(
        expected, rel=1e-10
    )


def test_box_cox_fixed_at_zero_means_the_logarithm():
    values = {"omega": 1.0, "alpha": 0.1, "beta": 0.3, "lambda": 0}
    problem = problem_for(variance="bc-garch", mean="zero", fix=values)
    h = oracle.variances(Y, lambda e, h: 1 + 0.1 * e[-1] ** 2 + 0.3 * math.log(h[-1]))
    np.testing.assert_allclose(problem.likelihood.columns(problem.start).variance, h[:-1])


def test_a_negative_volatility_is_no_variance():
    problem = problem_for(variance="SQRT(h) = w", mean="zero")
    assert problem.likelihood.value(np.array([-1.0])) == -math.inf
