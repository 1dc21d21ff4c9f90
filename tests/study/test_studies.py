import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from scipy import stats

from engine.cli.commands import run
from engine.study.factorial.compute import draw_path
from engine.study.options import FactorialOptions
from resources import EXAMPLE


def answer(capsys, *arguments):
    assert run([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_simulated_series_follows_its_own_recursion(capsys, tmp_path):
    values = ["--start", "omega=0.1", "--start", "alpha=0.2", "--start", "beta=0.7"]
    path = tmp_path / "rows.csv"
    answer(
        capsys,
        "study",
        "simulate",
        EXAMPLE,
        "--variance",
        "garch",
        "--mean",
        "zero",
        *values,
        "--length",
        3000,
        "--rows",
        path,
    )
    y, volatility = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), encoding="utf-8-sig").T
    assert volatility[1:] ** 2 == pytest.approx(0.1 + 0.2 * y[:-1] ** 2 + 0.7 * volatility[:-1] ** 2)
    assert stats.kstest(y / volatility, "norm").pvalue > 0.01


def test_recovery_finds_the_truth_and_its_intervals_cover_it(capsys):
    values = ["--start", "omega=0.1", "--start", "alpha=0.15", "--start", "beta=0.75"]
    found = answer(
        capsys, "study", "recovery", "--variance", "garch", *values, "--series", 100, "--length", 4000
    )
    alpha, own = np.array([score["params"]["alpha"] for score in found["scores"]]), found["summary"]["alpha"]
    assert own["rmse"] == pytest.approx(np.sqrt(np.mean((alpha - 0.15) ** 2))) and abs(own["bias"]) < 0.005
    assert found["failures"] == 0 and all(88 <= each["coverage"] <= 100 for each in found["summary"].values())
    assert found["sensitivity"]["single_search"] <= found["sensitivity"]["full_search"] == 100


def test_a_batch_gives_each_series_its_own_fit_and_goes_on_past_a_bad_one(capsys, tmp_path):
    (bad := tmp_path / "bad.csv").write_bytes(b"\x00\x01")
    options = ["--column", "USD", "--column", "JPY", "--dist", "t", "--out", tmp_path / "all.xlsx"]
    results = answer(capsys, "batch", EXAMPLE, bad, *options)["results"]
    assert [bool(result["error"]) for result in results] == [False, False, True]
    alone = answer(capsys, "fit", EXAMPLE, "--column", "JPY", "--dist", "t")
    assert results[1]["models"][0]["params"] == pytest.approx(alone["params"], rel=1e-9)
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "all.xlsx")["Batch"].values for cell in row]
    assert pytest.approx(alone["loglik"]) in cells


def test_a_batch_by_arwm_gives_the_posterior_means_of_each_series(capsys):
    options = ["--column", "JPY", "--from", "2024-01-01", "--method", "arwm-block", "--iterations", "3000"]
    (result,) = answer(capsys, "batch", EXAMPLE, *options)["results"]
    assert result["models"][0]["params"] == pytest.approx(
        answer(capsys, "fit", EXAMPLE, *options)["params"], rel=1e-9
    )


def test_the_factorial_process_without_noise_is_garch_in_the_regime_in_force():
    options = FactorialOptions(rows=20_000)
    options = replace(options, process=tuple(replace(own, noise=0.0) for own in options.process))
    path = draw_path(options, 0, 0)
    omega, alpha, beta = np.array([(r.omega, r.alpha, r.beta) for r in options.process])[
        path.regime.astype(int) - 1
    ].T
    expected = omega[1:] + alpha[1:] * path.y[:-1] ** 2 + beta[1:] * path.volatility[:-1] ** 2
    assert path.volatility[1:] ** 2 == pytest.approx(expected)
    assert np.mean(path.regime == 1) == pytest.approx(0.10 / 0.14, abs=0.03)


@pytest.mark.usefixtures("needs_training")
def test_a_small_factorial_study_has_nine_scores_a_series_and_both_anovas(capsys):
    pytest.importorskip("torch")
    found = answer(
        capsys, "study", "factorial", "--preset", "quick", "--series", 2, "--length", 300, "--epochs", 2
    )
    assert len(found["scores"]) == 18 and all(0 < score["hmae"] < 10 for score in found["scores"])
    assert found["factorial"]["effects"]["model"]["df_res"] == 7
    assert found["against_lstm"]["effects"]["net"]["df_res"] == 4
