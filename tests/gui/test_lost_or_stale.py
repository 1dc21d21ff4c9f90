import datetime
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QCalendarWidget, QMessageBox

from engine.data.reading import read_file
from engine.document.analyses import is_current
from engine.document.opening import with_step
from engine.document.state import DataStep, Source
from engine.estimate.method import Method
from engine.files.kinds import load
from gui.solver.parameters import VALUE
from resources import EXAMPLE


@pytest.fixture
def rates(tmp_path):
    """The example's first rows; call it again for more."""

    def write(rows=400):
        (path := tmp_path / "rates.csv").write_text("\n".join(EXAMPLE.read_text().splitlines()[: rows + 1]))
        return path

    return write


def show(user, name):
    user.window.show_analysis(name)
    user.wait()


def press(user, action, times=1):
    for _ in range(times):
        getattr(user.window.menus, action).trigger()
        user.wait()


@pytest.mark.usefixtures("needs_training")
def test_a_net_and_a_backtest_survive_undo_and_the_next_edit(user, rates):
    user.open(rates())
    user.pick(user.panel.model.dist, "Student-t")
    show(user, "backtest")
    user.click("Run", user.window.analyses["backtest"])
    show(user, "glar")
    user.click("Settings")
    user.dialog.search["epochs"].setValue(2)
    user.click("OK", user.dialog)
    user.click("Train")
    made = user.bench.document
    press(user, "undo", 2)
    user.set("alpha", VALUE, "0.07")
    document = user.bench.document
    assert document.model.dist == "normal" and document.analyses == made.analyses
    assert document.nets == made.nets != () and not is_current(document, "backtest")

    show(user, "backtest")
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
    press(user, "undo")
    assert user.bench.document.solution is posterior and user.bench.document.model.start == best.values
    press(user, "undo")
    assert user.bench.document.solution is best
    user.set("alpha", VALUE, "0.07")
    user.bench.edit(lambda document: replace(document, method=sampler))
    assert user.bench.document.solution is posterior


def test_a_solution_with_regimes_survives_undo(user, rates):
    user.open(rates(200))
    user.pick(user.panel.model.regimes, "2, switching")
    user.click("Solve")
    solution = user.bench.document.solution
    press(user, "undo", 2)
    assert user.bench.document.solution is solution and user.bench.document.out_of_date


def test_a_result_that_finishes_during_a_background_edit_is_kept(user, rates):
    user.open(rates())
    show(user, "ranking")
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
    press(user, "undo")
    assert is_current(user.bench.document, "ranking")


def test_undo_and_redo_name_their_change(user, rates):
    user.open(rates())
    menus, named = user.window.menus, []
    user.set("alpha", VALUE, "0.07")
    user.pick(user.panel.model.variance, "GJR-GARCH")
    user.type_into(user.window.sheet.grid, 2, 1, "9300")
    user.click("Solve")
    while menus.undo.isEnabled():
        named.append(menus.undo.text().removeprefix("&Undo "))
        press(user, "undo")
    assert named == ["Solve", "the edit of cells", "the change of variance model", "the change of alpha"]
    assert (menus.undo.text(), menus.redo.text()) == ("&Undo", "&Redo the change of alpha")
    assert "Redo the change of alpha" in menus.redo.toolTip() and menus.redo.iconText() == "Redo"


def test_a_new_seed_runs_compare_again(user, rates):
    user.open(rates())
    user.click("Solve")
    show(user, "compare")
    before = user.bench.document.analyses["compare"]
    user.click("Options")
    user.dialog.method["seed"].setValue(5)
    user.click("OK", user.dialog)
    assert user.bench.document.analyses["compare"] is not before and is_current(
        user.bench.document, "compare"
    )


def test_a_moved_project_notices_its_grown_file_and_one_click_updates_it(user, rates, tmp_path):
    user.open(rates())
    user.click("Solve")
    show(user, "forecast")
    show(user, "backtest")
    user.click("Run", user.window.analyses["backtest"])
    user.will_choose(project := tmp_path / "work.volsheet")
    press(user, "save")
    user.open(project)
    assert not (strip := user.window.source_watch).isVisible()

    (moved := tmp_path / "moved").mkdir()
    for path in (project, rates(420)):
        shutil.move(path, moved)
    user.open(moved / project.name)
    assert "grown by 20 rows" in strip.text.text() and not user.window.isWindowModified()
    user.click("Reload, solve and update")
    document = user.bench.document
    assert document.solution.report.fields["n"] == 419 and not document.out_of_date and not strip.isVisible()
    assert is_current(document, "forecast") and is_current(document, "backtest")


def test_a_file_that_changes_while_it_is_open_is_noticed_once(user, rates):
    user.open(rates())
    rates(401)
    for expected in (True, False):
        user.window.source_watch.look()
        user.wait()
        assert user.window.source_watch.isVisible() == expected
        user.window.source_watch.hide()


def test_a_date_is_typed_whole_or_picked(user):
    user.open(EXAMPLE)
    user.window.pages.setCurrentWidget(page := user.window.data)
    for key, text in (("end", "16/06/2022"), ("start", "2015"), ("end", "31/02/2022")):
        page.days[key].selectAll()
        user.qtbot.keyClicks(page.days[key], text)
        user.qtbot.keyClick(page.days[key], Qt.Key.Key_Return)
        user.wait()
    chosen = user.bench.document.selection
    assert (chosen.start, chosen.end) == (datetime.date(2015, 1, 1), datetime.date(2022, 6, 16))
    assert "not a date" in user.banner and page.days["end"].text() == "2022-06-16"
    user.qtbot.keyClick(page.days["end"], Qt.Key.Key_Down)
    days = page.days["end"].findChild(QCalendarWidget).focusWidget()
    user.qtbot.keyClick(days, Qt.Key.Key_Right)
    user.qtbot.keyClick(days, Qt.Key.Key_Return)
    assert user.bench.document.selection.end == datetime.date(2022, 6, 17)


def test_the_formula_bar_can_be_copied_into_the_editor(user, rates):
    user.open(rates())
    page = user.window.sheet
    assert (shown := page.formula.text()) == "= omega + alpha*D6^2 + beta*E6"
    page.grid.doubleClicked.emit(page.grid.currentIndex())
    user.dialog.text.setPlainText(shown + " + g*Z6")
    assert "no column for 'Z6'" in user.dialog.message.text.text()
    user.dialog.text.setPlainText(shown + " + g*D5^2")
    assert "g*e[-2]^2" in user.dialog.read_as.text()
    user.click("OK", user.dialog)
    assert page.formula.text() == shown + " + g*D5^2"
    assert user.bench.document.structure.names == ("mu", "omega", "alpha", "beta", "g")


@pytest.mark.parametrize(("locale", "separator"), [("id_ID", ";"), ("en_US", ",")])
def test_csv_follows_the_locale_and_reads_back(user, rates, tmp_path, monkeypatch, locale, separator):
    user.open(rates())
    monkeypatch.setattr(QLocale, "system", lambda: QLocale(locale))
    user.will_choose(path := tmp_path / "sheet.csv")
    press(user, "rows")
    assert path.read_text().startswith(separator.join(["date", "USD", "Return"]))
    assert ("." in path.read_text()) == (separator == ",")
    dates, *columns = user.bench.preview.sheet.columns
    read = read_file(path)
    assert (read.dates == dates.values).all()
    for column in columns:
        np.testing.assert_allclose(read.column(column.name).values, column.values, rtol=1e-14)


@pytest.mark.parametrize(
    ("action", "name"), [("save", "a.volsheet"), ("export", "a.xlsx"), ("rows", "a.csv")]
)
def test_a_failed_save_keeps_the_work_and_offers_another_place(user, rates, tmp_path, action, name):
    user.open(rates())
    user.click("Solve")
    user.will_choose(tmp_path / "gone" / name)
    press(user, action)
    show(user, "checks")
    assert "could not be saved" in user.banner and user.window.isWindowModified()
    user.will_choose(tmp_path / name)
    user.click("Save elsewhere")
    assert (tmp_path / name).exists() and "could not" not in user.banner


def test_a_value_still_being_typed_is_saved(user, rates, tmp_path):
    user.open(rates())
    user.will_choose(project := tmp_path / "work.volsheet")
    press(user, "save")
    user.window.activateWindow()
    user.qtbot.waitUntil(user.window.isActiveWindow)
    grid = user.window.sheet.grid
    grid.setCurrentIndex(cell := grid.model().index(2, 1))
    grid.edit(cell)
    user.qtbot.keyClicks(grid.indexWidget(cell), "9300")
    press(user, "save")
    assert load(Source(project)).dataset.column("USD").values[2] == 9300


def test_chains_go_on_if_closing_is_cancelled_at_the_second_question(user, rates, monkeypatch):
    user.open(rates())
    user.bench.edit(lambda document: replace(document, method=Method("arwm-block", iterations=2_000_000)))
    user.click("Solve", wait=False)
    answers = iter([QMessageBox.StandardButton.Discard, QMessageBox.StandardButton.Cancel])
    monkeypatch.setattr(QMessageBox, "question", lambda *_: next(answers))
    assert not user.window.close() and user.bench.jobs.busy("solve")
