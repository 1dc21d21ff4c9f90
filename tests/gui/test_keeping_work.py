import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

from engine.files.examples import gallery
from gui import preferences
from gui.solver.parameters import VALUE

ROOT = Path(__file__).parents[2]


def write_rates(path, days, header="Date,Jual,Beli"):
    prices = 14_000 * np.exp(np.random.default_rng(0).normal(size=days).cumsum() / 200)
    dates = np.busday_offset("2021-01-04", np.arange(days))
    path.write_text(
        "\n".join([header, *(f"{d},{p + 70:.2f},{p - 70:.2f}" for d, p in zip(dates, prices, strict=True))])
    )
    return path


def test_a_saved_project_opens_with_its_results_and_is_remembered(user, workbook, tmp_path, monkeypatch):
    user.open(workbook)
    user.click("Solve")
    solved = user.loglik
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Save)
    user.will_choose(tmp_path / "work")
    user.window.files.open_example(gallery()["box-cox"])
    user.wait()
    assert user.window.windowTitle().startswith("idr_daily")
    assert preferences.recent_files() == [tmp_path / "work.volsheet", workbook]
    user.open(tmp_path / "work.volsheet")
    assert user.loglik == solved and user.bench.document.solution and not user.bench.document.out_of_date
    user.set("alpha", VALUE, "0.1")
    user.window.menus.save.trigger()
    user.wait()
    assert user.window.windowTitle().startswith("work.volsheet") and not user.window.isWindowModified()


def test_undo_and_redo_cover_a_solve(user, workbook):
    user.open(workbook)
    before = user.loglik
    user.click("Solve")
    after = user.loglik
    for action, expected in ((user.window.menus.undo, before), (user.window.menus.redo, after)):
        action.trigger()
        user.wait()
        assert user.loglik == expected and bool(user.bench.document.solution) == (expected == after)


def test_the_source_file_is_never_overwritten(user, workbook):
    user.open(workbook)
    original = workbook.read_bytes()
    user.window.menus.export.trigger()
    user.wait()
    assert "the data came from" in user.banner and workbook.read_bytes() == original


EDITING = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from engine.document import edits
from gui.window import Window
from resources import EXAMPLE
app = QApplication([])
window = Window()
window.bench.opened.connect(lambda: window.bench.edit(lambda d: edits.with_value(d, "alpha", 0.0777, True)))
window.files.open_file(EXAMPLE)
timer = QTimer(interval=20, timeout=lambda: window.autosave.written and print(flush=True))
timer.start()
app.exec()
"""


def test_work_is_offered_back_after_a_kill_during_editing(user):
    with subprocess.Popen([sys.executable, "-c", EDITING], cwd=ROOT, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline().isspace()
        assert not user.window.autosave.orphans(), "a window that is alive keeps its copy"
        other.kill()
    user.window.recovery.offer()
    user.click("Restore it")
    assert user.bench.document.model.fix == {"alpha": 0.0777} and user.window.isWindowModified()
    assert not user.window.recovery.isVisible() and user.window.autosave.copy.exists()
    user.window.close()
    assert not list((preferences.home() / "unsaved").iterdir())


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


def test_the_window_asks_when_two_readings_remain(user, tmp_path):
    (path := tmp_path / "unclear.csv").write_text(
        "Date;Kurs\n" + "".join(f"2024-01-{d};14.{200 + d * d % 37}\n" for d in range(10, 30))
    )
    user.open(path)
    assert "Which is right?" in user.banner
    buttons = user.window.banner.buttons
    (thousands,) = (
        b for b in (buttons.itemAt(i).widget() for i in range(buttons.count())) if "comma" in b.text()
    )
    thousands.click()
    user.wait()
    assert (
        user.bench.document.dataset.column("Kurs").values[0] == 14_226
        and user.bench.preview.sheet.data is not None
    )


def test_names_stay_text_in_the_window_and_on_the_clipboard(user, tmp_path):
    user.open(write_rates(tmp_path / "names.csv", 200, "Date,<b>x</b>,=1+1"))
    user.click("Solve")
    user.click("See results")
    labels = [text for text in user.window.findChildren(QLabel) if "<b>x</b>" in text.text()]
    assert len(labels) >= 2 and {text.textFormat() for text in labels} == {Qt.TextFormat.PlainText}
    page = user.window.sheet
    assert "&lt;b&gt;" in page.table.headerData(1, Qt.Orientation.Horizontal, Qt.ItemDataRole.ToolTipRole)
    page.grid.selectAll()
    page.grid.copy()
    names = QApplication.clipboard().text().partition("\n")[0].split("\t")
    assert (names[1], names[-1]) == ("<b>x</b>", "'=1+1")
