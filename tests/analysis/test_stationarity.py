"""Unit roots, the correlogram and Nyblom's test, against statsmodels, arch and published tables."""

import numpy as np
import pytest
from arch import unitroot
from statsmodels.tsa import stattools

from engine import Model, fit
from engine.analysis.checks import hypotheses, stability
from engine.analysis.checks.correlogram import Correlogram
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import check, stability_check
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from tests.benchmarks import sizes


@pytest.mark.parametrize("lags", [4, None])
@pytest.mark.parametrize("walk", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (stability.kpss, unitroot.KPSS),
        (hypotheses.phillips_perron, unitroot.PhillipsPerron),
        (hypotheses.adf, unitroot.ADF),
    ],
)
def test_unit_root_tests_equal_arch_in_any_units(dem2gbp, ours, theirs, walk, lags):
    y = dem2gbp[:400].cumsum() if walk else dem2gbp[:400]
    found, peer = ours(1e-6 * y, lags), theirs(y, lags=lags)
    assert (found.stat, found.lags) == pytest.approx((peer.stat, peer.lags))
    # arch's KPSS table is simulated.
    assert found.p == pytest.approx(peer.pvalue, abs=0.005)
    assert found.critical == pytest.approx(peer.critical_values, abs=0.005)


def test_the_tail_of_running_sums_matches_published_limits():
    # Anderson and Darling (1952), and the 5% column of Hansen (1992), which is simulated.
    for limit, chance in ((0.11888, 0.5), (0.34730, 0.1), (0.46136, 0.05), (1.16786, 0.001)):
        assert stability.cramer_von_mises_tail(limit, 1) == pytest.approx(chance, rel=1e-3)
    for df, limit in ((2, 0.749), (4, 1.24), (6, 1.68), (10, 2.54)):
        assert stability.cramer_von_mises_tail(limit, df) == pytest.approx(0.05, abs=0.003)
    assert stability.cramer_von_mises_tail(1e4, 1) < 1e-9


def test_the_correlogram_equals_statsmodels(dem2gbp):
    found = Correlogram.of(dem2gbp, 25)
    for lags, y in ((found.values, dem2gbp), (found.squares, dem2gbp**2)):
        acf = stattools.acf(y, nlags=25)[1:]
        peer = [range(1, 26), acf, stattools.pacf(y, 25, "ldb")[1:], *stattools.q_stat(acf, len(y))]
        np.testing.assert_allclose(np.transpose(lags), peer, atol=1e-9)
    assert [lag.p is None for lag in Correlogram.of(dem2gbp, None, fitted=2).values[:3]] == [
        True,
        True,
        False,
    ]


def test_prices_are_tested_described_and_drawn(dem2gbp):
    y = dem2gbp[:300]
    levels = 50 + np.r_[0, y.cumsum()]
    report = check(series_of(y), CheckOptions(lags=3), levels=levels)
    assert report.fields["level"]["adf"]["stat"] == pytest.approx(unitroot.ADF(levels, lags=3).stat)
    assert ("Median", np.median(levels), np.median(y)) in report.tables[2].rows
    assert sizes.said(report.notes, "level itself may have a unit root")
    assert [chart.traces[0].y[-1] for chart in report.charts[:2]] == [levels[-1], y[-1]]


def test_nyblom_follows_its_definition_and_finds_a_shift(dem2gbp):
    def tested(y, model):
        return stability_check(pose(model, series_of(y)), fit(model, y).theta).run()

    # With alpha and beta at zero, the scores are those of a normal sample.
    model, e = Model(fix={"alpha": 0, "beta": 0}), dem2gbp - dem2gbp.mean()
    scores = np.column_stack([e, e**2 - e.var()])
    sums = scores.cumsum(axis=0)
    expected = np.sum(sums @ np.linalg.inv(scores.T @ scores) * sums) / len(e)
    assert tested(dem2gbp, model).stat == pytest.approx(expected, rel=1e-3)
    y = sizes.garch(np.random.default_rng(0), 2000)
    assert tested(y + np.repeat([0, 0.5], 1000), Model()).p < 0.001 and tested(y, Model()).p > 0.05


def test_clustering_is_seldom_taken_for_drift_or_for_a_stationary_level():
    series = [sizes.PROCESSES["persistent"](np.random.default_rng(seed), 500) for seed in range(50)]

    def share(key, group):
        checks = (c for y in group for c in sizes.series_checks(series_of(y), CheckOptions(), False))
        return np.mean([sizes.rejects(c)[0] for c in checks if c.key == key])

    assert max(share("kpss", series), share("phillips_perron", map(np.cumsum, series))) <= 0.06
