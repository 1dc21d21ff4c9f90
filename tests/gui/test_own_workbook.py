"""Somebody's own Solver workbook, through the window."""

import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox
from python_calamine import CalamineWorkbook

from engine.document.state import Source
from engine.document.workbook_state import NO_SETUP
from engine.estimate.method import Method
from engine.files.kinds import load
from engine.workbook.cells.addresses import Address, Area
from tests.files.test_recalculation import office
from tests.workbook import books

TOTAL, BETA = Address(0, 7, 8), Address(0, 4, 8)


class Owner:
    def __init__(self, user, folder):
        self.user, self.path = user, folder / "mine.xlsx"

    view = property(lambda self: self.user.window.workbook)
    form = property(lambda self: self.view.panel.form)
    grid = property(lambda self: self.view.sheets.grid)
    workbook = property(lambda self: self.user.bench.document.open_workbook)
    total = property(lambda self: self.view.work.cells.values[TOTAL])

    def open(self, cells=None, names=books.GARCH_SOLVER):
        self.path.write_bytes(books.workbook({"Model": books.garch_cells() | (cells or {})}, names))
        self.user.open(self.path)

    def look(self, **parts):
        self.open(**parts)
        self.user.press("workbook")

    def enter(self, field, text):
        field.setText(text)
        self.user.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.user.wait()

    def click(self, row, column, modifier=Qt.KeyboardModifier.NoModifier):
        QApplication.processEvents()
        self.grid.scrollTo(index := self.grid.model().index(row - 1, column - 1))
        place = self.grid.visualRect(index).center()
        self.user.qtbot.mouseClick(self.grid.viewport(), Qt.MouseButton.LeftButton, modifier, place)


@pytest.fixture
def owner(user, tmp_path):
    return Owner(user, tmp_path)


def test_a_workbook_is_opened_mended_solved_and_saved_as_a_copy(user, owner, tmp_path):
    owner.open({"H7": "=SUM(E3:E400)"})
    original = owner.path.read_bytes()
    user.click("Solve it as it is")
    assert "1 likely mistake" in owner.view.panel.outcome.text.text()
    short = owner.total
    user.click("See results")
    user.click("Show me")
    assert owner.view.sheets.isVisible() and owner.grid.areas == [owner.workbook.marked[0][0]]
    user.click("See results")
    user.click("Sum all the rows")
    whole = books.reviewed(books.workbook({"Model": books.garch_cells()}, books.GARCH_SOLVER)).solution
    assert owner.total == pytest.approx(whole.objective, abs=1e-4) and not owner.workbook.marked

    user.press("undo", 2)
    assert owner.total == short and owner.workbook.marked
    user.press("redo", 2)
    user.will_choose(owner.path)
    user.press("export")
    assert "never changed" in user.banner
    user.will_choose(copy := tmp_path / "copy.xlsx")
    user.click("Save a solved copy")
    assert owner.path.read_bytes() == original

    if shutil.which("pdftotext"):
        user.will_choose(report := tmp_path / "report.pdf")
        user.press("report")
        assert "=SUM($E$3:$E$602)" in subprocess.check_output(["pdftotext", report, "-"], text=True)

    openpyxl.load_workbook(copy).save(copy)  # This drops the saved values.
    office(tmp_path, [copy])
    rows = CalamineWorkbook.from_path(tmp_path / "done" / copy.name).get_sheet_by_name("Model").to_python()
    assert rows[6][7] == pytest.approx(owner.total, rel=1e-10)


def test_plain_data_get_no_offer_and_a_model_can_be_read_as_data(user, owner, workbook):
    user.open(workbook)
    assert user.window.offer.isHidden()
    owner.open(names={})
    user.click("Read it as data")
    assert user.window.offer.isHidden() and user.window.sheet.isVisible() and not owner.workbook


def test_typing_recalculates_and_bad_entries_change_nothing(user, owner):
    owner.look()
    before, bar = owner.total, owner.grid.bar
    user.type_into(owner.grid, 3, 7, "0,75")
    assert owner.view.work.cells.values[BETA] == 0.75 and owner.total != before
    user.type_into(owner.form.table, 2, 2, "0.7")
    assert owner.total == pytest.approx(before)

    owner.click(3, 5)
    assert bar.text() == "=-LN(D3)-C3^2/D3"
    owner.enter(bar, "=0,5*(-LN(D3)-POWER(C3;2)/D3)")
    owner.grid.select(Area(0, 3, 5, 602, 5))
    user.qtbot.keyClick(owner.grid, Qt.Key.Key_D, Qt.KeyboardModifier.ControlModifier)
    user.wait()
    assert owner.total == pytest.approx(before / 2)

    kept = owner.workbook
    for row, text, words in (
        (9, "=LN(", "cannot be read"),
        (2, "high", "changing cell"),
        (7, "1", "objective"),
    ):
        owner.click(row, 8)
        owner.enter(bar, text)
        assert words in user.banner and owner.workbook is kept
        QApplication.processEvents()
        assert (bar.text() == text) == text.startswith("=")
        user.qtbot.keyClick(bar, Qt.Key.Key_Escape)


def test_the_sheet_has_the_habits_of_a_spreadsheet(user, owner):
    owner.look()
    owner.click(2, 10)
    owner.grid.edit(owner.grid.currentIndex())
    user.qtbot.keyClicks(line := owner.grid.line, "=2*")
    owner.click(4, 8)
    user.qtbot.keyClick(line, Qt.Key.Key_Return)
    QApplication.processEvents()
    # At once, while the sheet is still being recalculated.
    owner.grid.fill_down()
    user.wait()
    assert owner.grid.table.typed(Address(0, 3, 10)) == "=2*H5"
    owner.grid.select(Area(0, 2, 8, 4, 10))
    assert user.window.status.selected.text().endswith("Count: 5    Sum: 2.35")
    owner.enter(owner.view.sheets.finder.text, "sumsq")
    assert owner.view.sheets.current.address.text() == "D3"

    owner.click(3, 8)
    owner.grid.bar.setFocus()
    owner.grid.bar.selectAll()
    user.qtbot.keyClicks(owner.grid.bar, "0.11")
    owner.click(9, 9)
    user.wait()
    assert owner.view.work.cells.values[BETA.down(-1)] == 0.11 and not owner.grid.bar.text()


def test_stop_leaves_the_cells_as_the_document_has_them(user, owner):
    owner.look()
    owner.view.work.edit(lambda now: replace(now, method=Method("arwm", iterations=400_000)))
    seen = set()
    owner.view.work.changed.connect(lambda: seen.add(owner.total))
    user.click("Solve", owner.view.panel, wait=False)
    user.qtbot.waitUntil(lambda: len(seen) > 2 and owner.view.sheets.traces.isVisible(), timeout=240_000)
    user.press("stop")
    assert owner.total == owner.workbook.result.report.fields["objective"]


def test_an_old_workbook_says_what_its_copy_loses(user, reference_data, tmp_path, monkeypatch):
    user.open(reference_data / "books/old_format.xls")
    user.click("Solve it as it is")
    asked = []
    monkeypatch.setattr(
        QMessageBox, "question", lambda *a: asked.append(a[2]) or QMessageBox.StandardButton.Save
    )
    user.will_choose(tmp_path / "copy")
    user.press("export")
    assert "no charts" in asked[0] and (tmp_path / "copy.xlsx").exists()


def test_the_model_is_set_up_by_pointing(user, owner):
    owner.look(names={})
    user.bench.edit(lambda d: replace(d, workbook=replace(d.workbook, setup=NO_SETUP)))
    user.click("Solve", owner.view.panel)
    assert "objective" in user.banner
    owner.form.point_at_objective.click()
    owner.click(7, 8)
    assert owner.workbook.setup.changing == ("H2", "H3", "H4")
    owner.form.point_at_changing.click()
    owner.click(2, 8)
    owner.click(4, 8, Qt.KeyboardModifier.ControlModifier)
    user.click("Done")
    assert owner.form.changing.text() == "H2, H4"
    owner.enter(owner.form.changing, "H2:H4")

    user.click("Add", owner.form)
    user.dialog.left.setText("H3 + H4")
    user.dialog.accept()
    assert "cannot be read" in user.dialog.message.text.text()
    user.dialog.right.setText("0,8")
    user.dialog.accept()
    user.press("solve")
    values = owner.view.work.cells.values
    assert values[BETA] + values[BETA.down(-1)] == pytest.approx(0.8) and owner.form.radios["max"].isChecked()
    user.click("Delete", owner.form)
    assert owner.workbook.out_of_date and not owner.workbook.setup.constraints


def test_chains_run_longer_and_are_kept_in_a_project(user, owner, tmp_path):
    owner.look()
    owner.view.work.edit(lambda now: replace(now, method=Method("arwm-block", iterations=600, burn=200)))
    user.press("solve")
    first = owner.workbook.result.chains[0].rows
    user.click("Run longer", owner.view.panel)
    longer = owner.workbook.result.chains[0].rows
    assert len(longer) == 1001 and (longer[:601] == first).all()
    user.press("undo", 3)
    assert owner.workbook.result.chains
    user.press("redo", 3)

    user.will_choose(project := tmp_path / "work.volsheet")
    user.press("save")
    before, total = owner.workbook, owner.total
    owner.path.unlink()
    user.open(project)
    after = owner.workbook
    assert replace(after, result=None) == replace(before, result=None) and owner.total == total
    assert not after.out_of_date and (after.result.chains[0].rows == longer).all()


def test_it_goes_on_as_a_volsheet_model_one_undo_away(user, owner, tmp_path):
    owner.open()
    user.click("Solve it as it is")
    beta = owner.view.work.cells.values[BETA]
    user.click("See results")
    user.click("Continue as a Volsheet model")
    assert user.bench.document.solution.values["beta"] == pytest.approx(beta, abs=0.01)
    assert user.visit("forecast").is_current
    user.window.autosave.save()
    user.wait()
    assert load(Source(user.window.autosave.copy)).workbook.content == owner.path.read_bytes()
    user.press("undo")
    assert owner.view.isVisible() and owner.workbook.current_result
    user.press("redo")
    user.press("workbook")
    assert owner.view.isVisible()
