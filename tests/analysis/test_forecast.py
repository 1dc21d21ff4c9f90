import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from engine import Model
from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.backtest.rolling import Roller
from engine.analysis.forecast import calendar
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.paths import Future, extended
from engine.analysis.forecast.simulate import forecast
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from tests.model.test_regimes import TWO


def ahead(model, y, values, x=None, **options):
    problem = pose(model, series_of(y, x))
    return forecast(problem.structure, problem.data, problem.vector(values)[None], ForecastOptions(**options))


@pytest.mark.parametrize(
    ("model", "values", "peer"),
    [
        (Model("ar(1)", "gjr", "t"),
         {"mu": 0.02, "phi1": 0.4, "omega": 0.02, "alpha": 0.05, "gamma": 0.1, "beta": 0.8, "nu": 6},
         {"mean": "AR", "lags": 1, "o": 1, "dist": "t"}),
        (Model("zero", "garch(2,2)"), {"omega": 0.02, "alpha1": 0.1, "alpha2": 0.05, "beta1": 0.5, "beta2": 0.3},
         {"mean": "Zero", "p": 2, "q": 2}),
    ],
)  # fmt: skip
def test_closed_forms_equal_arch(dem2gbp, model, values, peer):
    ours = ahead(model, dem2gbp, values, horizon=12)
    theirs = arch_model(dem2gbp, rescale=False, **peer).fix(list(values.values())).forecast(horizon=12)
    assert ours.exact
    np.testing.assert_allclose(ours.variance[:-1], theirs.residual_variance.iloc[-1], rtol=1e-9)
    np.testing.assert_allclose(ours.mean[:-1], theirs.mean.iloc[-1], atol=1e-12)


def test_egarch_agrees_with_the_simulations_of_arch(dem2gbp):
    values = {"mu": 0, "omega": -0.1, "alpha": 0.3, "gamma": -0.1, "beta": 0.9}
    ours = ahead(Model(variance="egarch"), dem2gbp, values, horizon=8, level=0.05)
    peer = arch_model(dem2gbp, vol="EGARCH", o=1, rescale=False).fix(list(values.values()))
    theirs = peer.forecast(
        horizon=8, method="simulation", simulations=200_000, rng=np.random.default_rng(0).standard_normal
    )
    assert ours.exact
    np.testing.assert_allclose(ours.variance[:-1], theirs.variance.iloc[-1], rtol=0.01)
    assert ours.var[-1] == pytest.approx(
        -np.quantile(theirs.simulations.values[-1].sum(axis=1), 0.05), rel=0.02
    )


@pytest.mark.parametrize(
    ("variance", "exact"),
    [
        ("gjr", True),
        ("nagarch", True),
        ("arch-y", True),
        ("garch-x-manly", True),
        ("ewma", True),
        ("bc-garch", False),
    ],
)
def test_simulation_agrees_with_the_closed_form_where_there_is_one(dem2gbp, variance, exact):
    problem = pose(
        Model(variance=variance, dist="snorm"),
        series_of(dem2gbp, np.abs(dem2gbp) if "-x" in variance else None),
    )
    theta = problem.vector(problem.named(problem.start) | {"mu": 0.3, "xi": 0.7, "lambda": 0.9})
    future = Future(problem.structure, problem.data, extended(problem.data, 6, {"x": (2.0, 0.1)}))
    future.start(theta)
    closed, h = future.exact_variances(), future.simulate(200_000, np.random.default_rng(0)).variances
    assert (closed is not None) == exact
    assert not exact or closed == pytest.approx(h.mean(axis=0), rel=0.005)


def test_the_sum_of_returns_under_an_arma_mean(dem2gbp):
    values = {"mu": 0.1, "phi1": 0.6, "theta1": 0.3, "w": 2}
    found = ahead(Model("arma(1,1)", "h = w"), dem2gbp, values, horizon=3, level=0.05)
    assert found.variance[-1] == pytest.approx(2 * (1 + 1.9**2 + 2.44**2))
    assert found.var[-1] == pytest.approx(
        -stats.norm.ppf(0.05, found.mean[-1], found.variance[-1] ** 0.5), rel=0.01
    )


def test_regimes_follow_the_markov_chain(dem2gbp):
    values = {"w_1": 0.1, "w_2": 2.0, "p_11": 0.9, "p_22": 0.7}
    problem = pose(Model("zero", "h = w", regimes=2), series_of(dem2gbp))
    chances = problem.likelihood.columns(problem.vector(values)).regimes.next_predicted
    found = ahead(problem.model, dem2gbp, values, horizon=5)
    expected = [chances @ np.linalg.matrix_power([[0.9, 0.1], [0.3, 0.7]], k) @ [0.1, 2] for k in range(5)]
    np.testing.assert_allclose(found.variance[:-1], expected, rtol=0.01)
    assert chances @ stats.norm.cdf(-found.var[0], 0, np.sqrt([0.1, 2])) == pytest.approx(0.01)


def test_parameter_uncertainty_widens_the_tail(dem2gbp):
    problem = pose(Model("zero", "h = w"), series_of(dem2gbp))
    found = forecast(problem.structure, problem.data, np.array([[0.2], [1.8]]), ForecastOptions(1))
    assert found.variance[0] == pytest.approx(1) and found.var[0] == pytest.approx(
        1.8**0.5 * stats.norm.isf(0.02), rel=1e-6
    )


@pytest.mark.parametrize(
    ("dates", "coming", "year"),
    [
        (np.busday_offset("2024-01-01", np.arange(20)), ["2024-01-29", "2024-01-30"], 252),
        (np.datetime64("2024-01-01") + np.arange(26), ["2024-01-27", "2024-01-28"], 365),
        (np.datetime64("2024-01-05") + 7 * np.arange(4), ["2024-02-02", "2024-02-09"], 52),
        (np.array(["2023-11-30", "2023-12-29", "2024-01-31"]), ["2024-02-29", "2024-03-31"], 12),
        (np.array(["2023-04-01", "2023-07-01", "2023-10-01"]), ["2024-01-01", "2024-04-01"], 4),
        (np.datetime64("2024-01-01T00") + np.arange(480), ["2024-01-21T00", "2024-01-21T01"], 8760),
        (
            (
                np.busday_offset("2024-01-01", np.arange(15))[:, None] + np.arange(10, 17).astype("m8[h]")
            ).ravel(),
            ["2024-01-22T10", "2024-01-22T11"],
            7 * 252,
        ),
    ],
)
def test_future_dates_follow_the_calendar(dates, coming, year):
    dates = dates.astype("datetime64[s]")
    np.testing.assert_array_equal(calendar.following(dates, 2), np.array(coming, dtype="datetime64[s]"))
    assert calendar.rows_a_year(dates) == year


def track(model, y, x=None, **options):
    roller = Roller(model, series_of(y, x), 300, BacktestOptions(**options), 0)
    roller.roll(lambda: False)
    return roller.track()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Model("arma(1,1)", "gjr", "t"), {"refit": 7}),
        (Model(variance="garch-x", init="long-run"), {"refit": 30, "expanding": True}),
        (Model("zero", regimes=2, init="first"), {"refit": 25}),
    ],
)
def test_changing_a_row_alters_no_forecast_for_that_row_or_before(dem2gbp, model, options):
    y = dem2gbp[:380].copy()
    before = track(model, y, np.abs(y) if "-x" in model.variance else None, **options)
    y[340] = 3.0
    after = track(model, y, np.abs(y) if "-x" in model.variance else None, **options)
    for key in ("mean", "variance", "var", "es"):
        np.testing.assert_array_equal(getattr(after, key)[:41], getattr(before, key)[:41])
    assert np.isfinite(after.var).all() and after.variance[41] != before.variance[41]


def test_warm_refits_equal_fresh_fits(dem2gbp):
    from engine import fit

    found = track(Model(dist="t"), dem2gbp[:345], refit=1)
    for row in (1, 20, 44):
        assert found.variance[row] == pytest.approx(
            fit(Model(dist="t"), dem2gbp[row : 300 + row]).next_variance, rel=2e-3
        )


def test_a_backtest_with_regimes_at_fixed_values_equals_the_filter(dem2gbp):
    model = Model("zero", regimes=2, fix=TWO, init=1)
    problem = pose(model, series_of(dem2gbp[:400]))
    np.testing.assert_allclose(
        track(model, dem2gbp[:400], expanding=True).variance,
        problem.likelihood.columns(problem.start).variance[300:],
    )


def test_a_window_that_fails_keeps_the_last_values_and_is_counted(dem2gbp):
    found = track(Model(), np.r_[dem2gbp[:350], np.zeros(400), dem2gbp[350:800]], refit=50)
    assert 2 <= found.failed < found.windows and np.isfinite(found.var).all()
