"""Long-run figures, forecasts, backtests, checks and comparisons of models with several lines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine import Model, fit, sample
from engine.analysis.checks.charts import news_impact_chart
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import check
from engine.analysis.compare.nesting import likelihood_ratio
from engine.analysis.compare.report import comparison, fit_all
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.paths import Future, extended
from engine.analysis.forecast.simulate import forecast
from engine.analysis.options import Candidate
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.estimate.reports.fit import fit_report
from engine.estimate.reports.posterior import posterior_report
from engine.hybrid.volatility.features import days_of
from engine.hybrid.volatility.garch_part import frozen
from engine.model.longrun.figures import long_runs
from engine.model.longrun.steady import Steady, rough_levels
from engine.model.simulation import simulate
from engine.model.structure import structure_of
from engine.report import InputError
from engine.study.batch.report import batch_report
from engine.study.options import SimulateOptions
from engine.study.simulate.compute import Drawn
from tests.analysis.test_forecast import track
from tests.systems import GARCH, KNOWN, TRUTHS

Y = np.random.default_rng(0).normal(size=400)
VALUES = TRUTHS | {
    "targeting": {"mu": 0.1, "a": 0.1, "b": 0.8},
    "component": TRUTHS["component"] | {"omega": 0.1, "rho": 0.95},
    "realized": TRUTHS["realized"] | {"beta": 0.5},
}


def measure(name, y):
    return np.abs(y) + 0.3 if name == "realized" else None


def at(name, dist="normal", **changes):
    return fit(Model(variance=KNOWN[name], dist=dist, fix=VALUES[name] | changes), Y, x=measure(name, Y))


def ahead(result, **options):
    return forecast(result.structure, result.data, result.theta[None], ForecastOptions(**options))


@pytest.mark.parametrize(
    ("name", "persistence", "level"),
    [
        ("in mean", 0.95, 1),
        ("transformed", 0.95, 1),
        ("component", 0.95, 2),
        ("targeting", 0.9, np.mean((Y - 0.1) ** 2)),
        ("realized", 0.9, math.exp((0.05 - 0.4 * 0.15) / 0.1)),
        ("window", 0.94, 0.05 / 0.06),
    ],
)
def test_the_long_run_figures_are_the_textbook_ones_and_where_the_forecast_goes(name, persistence, level):
    result = at(name)
    assert (result.persistence, result.long_run.steady.level) == pytest.approx((persistence, level))
    assert result.long_run_variance == pytest.approx(
        ahead(result, horizon=200).variance[150:-1].mean(), rel=0.015
    )
    rough = rough_levels(result.structure, np.array([result.theta]), result.data)
    assert rough == pytest.approx(math.log(level), abs=0.01) or name == "window"


@pytest.mark.parametrize("name", ["component", "targeting", "realized"])
def test_the_half_life_is_the_pace_of_the_forecast(name):
    result = at(name)
    before, after = ahead(result, horizon=100).variance[-3:-1] - result.long_run_variance
    assert result.half_life == pytest.approx(math.log(0.5) / math.log(after / before), rel=0.01)


def test_a_component_that_never_fades_leaves_no_level():
    result = at("component", rho=1)
    assert (result.persistence, result.long_run_variance) == (1, None)


def test_a_likelihood_of_ones_own_says_why_it_has_no_long_run_figures():
    result = fit(Model("zero", KNOWN["own likelihood"], fix={"omega": 0.1, "alpha": 0.1, "beta": 0.8}), Y)
    assert result.persistence is None and any("your own lnL does not say" in note for note in result.notes)


def test_a_likelihood_of_ones_own_is_reported_with_regimes_and_after_sampling(dem2gbp):
    model = Model("zero", KNOWN["own likelihood"])
    assert "Regimes" in [table.title for table in fit_report(fit(replace(model, regimes=2), dem2gbp)).tables]
    posterior = sample(model, dem2gbp, method="arwm-block")
    assert posterior.converged and not any("Stop" in note.text for note in posterior_report(posterior).notes)


def test_the_largest_root_of_many_lags():
    slopes = np.r_[0, 0.3 * np.arange(1.0, 121) ** -1.5]
    found = Steady(1.0, slopes[:, None, None], np.ones(1)).root
    assert found == pytest.approx(np.abs(np.roots([1, *-slopes[1:]])).max(), rel=1e-10)


TWO_LOG_COMPONENTS = "q = 0.9*q[-1] + 0.2*(ABS(z[-1]) - EABS); LN(h) = q + b*(LN(h[-1]) - q[-1]) - 0.3*z[-1]"


@pytest.mark.parametrize("name", ["in mean", "component", "targeting", "realized", "in logs"])
def test_exact_forecasts_are_the_mean_of_the_paths(name):
    result = at(name) if name in KNOWN else fit(Model("zero", TWO_LOG_COMPONENTS, fix={"b": 0.6}), Y)
    future = Future(result.structure, result.data, extended(result.data, 8, {}))
    future.start(result.theta)
    simulated = future.simulate(200_000, np.random.default_rng(0)).variances.mean(axis=0)
    assert future.exact_variances() == pytest.approx(simulated, rel=0.003)


def test_a_forecast_takes_squared_shocks_before_the_first_row_as_their_mean():
    result = fit(Model("zero", "h = w + a*AVERAGE(e[-60:-1]^2)", fix={"w": 0.1, "a": 0.8}), Y[:40])
    found, v = ahead(result, horizon=2), np.mean(Y[:40] ** 2)
    first = 0.1 + 0.8 * v
    assert found.exact and found.variance[:2] == pytest.approx([first, first + 0.8 * (first - v) / 60])


@pytest.mark.parametrize(("dist", "infinite"), [("normal", False), ("t", True)])
def test_an_exponential_of_the_error_has_a_mean_unless_its_tails_are_heavy(dist, infinite):
    structure = structure_of(Model("zero", "h = 0.1 + 0.8*h[-1] + 0.1*EXP(0.1*z[-1]^2)", dist))
    (run,) = long_runs(structure, np.full(len(structure.names), 8.0), series_of(Y))
    assert run.dynamics.tail_is_too_heavy(np.ones(1)) == infinite


def test_the_premium_moves_the_mean_and_widens_the_sum():
    values = {"mu": 0.1, "premium": 0.5, "omega": 0.2, "alpha": 0.2, "beta": 0.6}
    found = ahead(fit(Model(variance=f"y = mu + premium*h + e; {GARCH}", fix=values), Y[:50]), horizon=2)
    first, second = found.variance[:2]
    assert found.mean[:2] == pytest.approx(0.1 + 0.5 * found.variance[:2], rel=0.002)
    assert found.variance[-1] == pytest.approx(first + second + 2 * (0.5 * 0.2 * first) ** 2, rel=0.002)


def test_the_risk_of_a_transformed_return_is_that_of_the_return_itself():
    result = at("transformed", kappa=1.4)
    found, modelled = ahead(result, horizon=3, level=0.05), stats.norm(0.05, result.next_variance**0.5)

    def back(value):
        return special.inv_boxcox1p(value, 1.4) if value > 0 else -special.inv_boxcox1p(-value, 0.6)

    worst = modelled.ppf(0.05)
    shortfall = -integrate.quad(lambda value: back(value) * modelled.pdf(value), -20, worst)[0] / 0.05
    assert (found.var[0], found.es[0]) == pytest.approx((-back(worst), shortfall), rel=1e-6)
    assert found.mean[0] == pytest.approx(modelled.expect(back), abs=1e-4)
    assert found.return_variance[0] == pytest.approx(
        modelled.expect(lambda v: back(v) ** 2) - found.mean[0] ** 2, 1e-4
    )
    assert found.variance[-1] == pytest.approx(found.return_variance[:-1].sum(), rel=0.02)
    rolled = track(result.model, np.r_[Y, 0], expanding=True, level=0.05, refit=100)
    assert (rolled.var[-1], rolled.es[-1]) == pytest.approx((found.var[0], found.es[0]))


def test_a_measured_regressor_takes_no_coming_values_and_heavy_tails_make_its_forecast_infinite():
    with pytest.raises(InputError, match="its own equation"):
        ahead(at("realized"), future={"x": (1.0,)})
    assert ahead(at("realized", "t", nu=6), horizon=3).infinite


@pytest.mark.parametrize("name", VALUES)
def test_a_backtest_reads_no_row_before_it_is_known(dem2gbp, name):
    fix = {key: value for key, value in VALUES[name].items() if key not in ("mu", "kappa")}
    model, y = Model(variance=KNOWN[name], fix=fix), dem2gbp[:360].copy()
    x = measure(name, np.roll(y, 1) + y)
    before = track(model, y, x, refit=25)
    y[340] = 3.0
    after = track(model, y, x if x is None else np.r_[x[:340], 3, x[341:]], refit=25)
    for key in ("mean", "variance", "var", "es"):
        np.testing.assert_array_equal(getattr(after, key)[:41], getattr(before, key)[:41])
    assert np.isfinite(after.es).all() and after.variance[41] != before.variance[41]


@pytest.mark.parametrize(
    ("name", "rise"),
    [
        ("component", lambda h, z, level: (h[-1] - h[80], (0.1 + 0.03) * 16 * level)),
        ("realized", lambda h, z, level: (np.log(h / h[80]), 0.4 * 0.07 * (z**2 - z))),
    ],
)
def test_news_reaches_the_variance_through_other_columns(name, rise):
    result = at(name)
    (curve,) = news_impact_chart(pose(result.model, result.data), result.theta, result.columns).traces
    level = np.nanmean(result.variance)
    np.testing.assert_allclose(*rise(curve.y, curve.x / level**0.5, level), atol=1e-9)


IN_MEAN, REALIZED = KNOWN["in mean"], KNOWN["realized"]


@pytest.fixture(scope="module")
def realized():
    result = at("realized")
    like = series_of(np.resize(Y, 1500), np.ones(1500))
    made = simulate(result.structure, result.theta, like, np.random.default_rng(0))
    columns = (Column("y", "A", made.y), Column("x", "B", made.measured["x"]))
    return Dataset("simulated", columns, np.arange(1500) + 2)


@pytest.mark.parametrize(
    ("small", "large", "nested"),
    [
        (Model(), Model(variance=IN_MEAN), True),
        (Model("ar(1)"), Model(variance=IN_MEAN, dist="t"), False),
        (Model(), Model(variance=KNOWN["transformed"]), True),
        (Model(), Model(variance=KNOWN["window"]), True),
        (Model(variance=KNOWN["targeting"]), Model(), True),
        (Model(variance="egarch", fix={"gamma": 0}), Model(variance=IN_MEAN), False),
        (Model("zero"), Model(variance=KNOWN["own likelihood"]), False),
    ],
)
def test_nesting_of_systems(dem2gbp, small, large, nested):
    test = likelihood_ratio(fit(small, dem2gbp), fit(large, dem2gbp))
    assert (test is not None and test.df == 1 and not test.approximate) if nested else test is None


def test_the_long_run_component_is_not_identified_under_garch(dem2gbp):
    test = likelihood_ratio(fit(Model(), dem2gbp), fit(Model(variance=KNOWN["component"]), dem2gbp))
    assert test.df == 2 and not test.identified


def test_a_measured_model_meets_others_on_the_returns_alone(realized):
    full, plain = Candidate("full", Model(variance=REALIZED), ("x",)), Candidate("plain", Model())
    even = Candidate("even", Model(variance=REALIZED, fix={"tau1": 0}), ("x",))
    report = comparison(fit_all(realized, Selection("y"), [full, plain, even], 0))
    first, second, third = report.fields["models"]
    assert first["compared"]["bic"] == pytest.approx(4 * math.log(1499) - 2 * first["partial_loglik"])
    assert second["lr"] is None and not report.notes[0].text.startswith("plain")
    assert third["lr"]["stat"] == pytest.approx(2 * (first["loglik"] - third["loglik"]))
    assert any("the returns alone" in note.text for note in report.notes)
    result = {"name": "y", "error": None, "kind": "return", "best": "full", "warnings": [], **report.fields}
    rows = batch_report(["full", "plain", "even"], [result], False).tables[0].rows
    assert (None, "BIC of the returns", first["compared"]["bic"]) in rows


def test_a_measured_regressor_is_simulated_for_any_number_of_rows():
    result = at("realized")
    columns = Drawn.of(result.model, result.data, SimulateOptions(rows=3000), 0).columns
    assert np.corrcoef(np.log([columns["x"], columns["True volatility"]]))[0, 1] > 0.5


@pytest.mark.parametrize("name", ["component", "targeting", "in mean"])
def test_the_training_rows_alone_decide_the_hybrids_input(name):
    trained = fit(Model(variance=KNOWN[name], fix=VALUES[name]), Y[:300])
    inputs = [
        days_of(series_of(y), np.abs(y), frozen(trained)).inputs["GARCH forecast"]
        for y in (Y, np.r_[Y[:300], 2 * Y])
    ]
    np.testing.assert_array_equal(inputs[0][:301], inputs[1][:301])
    np.testing.assert_allclose(inputs[0][200:300] ** 2, trained.variance[200:], rtol=1e-5)


@pytest.mark.parametrize("name", KNOWN)
def test_checks_offer_only_what_suits_a_system(name):
    values = VALUES.get(name, {"mu": 0, "omega": 0.1, "alpha": 0.1, "beta": 0.8})
    y = Y + 0.8 * np.roll(Y, 1)
    problem = pose(Model(variance=KNOWN[name], fix=values), series_of(y, measure(name, y)))
    report = check(problem.data, CheckOptions(), (problem, problem.start))
    assert ("one more lag" in [note.remedy for note in report.notes]) == (
        name not in ("in mean", "transformed")
    )
    assert ("distribution" in report.fields["residuals"]) == (name != "own likelihood")
    assert ("measurement_x" in report.fields["residuals"]) == (name == "realized")
    assert np.isfinite(report.charts[-1].traces[0].y).all()
