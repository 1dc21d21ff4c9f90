import numpy as np
import pytest
from arch import arch_model
from arch.data import sp500

from engine import Model, fit, sample

SP500 = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))


def said(result, words):
    return any(words in note for note in result.notes)


def test_a_sound_fit_has_no_warning(dem2gbp):
    assert {note.level for note in fit(Model(variance="egarch", dist="t"), dem2gbp).findings} == {"info"}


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
    assert [each.converged for each in fits] == [egarch_growth(each) < 1e3 for each in fits]
    assert {each.outcome for each in fits} == {"converged", "erratic"}
    assert all("erratic" in each.notes[0] for each in fits if not each.converged)


def test_a_needle_is_set_aside_for_the_peak_that_arch_finds():
    result = fit(Model(variance="egarch"), y := SP500[1120:1240])
    assert result.converged and said(result, "was set aside")
    assert result.theta == pytest.approx(arch_model(y, vol="EGARCH", o=1).fit(disp="off").params, abs=0.02)


def test_chains_do_not_start_on_a_needle():
    posterior = sample(Model(variance="egarch"), SP500[160:280], iterations=2000)
    assert posterior.draws["mu"].std() > 0.01 and said(posterior, "no true peak")


def test_a_mean_that_sits_on_one_return_is_not_called_exact():
    result = fit(Model(variance="aparch"), y := SP500[4166:4416])
    assert result.params["delta"] < 0.2 and np.abs(result.residuals).min() < 1e-9
    assert 0.25 < result.std_errors["mu"] / (y.std() / len(y) ** 0.5) < 1.5


def test_a_formula_with_no_constraints_does_not_converge_on_an_explosive_needle():
    result = fit(Model(variance="h = w + a*e[-1]^2 + b*h[-1]"), SP500[4026:4146])
    assert result.converged and result.params["b"] < 1 and said(result, "was set aside")


def test_a_rare_regime_that_shrinks_onto_a_few_returns_is_set_aside():
    result = fit(Model(variance="gjr", dist="t", regimes=2), SP500[3031:3531])
    assert result.converged and said(result, "was set aside") and result.std_errors["mu"] > 0.01
