import json
import multiprocessing
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from engine.data.selection import Selection, select
from engine.files.text import write_rows
from engine.hybrid.options import HybridOptions, Search, Target
from engine.hybrid.reports.verdict import verdict
from engine.hybrid.reports.volatility import ROWS, hybrid
from engine.hybrid.runtime import Runner
from engine.hybrid.training.process import train_in_child
from engine.hybrid.training.training_set import TrainingSet
from engine.hybrid.volatility import targets
from engine.model.spec import Model
from engine.report import Cancelled, InputError

ROOT = Path(__file__).resolve().parents[2]
WITHOUT_TORCH = """
import sys
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name == "torch" else find(name, *rest)
import main
sys.exit(main.run())
"""
METHODS = ("hybrid", "lstm", "garch", "garch_rescaled", "yesterday", "har", "har_extended")


def changed_from(dataset, row):
    columns = tuple(
        replace(c, values=np.r_[c.values[:row], 7 * c.values[row:][::-1]]) for c in dataset.columns
    )
    return replace(dataset, columns=columns)


@pytest.mark.parametrize(
    "model", [Model(), Model(mean="arma(1,1)", dist="t", regimes=2)], ids=["garch", "regimes"]
)
def test_no_forecast_knows_its_own_row_or_a_later_one(simulated, train, trained, model):
    before = (trained if model == Model() else train(simulated, model))[0].appendices[ROWS]
    after = train(changed_from(simulated, 480), model)[0].appendices[ROWS]
    assert np.flatnonzero(before["test"])[0] == 480
    for method in METHODS:
        np.testing.assert_array_equal(before[method][:481], after[method][:481])
        assert before[method][481] != after[method][481]


def test_scores_follow_from_the_rows_and_har_is_least_squares(simulated, trained):
    report, rv = trained[0], simulated.column("rv").values
    rows, logs = report.appendices[ROWS], np.log(rv)
    for method in METHODS:
        ratio = rows[method][480:] / rv[480:]
        expected = (
            np.abs(1 - ratio).mean(),
            ((1 - ratio) ** 2).mean(),
            (ratio**-2 - np.log(ratio**-2) - 1).mean(),
        )
        assert tuple(report.fields["test"][method].values()) == pytest.approx(expected)
    design = np.array(
        [[1, logs[t - 1], logs[t - 5 : t].mean(), logs[t - 22 : t].mean()] for t in range(22, 600)]
    )
    har = sm.OLS(logs[22:420], design[: 420 - 22]).fit()
    np.testing.assert_allclose(rows["har"][22:], np.exp(har.predict(design)))
    assert report.fields["test"]["hybrid"]["qlike"] < report.fields["test"]["garch"]["qlike"]
    assert report.fields["onnx_error"] < 1e-5


def test_the_garch_part_is_the_fit_of_the_training_rows(simulated, trained):
    from engine import fit

    alone = fit(Model(), simulated.column("ret").values[:420])
    assert trained[0].fields["params"] == pytest.approx(alone.params, rel=1e-4)
    np.testing.assert_allclose(trained[0].appendices[ROWS]["garch"][:420] ** 2, alone.variance, rtol=1e-4)


def test_a_saved_net_forecasts_the_same_without_torch(simulated, trained, tmp_path):
    report, (net,) = trained
    assert not any(part in net.content for part in (str(ROOT).encode(), sys.prefix.encode(), b".py"))
    (tmp_path / "net.onnx").write_bytes(net.content)
    write_rows(
        [("date", simulated.dates), *((c.name, c.values) for c in simulated.columns)], tmp_path / "d.csv"
    )

    def run(*words):
        return subprocess.run(
            [sys.executable, "-c", WITHOUT_TORCH, *words], cwd=ROOT, capture_output=True, text=True
        )

    done = run(
        "predict", tmp_path / "net.onnx", tmp_path / "d.csv", "--json", "--rows", tmp_path / "rows.csv"
    )
    answer, rows = json.loads(done.stdout), np.genfromtxt(tmp_path / "rows.csv", delimiter=",", names=True)
    np.testing.assert_allclose(rows["forecast"], report.appendices[ROWS]["hybrid"], rtol=1e-6)
    assert answer["next"] == pytest.approx(report.fields["next"], rel=1e-6)
    assert answer["unseen_losses"] == pytest.approx({"n": 120, **report.fields["test"]["hybrid"]}, rel=1e-5)
    refused = run("hybrid", tmp_path / "d.csv")
    assert refused.returncode == 2 and "pip install torch==2.13.0" in refused.stderr


@pytest.mark.parametrize(("cell", "extended"), [("gru", True), ("bilstm", False)])
def test_daily_data_with_zeros_train_with_other_cells(simulated, make_table, train, cell, extended):
    returns = np.where(np.arange(600) % 9 == 0, 0, simulated.column("ret").values)
    report, _ = train(make_table(ret=returns), target=None, cell=cell, extended=extended)
    assert all(np.isfinite(list(own.values())).all() for own in report.fields["test"].values())
    said = " ".join(note.text for note in report.notes)
    assert "noisier" in said and "is zero in rows 2, 11" in said and report.fields["onnx_error"] < 1e-5


def test_the_best_target_is_offered_first_and_the_range_is_parkinsons(make_table):
    prices = {"Close": [100, 101, 102], "High": [101, 103, 102], "Low": [99, 100, 102]}
    assert targets.offered(make_table(**prices, medRV=[1, 1, 1]), "Close")[0] == Target("medRV")
    first, second = targets.offered(dataset := make_table(**prices), "Close")
    assert (first, second) == (Target(None, "High", "Low"), Target())
    values = targets.target_values(dataset, select(dataset, Selection("Close", "price")), first, 1.0)
    assert values == pytest.approx([1.775186, 0.0])


@pytest.mark.parametrize(
    ("rows", "selection", "model", "target", "words"),
    [
        (100, {}, Model(), "rv", "Only 100 rows"),
        (600, {}, Model(), "ret", "is negative in rows"),
        (600, {"x": ("rv",)}, Model(variance="h = omega + gamma*x"), "rv", r"Write x\[-1\]"),
    ],
)
@pytest.mark.usefixtures("needs_training")
def test_refusals(simulated, make_table, rows, selection, model, target, words):
    dataset = make_table(**{c.name: c.values[:rows] for c in simulated.columns})
    with pytest.raises(InputError, match=words):
        hybrid(dataset, Selection("ret", "return", **selection), model, HybridOptions(Target(target)), 0)


def noise_set():
    rng = np.random.default_rng(0)
    return TrainingSet(rng.normal(size=(60, 8)), rng.normal(size=60), 30)


@pytest.mark.usefixtures("needs_training")
def test_stop_keeps_the_best_epoch_not_the_last():
    training_set = noise_set()

    def watch(news):
        return news is not None and len(news.nets[0].trials[0].validation) >= 80

    training = train_in_child([training_set], Search((16,), (0.05,), 10_000, None), 0, watch)
    (net,), trial = training.nets, training.nets[0].best
    assert training.stopped and trial.best_epoch < 80 <= len(trial.validation) < 10_000
    kept = np.mean((Runner(net.content)(training_set.x[30:]) - training_set.y[30:]) ** 2)
    assert kept == pytest.approx(min(trial.validation), rel=1e-5) and kept < trial.validation[-1]


def test_an_early_stop_and_a_dead_child_leave_no_process():
    def kill(_):
        for process in multiprocessing.active_children():
            if process.name == "volsheet trainer":
                process.kill()

    with pytest.raises(Cancelled):
        train_in_child([noise_set()], Search(), 0, lambda _: True)
    with pytest.raises(InputError, match="ended unexpectedly"):
        train_in_child([noise_set()], Search(), 0, kill)
    assert "volsheet trainer" not in [process.name for process in multiprocessing.active_children()]


@pytest.mark.parametrize(
    ("lead", "words"), [(1.0, "Net wins"), (0.001, "could be chance"), (-1.0, "does not win")]
)
def test_the_verdict_is_plain_whichever_way_it_falls(lead, words):
    noise = np.random.default_rng(1).normal(size=200)
    losses = {"net": np.full(200, 5.0), "har": 5 + lead + noise - noise.mean()}
    assert words in next(verdict("net", losses, {"net": "Net", "har": "HAR"}, "QLIKE")).text


def test_a_benchmark_with_one_huge_loss_is_not_called_a_close_one():
    own = np.random.default_rng(0).exponential(size=300)
    losses = {"net": own, "har": 1.5 * own, "naive": np.r_[1e8, own[1:]]}
    said = " ".join(note.text for note in verdict("net", losses, {key: key for key in losses}, "QLIKE"))
    assert "net wins" in said and "naive is over ten times" in said
