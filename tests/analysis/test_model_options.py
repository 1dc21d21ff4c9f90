"""The search for the best model, and Compare, with regressors, realized measures and samplers."""

import json

import numpy as np
import pytest

from engine import Model, fit, sample
from engine.analysis.compare.grid import grid
from engine.analysis.compare.nesting import likelihood_ratio
from engine.analysis.compare.options import GridOptions
from engine.analysis.compare.posteriors import posterior_comparison, sample_all
from engine.analysis.options import Candidate
from engine.cli.commands import run
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.estimate.method import Method
from engine.files.examples import SIMULATED
from engine.model.nulls import null_values
from engine.model.structure import structure_of
from engine.study.batch.charts import MOST_POINTS, panels, volatility_curve

RETURNS, RV = np.loadtxt(SIMULATED, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)


def test_the_search_tries_each_model_once():
    current = Candidate("", Model(variance="gjr-x", x_lag=0), ("a", "b"))
    assert len(grid(GridOptions(), current)) == 18
    variances = ("garch", "garch-x", "beta-t-egarch", "realgarch")
    options = GridOptions(
        ("constant",), variances, ("normal", "t"), (1, 2), ("none", "sd"), ("without", "with")
    )
    found = grid(options, current)
    # Four variances with either errors and two with t alone; each plain, in mean, and in two regimes.
    assert len(found) == len({each.name for each in found}) == (4 * 2 + 2) * 3
    assert all(len(each.x) == len(each.structure.equation.regressors) for each in found)
    assert {each.model.x_lag for each in found if len(each.x) == 2} == {0}


@pytest.mark.parametrize(
    ("small", "large"), [("gjr", "gjr-x"), ("realgarch", "realgjr"), ("realgarch", "realgarch(2,1)")]
)
def test_nesting_with_a_regressor(small, large):
    # A lagged regressor uses up first rows, which a comparison leaves out for all.
    lost = [structure_of(Model(variance=name)).lost_rows for name in (small, large)]
    first, second = (
        fit(Model(variance=name), RETURNS[skip:], x=None if name == "gjr" else RV[skip:])
        for name, skip in zip((small, large), (max(lost) - own for own in lost), strict=True)
    )
    test = likelihood_ratio(first, second)
    assert test.df == 1 and test.identified and test.stat == pytest.approx(2 * (second.loglik - first.loglik))


@pytest.mark.parametrize(("transform", "null"), [("modulus", 1), ("yeojohnson", 1), ("manly", 0)])
def test_kappa_is_tested_against_no_transform(transform, null):
    assert null_values(structure_of(Model(transform=transform)))["kappa"] == null


def test_compare_samples_each_model_as_it_would_alone(capsys):
    flags = ["--variance", "garch", "--variance", "gjr", "--method", "arwm-block", "--json"]
    assert (
        run(["compare", str(SIMULATED), "--column", "return", "--prior", "gamma=normal(0, 1)", *flags]) == 0
    )
    answer = json.loads(capsys.readouterr().out)
    plain, asymmetric = answer["models"]
    alone = sample(Model(), RETURNS, method="arwm-block")
    assert plain["converged"] and asymmetric["converged"] and plain["dic"] == pytest.approx(alone.dic)
    assert plain["posterior"]["beta"]["hpd95"] == pytest.approx(alone.hpd95["beta"])
    best = min(answer["models"], key=lambda each: each["dic"])
    assert f"{best['name']} has the lowest DIC" in str(answer["notes"])


def test_chains_that_have_not_converged_give_no_figures():
    dataset = Dataset("simulated", (Column("y", "A", RETURNS),), np.arange(len(RETURNS)) + 2)
    models = [Candidate(name, Model(variance=name)) for name in ("garch", "gjr")]
    method = Method("arwm-block", iterations=90, burn=30)
    report = posterior_comparison(sample_all(dataset, Selection("y", "return"), models, method), method)
    assert not report.tables and not report.charts and "lowest" not in str(report.notes)
    assert sum("have not converged" in note.text for note in report.notes) == 2


def test_a_panel_of_a_batch_keeps_the_peak_of_the_volatility():
    solved = fit(Model(), RETURNS)
    results = [{"name": name, "kind": "return", "volatility": volatility_curve(solved)} for name in "ab"]
    first, second = panels([*results, {"name": "not converged", "volatility": None}])
    assert (first.title, second.title) == ("a", "b") and first.panel_of == second.panel_of
    assert len(curve := first.traces[0].y) == MOST_POINTS
    assert curve.max() == pytest.approx(solved.variance.max() ** 0.5, rel=1e-4)
