"""A constant variance makes the fit least squares."""

import pytest
from statsmodels.tsa.ar_model import AutoReg

from engine import Model, fit
from engine.estimate.reports.fit import fit_report


def test_an_autoregression_and_its_criteria_equal_statsmodels(dem2gbp):
    ours, peer = fit(Model("ar(1)", "constant"), dem2gbp), AutoReg(dem2gbp, 1).fit()
    assert [*ours.params.values()] == pytest.approx([*peer.params, peer.sigma2], rel=1e-3)
    report = fit_report(ours)
    measures = {row[0]: row[1] for table in report.tables if table.title == "Fit" for row in table.rows}
    for name, value in {"AIC": peer.aic, "BIC": peer.bic, "HQ": peer.hqic}.items():
        assert (measures[name], measures[f"{name} per row"]) == pytest.approx((value, value / peer.nobs))
    assert report.fields["hq"] == measures["HQ"] and report.fields["column"] == ours.data.name
    assert "Half-life" not in measures and "same on every row" in report.notes[1].text
