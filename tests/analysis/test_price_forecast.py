"""Forecasts of the price, and the hold-out."""

import json
from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

from engine import InputError, Model
from engine.analysis.forecast.holdout import hold_out, holdout_report
from engine.analysis.forecast.prices import Prices
from engine.cli.commands import run
from engine.estimate.api import series_of
from tests.benchmarks import sizes


def levels_from(y, mean_x=None):
    return Prices(replace(series_of(y, None, mean_x), kind="difference"), 100 + np.r_[0, y.cumsum()], 1.0)


@pytest.mark.parametrize("kind", ["price", "difference"])
def test_the_price_and_the_hold_out_equal_least_squares(kind, tmp_path, capsys):
    y = sizes.PROCESSES["AR"](np.random.default_rng(1), 400) + 0.1

    def moved(start, by):
        return start * np.exp(by / 100) if kind == "price" else start + by

    prices = moved(500, np.r_[0, y.cumsum()])
    np.savetxt(path := tmp_path / "simulated.csv", prices, "%.10f", header="Close", comments="")
    options = [
        "--kind",
        kind,
        "--mean",
        "ar(1)",
        "--variance",
        "constant",
        "--horizon",
        "2",
        "--holdout",
        "25",
    ]
    run(["forecast", str(path), *options, "--json"])
    found = json.loads(capsys.readouterr().out)

    whole = AutoReg(y, 1).fit()
    sums, margins = (
        whole.forecast(2).cumsum(),
        1.96 * np.sqrt(whole.sigma2) * np.hypot([0, 1 + whole.params[1]], 1),
    )
    for step, total, margin, within in zip(found["steps"], sums, margins, (1e-5, 5e-4), strict=True):
        assert step["price"] == pytest.approx(moved(prices[-1], total), rel=1e-5)
        limits = moved(prices[-1], total + np.array([-margin, margin]))
        assert [step["price_low"], step["price_high"]] == pytest.approx(limits, rel=within)

    early, before, actual = AutoReg(y[:-25], 1).fit(), prices[-26:-1], prices[-25:]
    for method, forecast in {
        "one_step": moved(before, early.params[0] + early.params[1] * y[-26:-1]),
        "dynamic": moved(before[0], early.forecast(25).cumsum()),
        "random_walk": before,
    }.items():
        miss = np.abs(forecast - actual)
        expected = {"rmse": np.mean(miss**2) ** 0.5, "mae": miss.mean(), "mape": 100 * np.mean(miss / actual)}
        assert found["holdout"][method] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("model", [Model("ar(1)"), Model(transform="modulus")], ids=["AR", "transformed"])
def test_no_forecast_reads_its_own_row_or_a_later_one(dem2gbp, model):
    y, x = dem2gbp[:500], dem2gbp[500:1000] if model.mean == "ar(1)" else None
    shift = 2.0 * (np.arange(500) >= 497)
    plain = hold_out(model, levels_from(y, x), 5).forecasts
    changed = hold_out(model, levels_from(y + shift, None if x is None else x + shift), 5).forecasts
    np.testing.assert_array_equal(plain["dynamic"], changed["dynamic"])
    assert (plain["one_step"] == changed["one_step"]).tolist() == [True] * 3 + [False] * 2
    assert plain["one_step"][0] == pytest.approx(plain["dynamic"][0])


def test_the_verdict_needs_evidence_and_the_fit_needs_rows():
    def said(phi, count):
        prices = levels_from(sizes.with_mean(sizes.garch(np.random.default_rng(3), 600), phi))
        return holdout_report(hold_out(Model("ar(1)"), prices, count), prices).notes[0].text

    assert "model is better" in said(0.8, 300) and "Neither" in said(0, 30) and "few rows" in said(0.8, 1)
    with pytest.raises(InputError, match="Hold out fewer"):
        said(0, 580)
