"""Verdicts are seldom given where they are false, and their remedies suit the model."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from engine import Model
from engine.analysis import advice
from engine.analysis.advice import variance_orders
from engine.analysis.checks import hypotheses
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import check
from engine.distributions import DISTRIBUTIONS
from engine.estimate.api import series_of
from engine.hybrid.levels.glar import Var
from engine.hybrid.reports.levels import residual_verdicts
from engine.model.catalogue import plain_entries
from engine.model.structure import structure_of
from tests.benchmarks import sizes

ORDERS = ["arch(3)", "garch(2,1)", "garch(1,2)", "garch(2,0)", "gjr(2,1)", "gjr(1,0)", "egarch(2,2)"]
TYPED = "h = a + b*e[-1]^2 + c*h[-1]"


def test_the_sentences_on_the_mean_are_not_misled_by_clustering_and_keep_their_power():
    def share(process, key):
        series = (sizes.PROCESSES[process](np.random.default_rng(seed), 2000) for seed in range(100))
        checks = (c for y in series for c in sizes.series_checks(series_of(y), CheckOptions(), False))
        return np.mean([sizes.rejects(c) for c in checks if c.key == key], axis=0)

    for key in ("ljung_box", "terasvirta"):
        ours, usual = share("persistent", key)
        assert ours < 0.1 and usual > 0.5
    assert share("AR GARCH", "ljung_box")[0] > 0.9 and share("kinked", "terasvirta")[0] > 0.8
    ours, usual = share("AR", "arch_lm")
    assert ours < 0.1 and usual > 0.5


def test_a_report_explains_why_it_differs_from_the_usual_test():
    report = check(series_of(sizes.PROCESSES["persistent"](np.random.default_rng(0), 2000)), CheckOptions())
    assert report.fields["ljung_box"]["p"] < 0.05 < report.fields["ljung_box_robust"]["p"]
    assert sizes.said(report.notes, "usual Ljung-Box") and not sizes.said(report.notes, "help to predict")


def test_robust_terasvirta_is_wooldridges_regression(dem2gbp):
    y, past = dem2gbp[1:], np.vander(dem2gbp[:-1], 2)
    scores = [OLS(y, past).fit().resid * OLS(past[:, 0] ** k, past).fit().resid for k in (2, 3)]
    expected = len(y) - OLS(np.ones(len(y)), np.transpose(scores)).fit().ssr
    assert hypotheses.robust_terasvirta(dem2gbp, 1).stat == pytest.approx(expected)


@pytest.mark.parametrize(("count", "level"), [(250, 0.01), (500, 0.01), (250, 0.05)])
def test_the_exact_kupiec_test_never_exceeds_its_level(count, level):
    rejected = [n for n in range(count + 1) if hypotheses.exact_kupiec_p(n, count, level) < 0.05]
    assert 0.01 < stats.binom.pmf(rejected, count, level).sum() <= 0.05


def test_the_exact_test_of_runs_counts_every_order():
    orders = [np.isin(range(12), places) for places in combinations(range(12), 4)]
    repeats = np.array([(order[1:] & order[:-1]).sum() for order in orders])
    for count in range(4):
        order = orders[np.argmax(repeats == count)]
        assert hypotheses.exact_runs_p(order) == pytest.approx(np.mean(repeats >= count))


def test_diebold_mariano_on_few_slow_rows():
    shares = sizes.measured(sizes.losses, 200)
    ours, usual = shares["equal and slow, 24"]["Diebold-Mariano"]
    assert ours < 0.09 and usual > 0.12 and shares["one is worse, 250"]["Diebold-Mariano"][0] > 0.95


def test_an_anova_allows_for_its_number_of_effects():
    shares = sizes.measured(sizes.anova, 25)
    ours, usual = shares["normal"]["Aligned ranks"]
    assert ours < 0.1 and usual > 0.2 and shares["one effect"]["Aligned ranks"][0] > 0.7


def test_glar_does_not_take_clustering_for_a_nonlinear_mean():
    series = (sizes.PROCESSES["persistent"](np.random.default_rng(seed), 500) for seed in range(40))
    reports = [[*residual_verdicts(Var.fitted(y[:, None], 1, 1))] for y in series]
    found, related, hinted = (
        np.mean([sizes.said(notes, words) for notes in reports])
        for words in ("finds a nonlinear", "still related", "hints at")
    )
    assert max(found, related) <= 0.1 and hinted > 0.5


@pytest.mark.parametrize(
    "variance", [*(entry.name for entry in plain_entries()), *ORDERS, "gjr-x", "arch-x", TYPED, "h = omega"]
)
def test_a_suggested_variance_is_new_and_loses_nothing(variance):
    old = structure_of(Model(variance=variance))
    richer, asymmetric = advice.richer_variance(old), advice.asymmetric_variance(old)
    for name in filter(None, (richer, asymmetric)):
        new = structure_of(Model(variance=name))
        assert new.entry is not old.entry and variance != TYPED
        assert new.equation.regressors == old.equation.regressors
        assert new.equation.measurements.keys() == old.equation.measurements.keys()
        assert variance_orders(new)[1] >= max(variance_orders(old)[1], 1)
    if variance.startswith(("egarch", "aparch", "tgarch", "nagarch")):
        assert asymmetric is None
    if not variance_orders(old)[1]:
        assert richer in ("garch", "gjr", "garch-x")


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_suggested_errors_are_new_and_can_have_the_tails_that_are_seen(dist):
    names = {"t errors": "t", "skewed t": "sstd", "skewed GED": "sged", None: None}
    structure = structure_of(Model(dist=dist, regimes=2))
    heavy, light = (names[advice.for_errors(structure, heavy)] for heavy in (True, False))
    assert dist not in (heavy, light, names[advice.for_breaches(structure)])
    assert light == "sged" or dist in ("t", "sged")
