"""Sums over weighted lags, and FIGARCH, which is made of one."""

import numpy as np
import pytest
from arch.univariate import FIGARCH
from scipy import stats

from engine import InputError, Model, fit
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.simulate import forecast
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.formula.notation import typeset_line
from engine.formula.validation import parse_equation
from engine.model.catalogue import find_entry
from engine.model.longrun.steady import rough_levels
from tests.model.test_likelihood import assert_exact_gradient

Y = np.random.default_rng(8).standard_t(6, 13_000)
VALUES = {"mu": 0.05, "omega": 0.04, "phi": 0.12, "d": 0.55, "beta": 0.5}
IN_ARCH = np.array([VALUES[name] for name in ("omega", "phi", "d", "beta")])


def variances_of_arch(e, v):
    bounds = np.tile([0.0, np.inf], (len(e), 1))
    return FIGARCH().compute_variance(IN_ARCH, e, np.zeros(len(e)), v, bounds)


# Shorter than the lags; then either side of where a transform's real part, and a whole transform, is full.
@pytest.mark.parametrize("count", [300, 3096, 3097, 6193, 13_000])
def test_figarch_equals_that_of_arch(count):
    problem, e = pose(Model(variance="figarch"), series_of(Y[:count])), Y[:count] - VALUES["mu"]
    h, ours = (
        variances_of_arch(np.r_[e, 0.0], np.mean(e**2)),
        problem.likelihood.columns(problem.vector(VALUES)),
    )
    np.testing.assert_allclose(np.r_[ours.variance, ours.next_variance], h, rtol=1e-11)
    assert ours.loglik == pytest.approx(stats.norm.logpdf(e, 0, h[:-1] ** 0.5).sum(), rel=1e-12)
    assert_exact_gradient(problem, problem.vector(VALUES))


def test_figarch_in_mean_is_figarch_on_its_own_residuals():
    problem = pose(Model(variance="figarch", in_mean="sd"), series_of(Y[:1200]))
    theta = problem.vector(VALUES | {"premium": 0.1})
    ours = problem.likelihood.columns(theta)
    np.testing.assert_allclose(ours.variance, variances_of_arch(ours.residual, np.var(Y[:1200])), rtol=1e-11)
    np.testing.assert_allclose(ours.residual, Y[:1200] - 0.05 - 0.1 * ours.variance**0.5, atol=1e-12)
    assert_exact_gradient(problem, theta)


@pytest.mark.parametrize(("outer", "plain"), [("", float), ("SQRT", np.sqrt)])
def test_a_closed_form_weights_each_term_by_its_own_lag(outer, plain):
    """The start-up averages the whole right side, whether or not the sum can be taken out of it."""
    text = f"w[i] = a*EXP(-b*i); h = omega + {outer}(SUM(w*(e[-40:-3] - c)^2))"
    values = {"a": 0.1, "b": 0.07, "omega": 0.2, "c": 0.3}
    problem, e = pose(Model("zero", text), series_of(Y[:100])), Y[:100]
    lags, size = np.arange(3, 41), np.mean(e**2) ** 0.5
    sides = [
        [
            plain(0.1 * np.exp(-0.07 * lags) @ (np.r_[[first] * 40, e][40 + t - lags] - 0.3) ** 2)
            for t in range(100)
        ]
        for first in (size, -size)
    ]
    found = problem.likelihood.columns(problem.vector(values)).variance
    np.testing.assert_allclose(found, 0.2 + np.mean(sides, axis=0), rtol=1e-11)
    assert_exact_gradient(problem, problem.vector(values))


def test_the_long_run_is_where_the_exact_forecast_goes():
    result = fit(Model(variance="figarch", fix=VALUES), Y[:1500])
    # From one shock of 1 and no others, the variances are the intercept plus each weight in turn.
    weights = variances_of_arch(np.eye(1, 1001)[0], 0.0)[1:] - (intercept := 0.04 / (1 - 0.5))
    squares = np.r_[(Y[500:1500] - 0.05) ** 2, np.zeros(20_000)]
    for t in range(1000, len(squares)):
        squares[t] = intercept + weights[::-1] @ squares[t - 1000 : t]
    ours = forecast(result.structure, result.data, result.theta[None], ForecastOptions(horizon=20))
    np.testing.assert_allclose(ours.variance[:20], squares[1000:1020], rtol=1e-8)
    assert result.persistence == pytest.approx(weights.sum())
    assert result.long_run_variance == pytest.approx(squares[-1], rel=1e-4)
    before, after = squares[-2:] - result.long_run_variance
    assert result.half_life == pytest.approx(np.log(0.5) / np.log(after / before), rel=0.01)
    assert any("cut-off at 1,000 lags" in note for note in result.notes)

    points = result.theta * np.array([[1, 1, 1, 1, 1], [1, 1, 0.5, 1, 0.5]])
    other = fit(Model(variance="figarch", fix=dict(zip(result.params, points[1], strict=True))), Y[:1500])
    levels = np.exp(rough_levels(result.structure, points, result.data))
    np.testing.assert_allclose(levels, [result.long_run_variance, other.long_run_variance], rtol=0.01)


def test_weights_are_typeset_by_their_lag():
    lines = [
        typeset_line(line).replace("<i>", "").replace("</i>", "")
        for line in find_entry("figarch").equation.lines
    ]
    assert "Σ<sub>i=1…1000</sub>(w<sub>i</sub>&nbsp;e<sub>t−i</sub>" in lines[0]
    assert lines[3] == "g<sub>1</sub> = d" and lines[4].startswith("g<sub>i</sub> = g<sub>i−1</sub>&nbsp;(i ")


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("w[i] = a; h = w*e[-1]^2", "Use it with a range"),
        ("w[i] = a; h = SUM(w)", "Use it with a range"),
        ("w[i] = a; h = SUM(w[-1]*e[-5:-1]^2)", "Use it with a range"),
        ("w[i] = a; h = SUM(w*e[-5:-1]*e[-6:-2])", "the same rows"),
        ("w[i] = a; h = SUM(w*x[-5:0])", "the same rows"),
        ("w[i] = a*y[-1]; h = SUM(w*e[-5:-1]^2)", "same on every row"),
        ("w[i] = a; w[1] = i; h = SUM(w*e[-5:-1]^2)", "same on every row"),
        ("w[i] = w[i-2]; h = SUM(w*e[-5:-1]^2)", r"or w\[i-1\]"),
        ("w[i] = a*w[i]; h = SUM(w*e[-5:-1]^2)", "its own value"),
        ("w[i] = a; h = b", "No sum uses w"),
        ("w[1] = a; h = b", "first weight"),
        ("w[i] = a; w[0] = 1; h = SUM(w*e[-5:-1]^2)", r"w\[1\]"),
        ("w[i] = a; w = b; h = SUM(w*e[-5:-1]^2)", "Two lines define w"),
        ("w[i] = a; h = SUM(w*e[-2001:-1]^2)", "-2000"),
    ],
)
def test_a_misused_weight_is_refused(text, why):
    with pytest.raises(InputError, match=why):
        parse_equation(text)
