from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from engine.data.selection import Selection
from engine.hybrid.levels.glar import differences_needed
from engine.hybrid.options import GlarOptions, Search
from engine.hybrid.reports.levels import ROWS, glar
from engine.hybrid.reports.saved import predict
from engine.report import InputError


@pytest.fixture(scope="module")
def monthly(make_table):
    """Simulated: the rate's change follows the square of its last surprise, and exports two months back."""
    rng = np.random.default_rng(2)
    exports, surprise = rng.normal(size=240), rng.normal(size=240)
    change = 0.3 * surprise + np.roll(np.abs(surprise), 1) * 0.2 + 0.8 * np.roll(exports, 2)
    dates = (np.datetime64("2000-01") + np.arange(240)).astype("datetime64[s]")
    return make_table(dates, rate=500 + np.cumsum(change), exports=1e9 * (100 + np.cumsum(exports)))


@pytest.fixture
def no_torch(monkeypatch):
    monkeypatch.setattr("engine.host.optional._has_torch", lambda: False)


@pytest.mark.parametrize("times", [0, 1, 2])
def test_glar_is_the_first_equation_of_statsmodels_var(monthly, no_torch, times):
    report, nets = glar(monthly, Selection("rate"), GlarOptions(("exports",), times), 0)
    values = np.column_stack([monthly.columns[0].values, monthly.columns[1].values / 1e9])
    stationary, found = np.diff(values, times, axis=0), report.fields
    theirs = VAR(stationary[:-24]).fit(found["lags"])
    sizes = np.r_[1, np.tile([1, 1e9], found["lags"])]
    assert found["lags"] == VAR(stationary[:-24]).select_order(10).aic
    np.testing.assert_allclose([*found["coefficients"].values()] * sizes, theirs.params[:, 0], rtol=1e-6)
    np.testing.assert_allclose([*found["std_errors"].values()] * sizes, theirs.stderr[:, 0], rtol=1e-6)
    test = theirs.test_whiteness(12)
    assert {key: found["portmanteau"][key] for key in ("stat", "df", "p")} == pytest.approx(
        {"stat": test.test_statistic, "df": test.df, "p": test.pvalue}
    )
    misses = [stationary[t, 0] - theirs.forecast(stationary[:t], 1)[0, 0] for t in range(-24, 0)]
    assert found["metrics"]["glar"]["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert found["metrics"]["random_walk"]["mae"] == pytest.approx(np.abs(np.diff(values[-25:, 0])).mean())
    assert not nets and "PyTorch" in report.notes[0].text


def test_a_series_is_differenced_until_it_is_stationary():
    noise = np.random.default_rng(3).normal(size=(300, 1))
    walk = np.cumsum(noise + 0.3, axis=0)
    cases = noise, walk, np.cumsum(walk, axis=0), np.hstack([noise, np.cumsum(walk, axis=0)])
    assert [differences_needed(values) for values in cases] == [0, 1, 2, 1]


@pytest.mark.usefixtures("needs_training")
def test_nets_never_see_the_test_rows_and_forecast_the_same_when_saved(monthly):
    options = GlarOptions(("exports",), search=Search((2, 3), (0.03,), 60, 20, 4096))
    report, nets = glar(monthly, Selection("rate"), options, 1)
    shifted = tuple(replace(c, values=np.r_[c.values[:216], 1.5 * c.values[216:]]) for c in monthly.columns)
    other = glar(replace(monthly, columns=shifted), Selection("rate"), options, 1)[0]
    for method in ("glarann", "ann", "glar", "random_walk"):
        np.testing.assert_array_equal(
            report.appendices[ROWS][method][:217], other.appendices[ROWS][method][:217]
        )
    assert report.fields["metrics"]["ann"]["rmse"] < report.fields["metrics"]["random_walk"]["rmse"]
    for method, net in zip(("glarann", "ann"), nets, strict=True):
        again = predict(monthly, Selection("exports"), net).fields
        assert again["next"] == pytest.approx(report.fields["next"][method])
        assert again["unseen_losses"] == pytest.approx({"n": 24, **report.fields["metrics"][method]})


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        (np.ones(240), {}, "constant"),
        (np.arange(240), {"differences": 0, "lags": 1}, "counter"),
        (None, {"test": 230}, "fewer test rows"),
        (None, {"x": ("RATE",)}, "given twice"),
    ],
)
def test_refusals(monthly, make_table, no_torch, extra, options, words):
    columns = {"rate": monthly.columns[0].values} | ({} if extra is None else {"extra": extra})
    with pytest.raises(InputError, match=words):
        glar(make_table(**columns), Selection("rate"), GlarOptions(**{"x": tuple(columns)[1:]} | options), 0)
