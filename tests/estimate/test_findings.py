import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500
from arch.univariate import StudentsT
from scipy.signal import lfilter

from engine import Model, fit, sample
from engine.estimate.reports.findings import findings
from engine.estimate.reports.fit import fit_report

SP500 = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))


def said(result, words):
    return any(words in note for note in result.notes)


def test_a_sound_fit_has_no_warning(dem2gbp):
    assert {note.level for note in findings(fit(Model(variance="egarch", dist="t"), dem2gbp))} == {"info"}


def test_no_clustering():
    assert said(fit(Model(), np.random.default_rng(1).normal(size=800)), "no volatility clustering")


def test_a_variance_break_binds_the_cap():
    y = np.random.default_rng(2).normal(size=1000) * np.repeat([1, 8], 500)
    assert said(fit(Model(), y), "The cap 'alpha + beta < 1' binds")


@pytest.mark.parametrize("twins", ["(a + c)", "a*c"])
def test_parameters_that_only_act_together_are_not_identified(dem2gbp, twins):
    result = fit(Model(variance=f"h = w + {twins}*e[-1]^2 + b*h[-1]"), dem2gbp)
    assert said(result, "a and c are not identified") and result.std_errors["a"] is None
    assert result.std_errors["b"] == pytest.approx(0.0335527, rel=1e-3)


def test_an_outlier_is_named_by_its_row(dem2gbp):
    assert said(fit(Model(), np.insert(dem2gbp, 900, 80)), "901")


def test_a_likelihood_without_limit_is_not_called_converged(dem2gbp):
    y = dem2gbp * (np.random.default_rng(0).random(len(dem2gbp)) > 0.4)
    result = fit(Model("zero", dist="ged"), y)
    assert not result.converged and "not a true maximum" in result.notes[0] and said(result, "exactly zero")
    assert fit(Model("zero"), y).converged


def test_prices_given_as_returns_are_the_first_thing_said(dem2gbp):
    result = fit(Model(), 100 * np.exp(np.cumsum(dem2gbp) / 100))
    assert any("looks like prices" in note for note in result.notes[:2])


def test_a_model_with_units_asks_for_percent(dem2gbp):
    assert said(fit(Model(variance="bc-garch"), dem2gbp / 100), "--scale 100")
    assert said(fit(Model(variance="bc-garch"), dem2gbp * 100), "--scale 0.01")
    assert not said(fit(Model(variance="bc-garch"), dem2gbp), "percent")


def test_the_user_s_start_is_reported_when_it_leads_elsewhere(dem2gbp):
    two_regions = Model(start={"alpha": 0.5, "beta": 0.4}, constraints=["(alpha - 0.2)^2 >= 0.01"])
    result = fit(two_regions, dem2gbp)
    assert said(result, "led elsewhere") and result.params["alpha"] == pytest.approx(0.1)
    assert said(fit(Model(start={"alpha": 0.5, "beta": 0.6}), dem2gbp), "break 'alpha + beta < 1'")


def test_few_rows_and_a_shared_name(dem2gbp):
    result = fit(Model(variance="h = w + a*(y[-1] - mu)^2"), dem2gbp[:200])
    assert said(result, "under 500") and said(result, "shares mu")


def test_a_threshold_is_not_called_converged_until_it_is_fixed(dem2gbp):
    formula = "h = w + a*e[-1]^2 + IF(e[-1]<c, g*e[-1]^2, 0) + b*h[-1]"
    free = fit(Model(variance=formula), dem2gbp)
    assert not free.converged and "threshold" in free.notes[0]
    assert fit(Model(variance=formula, fix={"c": -0.5}), dem2gbp).converged


@pytest.mark.parametrize("seed", [0, 1])
def test_a_converged_moving_average_is_invertible(seed):
    y = np.random.default_rng(7).standard_t(5, 1200)
    result = fit(Model("arma(2,2)"), y, seed=seed)
    assert (
        result.converged and np.abs(np.roots([1, result.params["theta1"], result.params["theta2"]])).max() < 1
    )
    assert not fit(Model("ma(1)", bounds={"theta1": (1.001, 1.01)}), y[:200]).converged


def egarch_growth(result):
    """The slope of the last log variance in the first, as the product of each row's."""
    z, p = result.columns.standardised[:-1], result.params
    return np.abs(np.prod(p["beta"] - (p["alpha"] * np.abs(z) + p["gamma"] * z) / 2))


def test_egarch_on_short_series_converges_only_where_it_forgets_its_start():
    fits = [fit(Model(variance="egarch"), SP500[at : at + 120]) for at in range(0, 4800, 160)]
    assert [each.converged for each in fits] == [egarch_growth(each) < 1 for each in fits]
    assert {each.outcome for each in fits} == {"converged", "filter not invertible"}
    assert all("filter is not invertible" in each.notes[0] for each in fits if not each.converged)


def test_a_needle_is_set_aside_for_the_optimum_that_arch_finds():
    result = fit(Model(variance="egarch"), y := SP500[1120:1240])
    assert result.converged and said(result, "no true peak: the variance filter is not invertible")
    assert result.theta == pytest.approx(arch_model(y, vol="EGARCH", o=1).fit(disp="off").params, abs=0.02)


@pytest.mark.parametrize(("variance", "y"), [("egarch", SP500[160:280]), ("aparch", SP500[4416:4666])])
def test_chains_do_not_start_on_a_needle(variance, y):
    posterior = sample(Model(variance=variance), y, iterations=2000)
    assert posterior.draws["mu"].std() > 0.01 and said(posterior, "no true peak")
    for method in ("arwm-block", "arwm"):
        fresh, after_solve = (
            sample(Model(variance=variance, start=start), y, method=method, iterations=300)
            for start in ({}, posterior.mle.params)
        )
        np.testing.assert_array_equal(after_solve.theta, fresh.theta)


def test_aparch_converges_only_off_the_needles_and_with_fair_errors():
    windows = [SP500[at : at + 250] for at in range(166, 4700, 250)]
    fits = [fit(Model(variance="aparch"), y) for y in windows]
    assert {each.outcome for each in fits} == {"converged", "needle"}
    for each, y in zip(fits, windows, strict=True):
        if each.converged:
            assert 0.25 < each.std_errors["mu"] / (y.std() / len(y) ** 0.5) < 1.5
            assert each.params["delta"] > 0.2 or np.abs(each.residuals).min() > 1e-6
        else:
            assert "needle" in each.notes[0] and findings(each)[0].remedy == "power of one"


def test_a_needle_of_aparch_is_set_aside_by_its_name():
    result = fit(Model(variance="aparch"), SP500[2750:3000])
    assert result.converged and said(result, "high only because the mean equals")


def test_a_power_under_one_keeps_the_robust_errors_that_arch_gives():
    truth = [0.02, 0.08, 0.3, 0.91, 0.7]
    model = arch_model(None, mean="zero", vol="APARCH", o=1)
    model.distribution = StudentsT(seed=np.random.default_rng(1))
    y = model.simulate([*truth, 4], 2500)["data"].to_numpy()
    ours, theirs = fit(Model(variance="aparch"), y), arch_model(y, vol="APARCH", o=1).fit(disp="off")
    assert ours.converged and ours.params["delta"] < 1
    for name in ("alpha", "beta"):
        assert ours.robust_std_errors[name] == pytest.approx(theirs.std_err[name + "[1]"], rel=0.3)


def test_a_formula_with_no_constraints_does_not_converge_on_an_explosive_needle():
    result = fit(Model(variance="h = w + a*e[-1]^2 + b*h[-1]"), SP500[4026:4146])
    assert result.converged and result.params["b"] < 1 and said(result, "was set aside")


def test_a_rare_regime_that_shrinks_onto_a_few_returns_is_set_aside():
    result = fit(Model(variance="gjr", dist="t", regimes=2), SP500[3031:3531])
    assert result.converged and said(result, "was set aside") and result.std_errors["mu"] > 0.01


def table(result, title):
    return {row[0]: row[1:] for each in fit_report(result).tables if each.title == title for row in each.rows}


def test_two_regimes_on_short_series_do_not_pin_the_mean_to_a_few_returns():
    for at in (400, 1200, 2000):
        result = fit(Model(variance="gjr", dist="t", regimes=2), y := SP500[at : at + 120])
        assert not result.converged or result.std_errors["mu"] > 0.1 * y.std() / len(y) ** 0.5


def test_long_run_figures_are_doubted_when_omega_is_on_its_bound():
    result = fit(Model(), np.random.default_rng(1).normal(size=1000) * np.geomspace(2.2, 0.7, 1000))
    assert "omega > 0" in result.binding and said(result, "not reliable: they are set by the bound on omega")
    assert not said(result, "Persistence is") and table(result, "Fit")["Half-life"][1] == "not reliable"
    assert fit_report(result).fields["long_run_reliable"] is False


def test_white_noise_is_given_no_half_life():
    fits = [fit(Model(), np.random.default_rng(seed).normal(size=600)) for seed in range(20)]
    assert not any(said(each, "half of a shock") for each in fits)
    assert sum(said(each, "little or no") for each in fits) >= 16


def test_clustering_is_not_denied_against_the_likelihood_ratio():
    """Slow changes of level escape ten lags of Ljung-Box."""
    denied = []
    for seed in range(20):
        y = np.random.default_rng(seed).normal(size=500) * np.geomspace(1, 1.7, 500)
        result = fit(Model(), y)
        if said(result, "little or no"):
            denied.append(2 * result.loglik + len(y) * (np.log(2 * np.pi * y.var()) + 1))
    assert max(denied, default=0) < 6.1 and len(denied) < 10


def test_roots_that_cancel_are_named_and_get_no_p():
    noise = np.random.default_rng(11).normal(size=800)
    result = fit(Model("arma(1,1)"), noise)
    assert said(result, "cancel") and table(result, "Estimates")["phi1"][2:4] == (None, None)
    real = fit(Model("arma(1,1)"), lfilter([1, -0.5], [1, -0.8], noise))
    assert not said(real, "cancel") and table(real, "Estimates")["phi1"][3] < 1e-4


def test_a_shape_is_tested_against_the_value_that_switches_it_off(dem2gbp):
    result = fit(Model(dist="sged"), dem2gbp)
    value, error, t, *_, remark = table(result, "Estimates")["xi"]
    assert (t, remark) == (pytest.approx((value - 1) / error), "tested against 1")


def test_a_dummy_that_calms_the_variance_is_not_just_left_at_zero(dem2gbp):
    after = 1.0 * (np.arange(len(dem2gbp)) >= 1000)
    y = dem2gbp * (1 - 0.6 * after)
    held, free = (fit(Model(variance="garch-x", without=rule), y, x=after) for rule in ([], ["gamma >= 0"]))
    assert said(held, f"higher by {free.loglik - held.loglik:.1f}"[:-2]) and said(held, "negative")
    assert said(held, "is a dummy") and not said(fit(Model(variance="garch-x"), y, x=y**2), "dummy")


def test_igarch_is_offered_for_garch_alone():
    y = np.random.default_rng(2).normal(size=1000) * np.repeat([1, 8], 500)
    assert said(fit(Model(), y), "or igarch")
    assert said(gjr := fit(Model(variance="gjr"), y), "never fade") and not said(gjr, "igarch")


def test_box_cox_shows_its_published_figures_too(dem2gbp):
    result = fit(Model(variance="bc-garch"), dem2gbp)
    published = table(result, "Fit")["Persistence, as published"][0]
    assert published == pytest.approx(result.params["alpha"] + result.params["beta"])
