import threading
from dataclasses import replace

import pytest

from engine.document.analyses import is_current
from engine.document.opening import with_step
from engine.document.state import DataStep
from engine.estimate.method import Method
from gui.solver.parameters import VALUE


def test_undo_and_redo_cover_a_solve(user, workbook):
    user.open(workbook)
    before = user.loglik
    user.click("Solve")
    after = user.loglik
    for action, expected in ((user.window.menus.undo, before), (user.window.menus.redo, after)):
        action.trigger()
        user.wait()
        assert user.loglik == expected and bool(user.bench.document.solution) == (expected == after)


def test_undo_and_redo_name_their_change(user, rates):
    user.open(rates())
    menus, named = user.window.menus, []
    user.set("alpha", VALUE, "0.07")
    user.pick(user.panel.model.variance, "GJR-GARCH")
    user.type_into(user.window.sheet.grid, 2, 1, "9300")
    user.click("Solve")
    while menus.undo.isEnabled():
        named.append(menus.undo.text().removeprefix("&Undo "))
        user.press("undo")
    assert named == ["Solve", "the edit of cells", "the change of variance model", "the change of alpha"]
    assert (menus.undo.text(), menus.redo.text()) == ("&Undo", "&Redo the change of alpha")
    assert "Redo the change of alpha" in menus.redo.toolTip() and menus.redo.iconText() == "Redo"


@pytest.mark.usefixtures("needs_training")
def test_a_net_and_a_backtest_survive_undo_and_the_next_edit(user, rates):
    user.open(rates())
    user.pick(user.panel.model.dist, "Student-t")
    user.visit("backtest")
    user.click("Run", user.window.analyses["backtest"])
    user.visit("glar")
    user.click("Settings")
    user.dialog.search["epochs"].setValue(2)
    user.click("OK", user.dialog)
    user.click("Train")
    made = user.bench.document
    user.press("undo", 2)
    user.set("alpha", VALUE, "0.07")
    document = user.bench.document
    assert document.model.dist == "normal" and document.analyses == made.analyses
    assert document.nets == made.nets != () and not is_current(document, "backtest")

    user.visit("backtest")
    user.click("Run again")
    user.pick(user.panel.model.dist, "Student-t")
    assert user.bench.document.analyses["backtest"] is made.analyses["backtest"]


def test_a_posterior_survives_undo_and_comes_back_with_its_settings(user, rates):
    user.open(rates())
    user.click("Solve")
    best = user.bench.document.solution
    sampler = Method("arwm-block", iterations=600, burn=200)
    user.bench.edit(lambda document: replace(document, method=sampler))
    user.click("Solve")
    posterior = user.bench.document.solution
    user.press("undo")
    assert user.bench.document.solution is posterior and user.bench.document.model.start == best.values
    user.press("undo")
    assert user.bench.document.solution is best
    user.set("alpha", VALUE, "0.07")
    user.bench.edit(lambda document: replace(document, method=sampler))
    assert user.bench.document.solution is posterior


def test_a_solution_with_regimes_survives_undo(user, rates):
    user.open(rates(200))
    user.pick(user.panel.model.regimes, "2, switching")
    user.click("Solve")
    solution = user.bench.document.solution
    user.press("undo", 2)
    assert user.bench.document.solution is solution and user.bench.document.out_of_date


def test_a_result_that_finishes_during_a_background_edit_is_kept(user, rates):
    user.open(rates())
    user.visit("ranking")
    user.window.analyses["ranking"].set_option(means=("constant",), variances=("garch",), dists=("normal",))
    release = threading.Event()
    user.bench.edit_in_background(
        lambda document, _: release.wait(60) and with_step(document, DataStep("week"))
    )
    user.click("Find the best", wait=False)
    user.qtbot.waitUntil(lambda: "ranking" in user.bench.document.analyses, timeout=60_000)
    release.set()
    user.wait()
    assert len(user.bench.document.dataset) < 100 and len(user.bench.document.models) == 1
    assert "ranking" in user.bench.document.analyses and not is_current(user.bench.document, "ranking")
    user.press("undo")
    assert is_current(user.bench.document, "ranking")
