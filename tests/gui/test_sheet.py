import datetime

import numpy as np
import pytest
from PySide6.QtCore import QDate, Qt
from PySide6.QtWidgets import QApplication, QCalendarWidget, QLabel, QMessageBox

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.state import Document
from engine.report import Chart, Trace
from gui.charts.view import ChartView
from gui.sheet.table import SheetModel
from resources import EXAMPLE
from tests.rates import write_rates

CONTROL = Qt.KeyboardModifier.ControlModifier


def formula_at(user, row, column):
    page = user.window.sheet
    page.grid.setCurrentIndex(page.table.index(row, column))
    page.grid.setFocus()
    return f"{page.address.text()} {page.formula.text()}"


def test_the_formula_bar_shows_each_cell_s_formula(user):
    user.open(EXAMPLE)
    assert formula_at(user, 5, 1) == "B7 9152.09"
    assert formula_at(user, 5, 2) == "C7 = 100*LN(B7/B6)"
    assert formula_at(user, 5, 3) == "D7 = C7 - mu"
    assert formula_at(user, 5, 4) == "E7 = omega + alpha*D6^2 + beta*E6"


def test_a_return_spans_a_cleared_cell_and_undo_brings_it_back(user):
    user.open(EXAMPLE)
    before, grid = user.loglik, user.window.sheet.grid
    formula_at(user, 4, 1)
    user.qtbot.keyClick(grid, Qt.Key.Key_Delete)
    user.wait()
    assert formula_at(user, 5, 2) == "C7 = 100*LN(B7/B5)" and user.loglik != before
    user.window.menus.undo.trigger()
    user.wait()
    assert user.loglik == before


def test_typing_copying_and_pasting_cells(user):
    user.open(EXAMPLE)
    grid = user.window.sheet.grid
    user.type_into(grid, 2, 1, "9300,5")
    assert grid.currentIndex().row() == 3 and formula_at(user, 2, 1) == "B4 9300.5"
    user.qtbot.keyClick(grid, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    user.qtbot.keyClick(grid, Qt.Key.Key_C, CONTROL)
    assert QApplication.clipboard().text().replace(",", ".") == "9300.5\n9273.92\n"
    formula_at(user, 10, 1)
    user.qtbot.keyClick(grid, Qt.Key.Key_V, CONTROL)
    user.wait()
    assert formula_at(user, 11, 1) == "B13 9273.92"
    formula_at(user, 10, 4)
    user.qtbot.keyClick(grid, Qt.Key.Key_V, CONTROL)
    assert "calculated columns" in user.banner
    user.type_into(grid, 2, 1, "0")
    assert "row 4" in user.banner


@pytest.fixture
def asked(monkeypatch):
    """A mark for each cell that Qt asks about. It must be in place before the window is made."""
    marks, flags = [], SheetModel.flags
    monkeypatch.setattr(SheetModel, "flags", lambda self, cell: marks.append(1) or flags(self, cell))
    return marks


def test_a_million_rows_cost_only_the_cells_in_view(asked, user):
    y = np.random.default_rng(0).normal(size=1_000_000)
    dataset = Dataset("simulated", (Column("y", "A", y),), np.arange(len(y)) + 2)
    user.bench.adopt(Document(dataset, selection=Selection("y", "return")))
    user.wait()
    grid = user.window.sheet.grid
    asked.clear()
    user.qtbot.keyClick(grid, Qt.Key.Key_Down, CONTROL)
    assert grid.currentIndex().row() == 999_999 and len(grid.selectedIndexes()) == 1
    grid.selectColumn(0)
    grid.grab()
    user.qtbot.keyClick(grid, Qt.Key.Key_A, CONTROL)
    grid.grab()
    assert 0 < len(asked) < 10_000


def test_the_data_page_sets_the_date_range_and_overrules_a_guess(user):
    user.open(EXAMPLE)
    page = user.window.data
    user.window.pages.setCurrentWidget(page)
    page.days["start"].setDate(QDate(2025, 1, 1))
    user.wait()
    assert str(user.bench.preview.sheet.data.dates[0]).startswith("2025-01-03")
    user.pick(page.guesses["date_column"], "no column")
    assert user.bench.document.dataset.dates is None and user.bench.preview.loglik is not None


def test_thousands_typed_among_thousands_and_a_question_before_edits_are_dropped(user, monkeypatch):
    user.open(EXAMPLE)
    user.type_into(user.window.sheet.grid, 2, 1, "9,300")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
    user.window.pages.setCurrentWidget(user.window.data)
    user.click("Reload")
    assert formula_at(user, 2, 1) == "B4 9300"


def test_a_reused_chart_shows_its_new_data_at_their_true_size(qtbot):
    qtbot.addWidget(view := ChartView())
    view.show()
    dates = np.datetime64("2020-01-01", "s") + 86400 * np.arange(3000)
    for title, x, size in (("a", dates, 1e-3), ("b", np.arange(3000), 6.0), ("c", np.arange(40) + 9000, 2e6)):
        view.show_chart(Chart("", title, title, (Trace("y", x, size * np.linspace(1, 2, len(x))),)))
        view.grab()
        view.grab()
        (left, right), (low, high) = view.plot.viewRange()
        assert (
            left < x[0].astype(float) < x[-1].astype(float) < right
            and size / 2 < low < size < 2 * size < high
        )
        assert view.plot.getAxis("left").autoSIPrefixScale == 1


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
    user.click("Edit")
    user.dialog.text.setPlainText(shown + " + g*Z6")
    assert "no column for 'Z6'" in user.dialog.message.text.text()
    user.dialog.text.setPlainText(shown + " + g*D5^2")
    assert "g*e[-2]^2" in user.dialog.read_as.text()
    user.click("OK", user.dialog)
    assert page.formula.text() == shown + " + g*D5^2"
    assert user.bench.document.structure.names == ("mu", "omega", "alpha", "beta", "g")


def test_names_stay_text_in_the_window_and_on_the_clipboard(user, tmp_path):
    user.open(write_rates(tmp_path / "names.csv", 200, "Date,<b>x</b>,=1+1"))
    user.click("Solve")
    user.click("See results")
    labels = [text for text in user.window.findChildren(QLabel) if "<b>x</b>" in text.text()]
    assert len(labels) >= 2 and {text.textFormat() for text in labels} == {Qt.TextFormat.PlainText}
    page = user.window.sheet
    assert "&lt;b&gt;" in page.table.headerData(1, Qt.Orientation.Horizontal, Qt.ItemDataRole.ToolTipRole)
    page.grid.selectAll()
    page.commands.copy()
    names = QApplication.clipboard().text().partition("\n")[0].split("\t")
    assert (names[1], names[-1]) == ("<b>x</b>", "'=1+1")
