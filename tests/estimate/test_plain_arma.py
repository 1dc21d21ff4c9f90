"""A constant variance makes the fit least squares."""

import json

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.ar_model import AutoReg

from engine import Model, fit
from engine.analysis.checks.options import CheckOptions
from engine.analysis.checks.report import check
from engine.cli.commands import run
from engine.estimate.problem import pose
from engine.estimate.reports.fit import fit_report
from tests.benchmarks import sizes


def test_an_autoregression_and_its_criteria_equal_statsmodels(dem2gbp):
    ours, peer = fit(Model("ar(1)", "constant"), dem2gbp), AutoReg(dem2gbp, 1).fit()
    assert [*ours.params.values()] == pytest.approx([*peer.params, peer.sigma2], rel=1e-3)
    report = fit_report(ours)
    measures = {row[0]: row[1] for table in report.tables if table.title == "Fit" for row in table.rows}
    for name, value in {"AIC": peer.aic, "BIC": peer.bic, "HQ": peer.hqic}.items():
        assert (measures[name], measures[f"{name} per row"]) == pytest.approx((value, value / peer.nobs))
    assert report.fields["hq"] == measures["HQ"] and report.fields["column"] == ours.data.name
    assert "Half-life" not in measures and "same on every row" in report.notes[1].text


def test_a_lag_fixed_at_zero_is_left_out_of_the_criteria_and_the_checks(dem2gbp):
    model, peer = Model("ar(2)", "constant", fix={"phi1": 0}), AutoReg(dem2gbp, [2]).fit()
    ours = fit(model, dem2gbp)
    assert (ours.params["phi2"], ours.aic) == pytest.approx((peer.params[1], peer.aic), abs=1e-4)
    found = check(ours.data, CheckOptions(), (pose(model, ours.data), ours.theta)).fields["residuals"]
    p = acorr_ljungbox(peer.resid, [10], model_df=1)["lb_pvalue"].iloc[0]
    assert (found["ljung_box"]["p"], found["correlogram"][9]["p"]) == pytest.approx((p, p), rel=1e-3)


def test_the_search_over_orders_finds_the_true_one(tmp_path, capsys):
    y = sizes.PROCESSES["AR"](np.random.default_rng(0), 600)
    np.savetxt(path := tmp_path / "simulated.csv", y, "%.10f", header="Return", comments="")
    assert run(["arma", str(path), "--max-ma", "0", "--json"]) == 0
    models = json.loads(capsys.readouterr().out)["models"]
    peers = sorted(AutoReg(y, lags, hold_back=2).fit().bic for lags in range(3))
    assert [model["bic"] for model in models] == pytest.approx(peers) and "AR(1)" in models[0]["name"]
