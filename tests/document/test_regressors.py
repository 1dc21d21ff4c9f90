import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from engine.cli.commands import run
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document import edits
from engine.document.change_names import change_name
from engine.document.opening import with_cells
from engine.document.regressors import with_added, with_jump_parts, with_regressors, with_variance
from engine.document.remedies import remedied
from engine.document.state import Document
from engine.files.examples import SIMULATED
from engine.model.spec import Model
from engine.report import InputError

DATES = np.busday_offset("2020-01-01", np.arange(60)).astype("datetime64[s]")
RETURN, RV, BV = np.random.default_rng(0).gamma(4, 0.25, (3, 60))
COLUMNS = (Column("ret", "B", RETURN - 1), Column("RV", "C", RV), Column("BV", "D", BV))
PLAIN = Document(
    Dataset("days", COLUMNS, np.arange(60) + 2, DATES, "Date"), selection=Selection("ret", "return")
)


def test_dummies_mark_their_days_and_follow_a_change_of_dates():
    document = with_added(PLAIN, ["weekdays", "before 2020-2-3", "from 2020-02-03", "after 2020-02-03"])
    assert document.selection.x[:4] == ("Tuesday", "Wednesday", "Thursday", "Friday")
    assert (document.model.variance, document.model.x_lag) == ("garch-x", 0)
    assert document.model.bounds == {"gamma": (None, None)}
    moved = replace(document, dataset=replace(document.dataset, dates=DATES + np.timedelta64(1, "D")))
    for dataset in (document.dataset, with_cells(moved, np.arange(0), {}).dataset):
        days, cut = [moment.date() for moment in dataset.dates.tolist()], datetime.date(2020, 2, 3)
        expected = [[d.weekday() == 4, d < cut, d >= cut, d > cut] for d in days]
        assert (
            np.transpose([dataset.column(name).values for name in document.selection.x[3:]]).tolist()
            == expected
        )


@pytest.mark.parametrize("name", ["Sunday", "from 2030-01-01", "before 2020-13-01"])
def test_a_dummy_that_says_nothing_is_refused(name):
    with pytest.raises(InputError):
        with_added(PLAIN, [name])


def test_the_jump_and_the_continuous_part_add_up_to_the_realized_variance():
    document = with_jump_parts(with_added(PLAIN, ["Monday"]))
    continuous, jump = (document.dataset.column(name).values for name in document.selection.x)
    np.testing.assert_allclose([continuous, jump], [np.minimum(RV, BV) ** 2, np.maximum(RV**2 - BV**2, 0)])
    assert document.model.x_lag == 1


def test_the_model_is_renamed_as_regressors_come_and_go():
    gjr = replace(PLAIN, model=Model(variance="gjr(2,1)", fix={"beta1": 0.8}))
    two = with_added(gjr, ["RV", "BV"])
    assert (two.model.variance, two.model.fix, two.model.x_lag) == ("gjr(2,1)-x", {"beta1": 0.8}, 1)
    assert change_name(gjr, two) == "the adding of a regressor"
    assert with_regressors(edits.with_value(two, "c1", 0.1, fixed=True), ["BV"]).model == two.model
    assert with_regressors(two, []) == gjr
    assert (
        with_variance(two, "egarch").selection == two.selection
        and not with_variance(two, "garch").selection.x
    )


def test_remedies_keep_the_regressors_and_never_read_a_measure_on_its_own_row():
    mixed = with_added(PLAIN, ["RV", "Monday"])
    assert remedied(mixed, "asymmetry")[1].candidate.x == ("RV", "Monday")
    assert {("x", 1), ("x2", 0)} <= set(remedied(mixed, "same row by x2")[1].structure.equation.series)
    assert remedied(edits.with_parts(PLAIN, variance="beta-t-egarch"), "skewed t") is None


def test_commands_make_the_dummies_that_they_name(capsys):
    flags = [
        "--variance",
        "garch-x",
        "--x",
        "rv",
        "--x",
        "monday",
        "--x-lag",
        "0",
        "--mean-x",
        "Monday",
        "--json",
    ]
    assert run(["fit", str(SIMULATED), "--column", "return", *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert {"b1", "c2"} <= answer["params"].keys() and "'rv' is read on the same row" in str(answer["notes"])


def test_a_forecast_knows_the_coming_weekdays(capsys):
    model = ["--variance", "h = 1 + c*x", "--mean", "zero", "--fix", "c=2", "--x", "Monday"]
    assert run(["forecast", str(SIMULATED), "--column", "return", *model, "--json"]) == 0
    steps = json.loads(capsys.readouterr().out)["steps"]
    mondays = [datetime.date.fromisoformat(step["date"]).weekday() == 0 for step in steps]
    assert [step["variance"] for step in steps] == pytest.approx([1 + 2 * each for each in mondays])
