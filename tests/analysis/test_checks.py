import warnings

import numpy as np
import pytest
from scipy import integrate
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import zivot_andrews

from engine import InputError, Model, fit
from engine.analysis.checks import hypotheses
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import check
from engine.analysis.tails import Errors, Mixture
from engine.distributions import DISTRIBUTIONS
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.simulation import simulate
from tests.model.test_distributions import density, shape_of


@pytest.mark.parametrize("lags", [3, None])
@pytest.mark.parametrize("walk", [False, True])
def test_zivot_andrews_equals_statsmodels(dem2gbp, lags, walk):
    y = (dem2gbp[:400].cumsum() if walk else dem2gbp[:400]) + 2.0 * (np.arange(400) > 250)
    with warnings.catch_warnings(action="ignore"):
        stat, p, _, used, _ = zivot_andrews(y, maxlag=lags, autolag=None if lags else "AIC")
    found = hypotheses.zivot_andrews(y, lags)
    assert (found.stat, found.p, found.lags) == pytest.approx((stat, p, used), rel=1e-8)


def test_the_tests_agree_with_their_regressions_in_any_units(dem2gbp):
    y, past = dem2gbp[1:], dem2gbp[:-1]
    linear, cubic = (OLS(y, np.vander(past, order)).fit().ssr for order in (2, 4))
    fields = check(series_of(dem2gbp * 1e-7), CheckOptions(lags=5)).fields
    assert fields["terasvirta"]["stat"] == pytest.approx(1974 * np.log(linear / cubic))
    assert fields["terasvirta"]["f"] == pytest.approx((linear - cubic) / 2 / (cubic / 1971))
    assert fields["ljung_box"]["p"] == pytest.approx(acorr_ljungbox(dem2gbp, [5])["lb_pvalue"].iloc[0])
    assert {fields[key]["lags"] for key in ("adf", "zivot_andrews", "ljung_box", "arch_lm")} == {5}


def test_coverage_tests_and_the_traffic_light():
    assert hypotheses.kupiec(216, 4000, 0.05).stat == pytest.approx(1.314633, abs=1e-6)
    assert hypotheses.kupiec(0, 250, 0.01).stat == pytest.approx(5.025168, abs=1e-6)
    assert [hypotheses.traffic_light(n, 250, 0.01) for n in (4, 5, 9, 10)] == [
        "green",
        "yellow",
        "yellow",
        "red",
    ]
    in_runs, never = np.arange(1000) % 100 < 5, np.zeros(100, dtype=bool)
    assert (
        hypotheses.kupiec(50, 1000, 0.05).p == pytest.approx(1)
        and hypotheses.conditional_coverage(in_runs, 0.05).p < 1e-9
    )
    assert hypotheses.independence(never).stat == 0


def test_diebold_mariano_is_a_newey_west_t_test(dem2gbp):
    a, b = dem2gbp[1:] ** 2, 1.3 * dem2gbp[:-1] ** 2
    found = hypotheses.diebold_mariano(a, b)
    peer = OLS(a - b, np.ones(len(a))).fit(
        cov_type="HAC", cov_kwds={"maxlags": found.lags, "use_correction": False}
    )
    assert found.stat == pytest.approx(peer.tvalues[0]) and found.stat < 0


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("level", [0.01, 0.45, 0.9])
def test_var_and_shortfall_of_a_mixture_equal_their_integrals(name, level):
    shape = shape_of(dist := DISTRIBUTIONS[name])
    pdf, errors = density(dist, shape), Errors.of(dist, shape)
    assert errors.cdf(errors.quantile(level)) == pytest.approx(level)
    var, es = Mixture(errors, np.array([0.8, 0.2]), np.array([0.1, 0.1]), np.array([1.0, 3.0])).losses(level)

    def below(power):
        return integrate.quad(
            lambda y: y**power * (0.8 * pdf(y - 0.1) + 0.2 / 3 * pdf((y - 0.1) / 3)), -np.inf, -var, limit=200
        )[0]

    assert (below(0), -below(1) / level) == pytest.approx((level, es), rel=1e-5, abs=1e-6)


def test_the_right_model_passes_and_a_wrong_one_gets_remedies():
    truth = {"mu": 0, "phi1": 0.3, "omega": 0.05, "alpha": 0.01, "gamma": 0.25, "beta": 0.8, "nu": 6}
    like = pose(right := Model("ar(1)", "gjr", "t"), series_of(np.ones(6000)))
    y = simulate(like.structure, like.vector(truth), like.data, np.random.default_rng(2)).y

    def checked(model):
        return check(series_of(y), CheckOptions(), (pose(model, series_of(y)), fit(model, y).theta))

    assert "passes 6 of 6" in checked(right).notes[0].text
    wrong = checked(Model())
    assert {note.remedy for note in wrong.notes} >= {"one more lag", "t errors", "asymmetry"}
    curve = checked(right).charts[-1].traces[0]
    assert curve.y[0] > 3 * curve.y[-1] and curve.y.argmin() == len(curve.y) // 2


def test_too_few_rows_for_the_lags_are_refused(dem2gbp):
    with pytest.raises(InputError, match="fewer lags"):
        check(series_of(dem2gbp[:60]), CheckOptions(lags=40))
