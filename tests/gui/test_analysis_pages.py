import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from engine.document.analyses import is_current
from engine.document.options import TITLES
from gui.solver.parameters import VALUE


def report(user, name):
    return user.bench.document.analyses[name].report


def test_checks_before_and_after_a_fit_and_a_remedy(user, workbook):
    user.open(workbook)
    page = user.visit("checks")
    assert (
        report(user, "checks").fields["arch_lm"]["p"] < 0.001
        and "residuals" not in report(user, "checks").fields
    )
    user.click("Try t errors", page)
    user.wait()
    assert user.bench.document.model.dist == "t" and "sign_bias" in report(user, "checks").fields["residuals"]
    page.controls["lags"].setValue(4)
    user.wait()
    assert report(user, "checks").fields["adf"]["lags"] == 4 and not page.grab().isNull()


def test_solved_models_are_kept_renamed_compared_and_used(user, workbook):
    user.open(workbook)
    for errors in ("Normal", "GED", "GED"):
        user.pick(user.panel.model.dist, errors)
        user.click("Solve")
    page = user.visit("compare")
    assert page.list.count() == 2 and report(user, "compare").fields["models"][1]["lr"]["df"] == 1
    page.list.item(0).setText("Mine")
    user.wait()
    assert report(user, "compare").tables[0].headers == ("Parameter", "Mine", "GARCH, GED")
    page.list.setCurrentRow(0)
    user.click("Use", page)
    assert user.loglik == pytest.approx(-1106.6079, abs=1e-3)
    page.list.item(1).setCheckState(Qt.CheckState.Unchecked)
    user.wait()
    assert len(report(user, "compare").fields["models"]) == 1


def test_find_the_best_model(user, workbook):
    user.open(workbook)
    page = user.visit("ranking")
    user.click("Models to try", page)
    user.dialog.boxes["means"]["ar(1)"].setChecked(False)
    user.click("OK", user.dialog)
    user.click("Find the best", page)
    rows = report(user, "ranking").tables[0].rows
    assert len(rows) == 9 and [row[5] for row in rows] == sorted(row[5] for row in rows)
    assert report(user, "ranking").notes[0].text.startswith(f"{rows[0][1]} is recommended")
    user.click("Use the best", page)
    assert user.loglik == pytest.approx(rows[0][3], abs=0.01)


def test_the_best_arma_order_goes_into_the_panel(user, rates):
    user.open(rates())
    page = user.visit("arma")
    page.controls["max_ma"].setValue(0)
    user.click("Run", page)
    user.click("Use the best", page)
    assert len(report(user, "arma").fields["models"]) == 3
    assert user.bench.document.candidate.name == report(user, "arma").fields["models"][0]["name"]


def test_forecast_backtest_export_and_project(user, workbook, tmp_path):
    user.open(workbook)
    forecast = user.visit("forecast")
    assert "forecast" not in user.bench.document.analyses
    user.click("Solve")
    user.wait()
    user.qtbot.keyClicks(forecast.controls["position"], "1000000\r")
    user.wait()
    found = report(user, "forecast")
    assert len(found.fields["steps"]) == 10 and 5000 < found.fields["steps"][0]["var_amount"] < 15_000
    assert found.charts[0].title == "The price" and not forecast.grab().isNull()
    forecast.controls["holdout"].setValue(20)
    user.wait()
    assert report(user, "forecast").fields["holdout"]["n"] == 20

    backtest = user.visit("backtest")
    backtest.controls["refit"].setValue(1)
    user.pick(backtest.controls["rv"], "Volume")
    user.click("Run", backtest, wait=False)
    user.qtbot.waitUntil(backtest.live.isVisible, timeout=60_000)
    user.wait()
    assert (
        report(user, "backtest").fields["n"] == 987 and report(user, "backtest").fields["losses"]["hmae"] > 0
    )
    user.set("alpha", VALUE, "0.1")
    assert is_current(user.bench.document, "backtest")
    for page in (user.window.analyses["checks"], user.window.analyses["compare"]):
        user.visit(page.name)

    user.will_choose(tmp_path / "all.xlsx")
    user.window.menus.export.trigger()
    user.will_choose(tmp_path / "all.volsheet")
    user.window.menus.save.trigger()
    user.wait()
    made = {"checks", "compare", "forecast", "backtest"}
    assert {TITLES[name] for name in made} < set(openpyxl.load_workbook(tmp_path / "all.xlsx").sheetnames)
    user.open(tmp_path / "all.volsheet")
    assert all(is_current(user.bench.document, name) for name in made) and not user.window.isWindowModified()
    user.pick(user.panel.model.dist, "GED")
    user.visit(backtest.name)
    user.click("Run again", backtest)
    assert "GED" in report(user, "backtest").title


def test_a_stopped_analysis_does_not_pass_the_old_one_off_as_current(user, workbook):
    user.open(workbook)
    user.click("Solve")
    page = user.visit("forecast")
    page.controls["horizon"].setValue(1000)
    user.window.menus.stop.trigger()
    user.wait()
    user.qtbot.waitUntil(
        lambda: any("out of date" in text.text() for text in page.view.widget().findChildren(QLabel))
    )
    assert len(report(user, "forecast").fields["steps"]) == 10


def test_a_new_seed_runs_compare_again(user, rates):
    user.open(rates())
    user.click("Solve")
    user.visit("compare")
    before = user.bench.document.analyses["compare"]
    user.click("Options")
    user.dialog.method["seed"].setValue(5)
    user.click("OK", user.dialog)
    assert user.bench.document.analyses["compare"] is not before and is_current(
        user.bench.document, "compare"
    )
