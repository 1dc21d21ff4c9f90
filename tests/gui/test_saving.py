import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QApplication, QMessageBox

from engine.data.reading import read_file
from engine.document import edits
from engine.document.state import Source
from engine.estimate.method import Method
from engine.files.examples import gallery
from engine.files.kinds import load
from gui import preferences
from gui.shell import unexpected_error
from gui.solver.parameters import VALUE
from resources import EXAMPLE

ROOT = Path(__file__).parents[2]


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


def test_the_source_file_is_never_overwritten(user, workbook):
    user.open(workbook)
    original = workbook.read_bytes()
    user.window.menus.export.trigger()
    user.wait()
    assert "the data came from" in user.banner and workbook.read_bytes() == original


@pytest.mark.parametrize(
    ("action", "name"), [("save", "a.volsheet"), ("export", "a.xlsx"), ("rows", "a.csv")]
)
def test_a_failed_save_keeps_the_work_and_offers_another_place(user, rates, tmp_path, action, name):
    user.open(rates())
    user.click("Solve")
    user.will_choose(tmp_path / "gone" / name)
    user.press(action)
    user.visit("checks")
    assert "could not be saved" in user.banner and user.window.isWindowModified()
    user.will_choose(tmp_path / name)
    user.click("Save elsewhere")
    assert (tmp_path / name).exists() and "could not" not in user.banner


def test_a_value_still_being_typed_is_saved(user, rates, tmp_path):
    user.open(rates())
    user.will_choose(project := tmp_path / "work.volsheet")
    user.press("save")
    user.window.activateWindow()
    user.qtbot.waitUntil(user.window.isActiveWindow)
    grid = user.window.sheet.grid
    grid.setCurrentIndex(cell := grid.model().index(2, 1))
    grid.edit(cell)
    user.qtbot.keyClicks(grid.indexWidget(cell), "9300")
    user.press("save")
    assert load(Source(project)).dataset.column("USD").values[2] == 9300


@pytest.mark.parametrize(("locale", "separator"), [("id_ID", ";"), ("en_US", ",")])
def test_csv_follows_the_locale_and_reads_back(user, rates, tmp_path, monkeypatch, locale, separator):
    user.open(rates())
    monkeypatch.setattr(QLocale, "system", lambda: QLocale(locale))
    user.will_choose(path := tmp_path / "sheet.csv")
    user.press("rows")
    assert path.read_text().startswith(separator.join(["date", "USD", "Return"]))
    assert ("." in path.read_text()) == (separator == ",")
    dates, *columns = (column for column in user.bench.preview.sheet.columns if not column.is_empty)
    read = read_file(path)
    assert (read.dates == dates.values).all()
    for column in columns:
        np.testing.assert_allclose(read.column(column.name).values, column.values, rtol=1e-14)


def test_chains_go_on_if_closing_is_cancelled_at_the_second_question(user, rates, monkeypatch):
    user.open(rates())
    user.bench.edit(lambda document: replace(document, method=Method("arwm-block", iterations=2_000_000)))
    user.click("Solve", wait=False)
    answers = iter([QMessageBox.StandardButton.Discard, QMessageBox.StandardButton.Cancel])
    monkeypatch.setattr(QMessageBox, "question", lambda *_: next(answers))
    assert not user.window.close() and user.bench.jobs.busy("solve")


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


def test_an_unexpected_error_is_logged_and_the_work_saved(user):
    user.open(EXAMPLE)
    user.bench.edit(lambda document: edits.with_value(document, "alpha", 0.0777, True))
    before = user.bench.document
    with pytest.raises(ZeroDivisionError) as caught:
        user.bench.edit(lambda document: 1 / 0)
    user.window.unexpected_error.report(caught.value)
    user.click("Copy details")
    assert "ZeroDivisionError" not in user.window.unexpected_error.text.text()
    assert "ZeroDivisionError" in (details := QApplication.clipboard().text())
    assert details in unexpected_error.log_path().read_text("utf-8")
    assert user.bench.document is before is user.window.autosave.written
