import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from engine import InputError, Model, fit
from engine.estimate.api import series_of
from engine.estimate.mle.maximise import maximise
from engine.estimate.problem import pose
from engine.estimate.reports.findings import findings

TYPED_GJR = "h = w + a*e[-1]^2 + g*IF(e[-1]<0, e[-1]^2, 0) + b*h[-1]"


def test_the_published_dem_gbp_benchmark(dem2gbp):
    """Fiorentini, Calzolari and Panattoni (1996)."""
    result = fit(Model(), dem2gbp)
    assert result.converged and result.loglik == pytest.approx(-1106.6079, abs=1e-4)
    assert list(result.params.values()) == pytest.approx(
        [-0.00619041, 0.0107613, 0.153134, 0.805974], rel=2e-5
    )
    assert list(result.std_errors.values()) == pytest.approx(
        [0.00846212, 0.00285271, 0.0265228, 0.0335527], rel=1e-5
    )
    robust = [0.00918935, 0.00649319, 0.0535317, 0.0724614]
    assert list(result.robust_std_errors.values()) == pytest.approx(robust, rel=1e-4)
    assert (result.aic, result.bic) == pytest.approx((2221.2158, 2243.5671), abs=1e-3)


@pytest.mark.parametrize(
    ("variance", "options"), [("garch", {}), ("gjr", {"o": 1}), ("egarch", {"vol": "EGARCH", "o": 1})]
)
def test_estimates_and_errors_agree_with_arch(variance, options):
    from arch.data import sp500

    y = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    ours = fit(Model(variance=variance, dist="ged"), y)
    theirs = arch_model(y, dist="ged", **options).fit(
        disp="off", cov_type="classic", backcast=float(np.var(y))
    )
    for name in ("alpha", "beta", "nu"):
        key = name if name == "nu" else name + "[1]"
        assert ours.params[name] == pytest.approx(theirs.params[key], abs=2e-3)
    assert ours.std_errors["nu"] == pytest.approx(theirs.std_err["nu"], rel=0.02)


@pytest.mark.parametrize("variance", ["garch", "gjr", "egarch", "aparch", "tgarch", "nagarch", TYPED_GJR])
@pytest.mark.parametrize("unit", [1e-6, 0.01, 1e4])
def test_units_do_not_matter(dem2gbp, variance, unit):
    model = Model("ar(1)", variance, "sstd")
    usual, scaled = fit(model, dem2gbp), fit(model, dem2gbp * unit)
    assert scaled.converged and scaled.binding == usual.binding
    assert scaled.loglik + scaled.n * math.log(unit) == pytest.approx(usual.loglik, abs=2e-3)
    assert scaled.std_errors["nu"] == pytest.approx(usual.std_errors["nu"], rel=0.01)


@settings(max_examples=25)
@given(st.floats(-50, 50), st.floats(-1, 1000), st.floats(-1, 2), st.floats(-1, 2))
def test_start_values_do_not_matter(dem2gbp, mu, omega, alpha, beta):
    result = fit(Model(start={"mu": mu, "omega": omega, "alpha": alpha, "beta": beta}), dem2gbp)
    assert result.converged and result.loglik == pytest.approx(-1106.607881, abs=1e-5)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("h = level*(1 - a - b) + a*e[-1]^2 + b*h[-1]", "garch"),
        ("h = EXP(w) + a^2*e[-1]^2 + b^2*h[-1]", "garch"),
        ("h = w + h[-1]*(b + a*z[-1]^2)", "garch"),
        ("h = w + e[-1]^2/c + h[-1]/d", "garch"),
        (TYPED_GJR, "gjr"),
        ("LN(h) = w + a*ABS(z[-1]) + g*z[-1] + b*LN(h[-1])", "egarch"),
        ("h^(d/2) = w + a*(ABS(e[-1]) - g*e[-1])^d + b*h[-1]^(d/2)", "aparch"),
    ],
)
def test_a_typed_formula_needs_no_start_values(dem2gbp, typed, name):
    result = fit(Model(variance=typed), dem2gbp / 100)
    assert result.converged
    assert result.loglik == pytest.approx(fit(Model(variance=name), dem2gbp / 100).loglik, abs=2e-3)


@pytest.mark.parametrize(
    ("text", "kind", "slack"),
    [
        ("alpha + beta <= 0.9", "ineq", lambda p: 0.9 - p[2] - p[3]),
        ("beta = 4*alpha", "eq", lambda p: p[3] - 4 * p[2]),
        ("omega / (1 - alpha - beta) = 0.2", "eq", lambda p: p[1] - 0.2 * (1 - p[2] - p[3])),
        (
            "3*alpha^2 + 2*alpha*beta + beta^2 <= 0.9",
            "ineq",
            lambda p: 0.9 - 2 * p[2] ** 2 - (p[2] + p[3]) ** 2,
        ),
    ],
)
def test_constrained_optima_agree_with_scipy(dem2gbp, text, kind, slack):
    result, likelihood = fit(Model(constraints=[text]), dem2gbp), pose(Model(), series_of(dem2gbp)).likelihood
    peer = minimize(
        lambda p: -likelihood.value(p) / 2000,
        [0, 0.02, 0.15, 0.7],
        bounds=[(-1, 1), (1e-4, 1), (0, 1), (0, 1)],
        constraints={"type": kind, "fun": slack},
        options={"ftol": 1e-14},
    )
    assert result.converged and result.binding == [text] and result.k == 4 - (kind == "eq")
    assert result.loglik == pytest.approx(-2000 * peer.fun, abs=1e-5)


def test_errors_under_a_curved_equality_are_those_of_the_reduced_model(dem2gbp):
    tied = fit(Model(constraints=["omega = 0.2*(1 - alpha - beta)*beta^2"]), dem2gbp)
    reduced = fit(Model(variance="h = 0.2*(1 - alpha - beta)*beta^2 + alpha*e[-1]^2 + beta*h[-1]"), dem2gbp)
    for name in ("mu", "alpha", "beta"):
        assert tied.std_errors[name] == pytest.approx(reduced.std_errors[name], rel=1e-3)


def test_strict_limits_hold_strictly_and_a_parameter_on_one_has_no_error(dem2gbp):
    result = fit(Model(bounds={"alpha": (0, "<0.1")}, constraints=["alpha + beta < 0.9"]), dem2gbp)
    assert 0.0999 < result.params["alpha"] < 0.1 and 0.8999 < result.persistence < 0.9
    assert result.std_errors["alpha"] is None and result.std_errors["beta"] is None
    assert result.no_error == {"alpha": "on a bound", "beta": "set by constraints"}


def test_a_default_constraint_can_be_left_out(dem2gbp):
    assert fit(Model(dist="t"), dem2gbp).binding == ["alpha + beta < 1"]
    assert fit(Model(dist="t", without=["alpha+beta<1"]), dem2gbp).persistence > 1


def test_a_corner_does_not_shrink_the_error_of_the_mean(dem2gbp):
    for model in (Model(variance="egarch", dist="t"), Model(variance="tgarch", dist="ged")):
        result = fit(model, dem2gbp)
        away = [result.params["mu"] + sign * 2 * result.std_errors["mu"] for sign in (1, -1)]
        drops = [
            result.loglik - fit(Model(**vars(model) | {"fix": {"mu": mu}}), dem2gbp).loglik for mu in away
        ]
        assert np.mean(drops) == pytest.approx(2, rel=0.4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"constraints": ["alpha >= 0.5", "beta >= 0.6"]},
            r"'alpha \+ beta < 1', 'alpha >= 0.5' and 'beta >= 0.6'",
        ),
        ({"constraints": ["alpah < 0.2"]}, "Did you mean 'alpha'"),
        ({"constraints": ["alpha^2 < -1"]}, r"alpha\^2 < -1"),
        ({"fix": {"alpha": 0.5}, "constraints": ["alpha < 0.2"]}, "fixed alpha = 0.5"),
        ({"fix": {"alpha": 1.5}}, "fixed alpha = 1.5"),
        ({"bounds": {"beta": (0.9, 0.8)}}, "beta >= 0.9"),
        ({"start": {"alpha": math.nan}}, "Give it a number"),
        ({"variance": "garch-x"}, "garch-x"),
        ({"variance": "aparch", "init": "long-run"}, "long-run"),
        ({"init": -1}, "above 0"),
        ({"variance": "h = -1 - a^2"}, "variance on row 1"),
        ({"variance": "h = w", "fix": {"w": -2, "mu": 0}}, "variance on row 1 is -2"),
    ],
)
def test_refusals_name_the_cause(dem2gbp, settings, words):
    with pytest.raises(InputError, match=words):
        fit(Model(**settings), dem2gbp)


@pytest.mark.parametrize(
    ("y", "words"),
    [(np.arange(10.0), "10"), (np.full(99, 0.3), "constant"), ([], "0 returns"), (["a"], "number")],
)
def test_unusable_series_are_refused(y, words):
    with pytest.raises(InputError, match=words):
        fit(Model(), y)


def test_pandas_input_and_missing_rows(dem2gbp):
    y = pd.Series(np.insert(dem2gbp, 7, np.nan), name="DEM")
    result = fit(Model(), y)
    assert result.loglik == pytest.approx(-1106.607881) and any("row 8" in note for note in result.notes)
    assert "b2" in fit(Model(), y, mean_x=pd.DataFrame({"a": y.shift(), "b": y.shift(2)})).params


def test_stopping_keeps_the_best_point_so_far(dem2gbp):
    result = maximise(Model(), series_of(dem2gbp), progress=lambda step: step.partial is not None)
    assert not result.converged and findings(result)[0].text.startswith("Stopped")
    assert -1108 < result.loglik < -1106.6 and set(result.std_errors.values()) == {None}


def test_the_number_of_threads_does_not_matter(dem2gbp, monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("VOLSHEET_THREADS", threads)
        results.append(fit(Model("arma(1,1)", "gjr"), dem2gbp[:600]).params)
    assert results[0] == results[1]


def test_the_cap_of_gjr_follows_the_skew_and_keeps_its_old_name(dem2gbp):
    model = Model(variance="gjr", dist="sstd", fix={"xi": 0.6})
    capped = fit(model, dem2gbp)
    assert "alpha + gamma*ENEG + beta < 1" in capped.binding
    assert capped.persistence == pytest.approx(1 - 1e-6, abs=1e-7)
    for text in ("alpha + gamma/2 + beta < 1", "alpha + gamma*ENEG + beta < 1"):
        assert fit(replace(model, without=[text]), dem2gbp).persistence > 1
    assert fit(Model(variance="gjr", dist="t"), dem2gbp).binding == ["alpha + gamma/2 + beta < 1"]


@pytest.mark.parametrize("first", [0, 500, 1000])
def test_the_seed_does_not_decide_the_optimum_of_an_arma_mean(dem2gbp, first):
    y = dem2gbp[first : first + 500]
    assert np.ptp([fit(Model("arma(2,2)", dist="t"), y, seed=seed).loglik for seed in range(3)]) < 0.01


@pytest.mark.parametrize(
    ("name", "model", "highest"),
    [
        ("arma_peaks", Model("arma(2,2)", dist="t"), -696.988),
        ("three_peaks", Model(regimes=3), -3326.159),
        ("egarch_short", Model(variance="egarch"), -325.75),
        ("aparch_needle", Model(variance="aparch"), -661.16),
    ],
)
def test_the_highest_true_optimum_is_found(reference_data, name, model, highest):
    result = fit(model, pd.read_csv(reference_data / "doubtful" / f"{name}.csv")["ret"])
    assert result.converged and highest <= result.loglik < highest + 0.1
