import shutil

import pytest
from PySide6.QtCore import Qt

from engine.document.analyses import is_current
from tests.rates import write_rates


def test_added_and_joined_columns_survive_a_reload_of_a_grown_file(user, tmp_path):
    user.open(write_rates(path := tmp_path / "kurs.csv", 300))
    page = user.window.data
    user.window.pages.setCurrentWidget(page)
    user.click("Add a column")
    user.dialog.name.setText("Tengah")
    user.dialog.formula.setText("(Jual + Bely)/2")
    user.click("OK", user.dialog)
    assert "Did you mean 'Beli'" in user.dialog.message.text.text()
    user.dialog.formula.setText("(Jual + [Beli])/2")
    user.click("OK", user.dialog)
    user.pick(user.panel.model.series, "Tengah")
    user.pick(user.panel.model.dist, "Student-t")
    user.will_choose(write_rates(tmp_path / "other.csv", 500, "Date,Oil,Gold"))
    user.click("Join a file")
    user.dialog.columns.item(1).setCheckState(Qt.CheckState.Checked)
    user.click("OK", user.dialog)
    user.click("To weeks")
    assert len(user.bench.document.dataset) == 60

    write_rates(path, 400)
    user.click("Reload")
    document = user.bench.document
    assert (len(document.dataset), document.selection.column, document.model.dist) == (80, "Tengah", "t")
    jual, _, middle, gold = (column.values for column in document.dataset.columns)
    assert middle == pytest.approx(jual - 70) and gold == pytest.approx(middle - 70)


def test_a_moved_project_notices_its_grown_file_and_one_click_updates_it(user, rates, tmp_path):
    user.open(rates())
    user.click("Solve")
    user.visit("forecast")
    user.visit("backtest")
    user.click("Run", user.window.analyses["backtest"])
    user.will_choose(project := tmp_path / "work.volsheet")
    user.press("save")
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
