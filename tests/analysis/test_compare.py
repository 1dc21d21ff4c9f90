import json

import numpy as np
import openpyxl
import pytest

from engine import Model, fit
from engine.analysis.compare.nesting import likelihood_ratio
from engine.analysis.compare.report import comparison, fit_all, ranking
from engine.analysis.options import Candidate
from engine.cli.commands import run
from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.model.nulls import null_values
from engine.model.structure import structure_of
from resources import EXAMPLE
from tests.benchmarks.sizes import PROCESSES, garch, said

INSIDE, ON_A_BOUND, NOT_NESTED = False, True, None


@pytest.mark.parametrize(
    ("small", "large", "expected"),
    [
        ({}, {"variance": "gjr"}, INSIDE),
        ({}, {"variance": "bc-garch"}, INSIDE),
        ({"variance": "gjr"}, {"variance": "aparch"}, INSIDE),
        ({"mean": "zero"}, {"dist": "sged"}, INSIDE),
        ({"dist": "t"}, {"dist": "sstd"}, INSIDE),
        ({"fix": {"beta": 0.8}}, {}, INSIDE),
        ({"constraints": ["beta = 4*alpha"]}, {}, INSIDE),
        ({}, {"variance": "h = a + b*e[-1]^2 + c*e[-1] + d*h[-1]"}, INSIDE),
        ({}, {"in_mean": "sd"}, INSIDE),
        ({}, {"transform": "yeojohnson"}, INSIDE),
        ({"targeting": True}, {}, INSIDE),
        ({}, {"variance": "cgarch"}, ON_A_BOUND),
        ({}, {"dist": "t"}, ON_A_BOUND),
        ({"variance": "arch"}, {}, ON_A_BOUND),
        ({"variance": "igarch"}, {}, ON_A_BOUND),
        ({}, {"variance": "garch(2,1)"}, ON_A_BOUND),
        ({}, {"variance": "egarch"}, NOT_NESTED),
        ({}, {"variance": "tgarch"}, NOT_NESTED),
        ({"dist": "t"}, {"dist": "sged"}, NOT_NESTED),
        ({}, {"variance": "gjr", "dist": "t", "mean": "zero"}, NOT_NESTED),
        ({}, {"variance": "gjr", "dist": "ged", "fix": {"gamma": 0.1}}, NOT_NESTED),
        ({}, {"variance": "gjr", "constraints": ["gamma >= 0.02"]}, NOT_NESTED),
        ({}, {"regimes": 2}, NOT_NESTED),
    ],
)
def test_nesting_is_found_from_the_formulas(dem2gbp, small, large, expected):
    first, second = fit(Model(**small), dem2gbp), fit(Model(**large), dem2gbp)
    test = likelihood_ratio(first, second)
    assert (test and test.approximate) is expected and test == likelihood_ratio(second, first)
    if test:
        assert (test.stat, test.df) == pytest.approx(
            (max(2 * (second.loglik - first.loglik), 0), second.k - first.k)
        )


def test_models_share_rows_and_one_that_fails_stays_with_its_reason(dem2gbp):
    x = np.where(np.arange(1974) == 500, np.nan, np.abs(dem2gbp))
    dataset = Dataset("data", (Column("y", "A", dem2gbp), Column("x", "B", x)), np.arange(1974) + 2)
    candidates = [
        Candidate("plain", Model()),
        Candidate("lags", Model("ar(3)")),
        Candidate("with x", Model(variance="garch-x"), ("x",)),
    ]
    entrants = fit_all(
        dataset, Selection("y"), [*candidates, Candidate("broken", Model(variance="h = -1 - a^2"))], 0
    )
    *sound, broken = comparison(entrants).fields["models"]
    assert [model["n"] for model in sound] == [1970] * 3 and [m["lr"] and m["lr"]["df"] for m in sound] == [
        None,
        3,
        1,
    ]
    table = ranking(entrants, 4).tables[0]
    best, last = dict(zip(table.headers, table.rows[0], strict=True)), table.rows[-1]
    assert best["Behind"] == 0 and best["AIC"] < best["HQ"] < best["BIC"] and len(last) == len(best)
    assert not broken["converged"] and last[1] == "broken" and "variance on row" in last[-1]


def answer(capsys, command, *options):
    assert run([command, str(EXAMPLE), "--from", "2021-01-01", *map(str, options), "--json"]) == 0, (
        capsys.readouterr().err
    )
    return json.loads(capsys.readouterr().out)


def test_the_commands(capsys, tmp_path):
    assert (
        "residuals" not in answer(capsys, "diagnose")
        and "sign_bias" in answer(capsys, "diagnose", "--dist", "t")["residuals"]
    )
    models = answer(capsys, "compare", "--dist", "normal", "--dist", "t", "--fix", "nu=5")["models"]
    assert [model["params"].get("nu") for model in models] == [None, 5]
    found = answer(capsys, "forecast", "--horizon", 3, "--position", 1000, "--method", "arwm-block")
    assert found["steps"][0]["date"] == "2026-01-01" and any(
        "posterior draws" in note for note in found["notes"]
    )
    assert found["total"]["var_amount"] == pytest.approx(1000 * (1 - np.exp(-found["total"]["var"] / 100)))
    found = answer(
        capsys,
        "backtest",
        "--from",
        "2010-01-01",
        "--refit",
        250,
        "--variance",
        "garch",
        "--variance",
        "arch",
        "--out",
        tmp_path / "b.xlsx",
        "--rows",
        tmp_path / "b.csv",
    )
    assert found["models"][1]["diebold_mariano"]["stat"] < 0
    assert len((tmp_path / "b.csv").read_text().splitlines()) == found["n"] + 1
    assert {"Backtest", "Backtest rows"} < set(openpyxl.load_workbook(tmp_path / "b.xlsx").sheetnames)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", "--level", "0.99"], "give 0.01"),
        (["forecast", "--horizon", "0"], "1 to 1,000"),
        (["forecast", "--future", "EUR=1"], "no regressor"),
        (["backtest", "--window", "9000"], "4,096 returns"),
        (["backtest", "--rv", "rv"], "no column"),
        (["compare", "--dist", "t", "--dist", "ged", "--fix", "xi=1"], "'xi'"),
        (["compare", "--variance", "garch", "--variance", "gjr", "--x", "EUR"], "'EUR'"),
        (["compare", "--variance", "garch", "--variance", "garch-x"], "garch-x"),
    ],
)
def test_refusals(capsys, arguments, words):
    assert run([arguments[0], str(EXAMPLE), *arguments[1:]]) == 2 and words in capsys.readouterr().err


def test_money_needs_the_unit_of_a_column_of_returns(capsys, tmp_path, dem2gbp):
    np.savetxt(path := tmp_path / "decimals.csv", dem2gbp / 3, header="ret", comments="")
    found = []
    for unit in ([], ["--unit", "decimal"]):
        assert run(["forecast", str(path), "--position", "100", *unit, "--json"]) == 0
        found.append(json.loads(capsys.readouterr().out)["total"])
    assert "var_amount" not in found[0] and found[1]["var_amount"] == pytest.approx(100 * found[1]["var"])


def test_a_backtest_that_reads_the_same_row_says_so_first(capsys):
    assert "very row" in answer(capsys, "backtest", "--mean-x", "EUR", "--refit", 500)["notes"][0]


def compared(y, *models, x=None):
    columns = (Column("y", "A", y), *([] if x is None else [Column("x", "B", x)]))
    candidates = [
        Candidate(f"M{i}", model, ("x",) * ("-x" in model.variance)) for i, model in enumerate(models)
    ]
    return comparison(fit_all(Dataset("data", columns, np.arange(len(y)) + 2), Selection("y"), candidates, 0))


def rows_of(report):
    return {row[0]: row[1:] for row in report.tables[0].rows}


@pytest.mark.parametrize("small", ["constant", "ar(1)", "ma(1)"])
def test_roots_that_cancel_get_neither_a_verdict_nor_stars(small):
    series = (garch(np.random.default_rng(seed), 1000) for seed in range(30))
    reports = (compared(y, Model(small), Model("arma(1,1)")) for y in series)
    report = next(r for r in reports if (lr := r.fields["models"][1]["lr"]) and lr["p"] < 0.05)
    assert report.fields["models"][1]["lr"]["approximate"] and said(report.notes, "only approximate")
    assert not said(report.notes, "fits significantly") and said(report.notes, "no stars for phi1 and theta1")
    assert "*" not in rows_of(report)["phi1"][1] + rows_of(report)["theta1"][1]


def test_a_true_arma_keeps_its_verdict_and_stars():
    report = compared(
        PROCESSES["ARMA GARCH"](np.random.default_rng(0), 2000), Model("ar(1)"), Model("arma(1,1)")
    )
    assert not report.fields["models"][1]["lr"]["approximate"] and said(report.notes, "fits significantly")
    assert rows_of(report)["theta1"][1].endswith("***")


def test_a_variance_parameter_that_is_not_identified_under_the_smaller_model(dem2gbp):
    constant = fit(Model(variance="h = omega"), dem2gbp)
    assert not likelihood_ratio(constant, fit(Model(variance="egarch"), dem2gbp)).identified
    assert likelihood_ratio(constant, fit(Model(variance="arch"), dem2gbp)).identified
    noise = compared(np.random.default_rng(1).normal(size=1000), Model(), Model(variance="gjr"))
    assert "*" not in "".join(rows_of(noise)["beta"])


def test_heavy_tails_under_normal_errors_do_not_make_a_verdict():
    series = (garch(np.random.default_rng(seed), 1000, nu=4) for seed in range(30))
    reports = (compared(y, Model(), Model(variance="gjr")) for y in series)
    report = next(
        r for r in reports if (lr := r.fields["models"][1]["lr"]) and lr["p"] < 0.05 < lr["robust_p"]
    )
    assert said(report.notes, "may fit better") and not said(report.notes, "fits significantly")


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (Model(variance="bc-garch"), {"lambda": 1, "beta": 0}),
        (Model(variance="garch-x-boxcox"), {"lambda": 1}),
        (Model(variance="garch-x-modulus"), {"lambda": 1}),
        (Model(variance="garch-x-yeojohnson"), {"lambda": 1}),
        (Model(variance="garch-x-manly"), {"lambda": 0}),
        (Model(variance="ewma"), {"lambda": 0}),
        (Model(variance="aparch", dist="sged"), {"delta": 2, "nu": 2, "xi": 1, "gamma": 0}),
        (Model(variance="h = a + b*ABS(e[-1])^c + d*x[-1]^k"), {"c": 2, "k": 1}),
        (Model(dist="sstd", regimes=2), {"nu_2": None, "xi_2": 1, "p_11": None}),
    ],
)
def test_the_values_that_parameters_are_tested_against(model, expected):
    assert null_values(structure_of(model)).items() >= expected.items()


def test_stars_test_against_those_values_and_the_table_says_so():
    y = garch(np.random.default_rng(0), 3000)
    rows = rows_of(report := compared(y, Model(variance="bc-garch"), Model(variance="aparch", dist="sged")))
    assert said(report.notes, "In M0 a limit binds") and "***" not in rows["lambda"][0]
    assert "**" not in rows["delta"][1] + rows["xi"][1] + rows["nu"][1]
    assert rows["lambda is tested against"] == ("1", None) and rows["delta is tested against"] == (None, "2")
    heavy = garch(np.random.default_rng(0), 3000, nu=5)
    assert rows_of(compared(heavy, Model(dist="ged")))["nu"][0].endswith("***")
