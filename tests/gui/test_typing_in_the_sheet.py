"""Excel's habits, with real clicks and keys.

The columns are A date, B USD, C Return, D Residual, E Variance, F ln L, G empty, and H EUR.
"""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from engine.document.state import Source
from engine.files.kinds import load
from engine.formula.expression import parameter
from tests.systems import GARCH, KNOWN

LEFT, CONTROL, SHIFT = (
    Qt.MouseButton.LeftButton,
    Qt.KeyboardModifier.ControlModifier,
    Qt.KeyboardModifier.ShiftModifier,
)


class Typist:
    def __init__(self, user):
        self.user, self.qtbot, self.page = user, user.qtbot, user.window.sheet
        self.grid = self.page.grid
        self.activate()

    def activate(self):
        self.user.window.activateWindow()
        self.qtbot.waitUntil(lambda: QApplication.focusWindow() is self.user.window.windowHandle())

    document = property(lambda self: self.user.bench.document)
    lines = property(lambda self: self.document.structure.equation.texts)
    shown = property(lambda self: f"{self.page.address.text()} {self.page.formula.text()}".strip())

    def place(self, address):
        cell = self.page.table.index(int(address[1:]) - 2, ord(address[0]) - ord("A"))
        self.grid.scrollTo(cell)
        return self.grid.visualRect(cell).center()

    def click(self, address, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.mouseClick(self.grid.viewport(), LEFT, modifier, self.place(address))
        return self.shown

    def type(self, text):
        for character in text:
            self.qtbot.keyClicks(QApplication.focusWidget(), character)

    def key(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(QApplication.focusWidget(), key, modifier)
        for _ in range(2):
            QApplication.processEvents()
            self.user.wait()

    def enter(self, address, text):
        self.click(address)
        self.type(text)
        self.key(Qt.Key.Key_Return)

    def choose(self, address, command):
        self.grid.customContextMenuRequested.emit(self.place(address))
        menu = self.page.commands.menu
        (action,) = [each for each in menu.actions() if each.isVisible() and each.text() == command]
        menu.close()
        QApplication.processEvents()
        self.activate()
        action.trigger()
        self.user.wait()

    def find(self, text):
        self.key(Qt.Key.Key_F, CONTROL)
        self.type(text)
        self.key(Qt.Key.Key_Return)
        return self.page.address.text()


@pytest.fixture
def typist(user, rates):
    user.open(rates())
    return Typist(user)


def test_a_formula_is_built_from_clicks_in_a_cell_and_changes_the_model(typist):
    typist.click("E9")
    typist.type("=omega+alpha*")
    typist.click("C8")
    typist.click("D8")
    typist.type("^2+beta*")
    typist.click("E8")
    typist.type("+c*AVERAGE(")
    viewport = typist.grid.viewport()
    typist.qtbot.mousePress(viewport, LEFT, pos=typist.place("C8"))
    typist.qtbot.mouseMove(viewport, typist.place("C4"))
    typist.qtbot.mouseRelease(viewport, LEFT, pos=typist.place("C4"))
    typist.type(")^2")
    assert typist.shown == "E9 =omega+alpha*D8^2+beta*E8+c*AVERAGE(C4:C8)^2"
    picture = viewport.grab().toImage()
    shades = [
        picture.pixel(typist.place(cell).x() - 36, typist.place(cell).y())
        for cell in ("D8", "E8", "C5", "D5", "E5")
    ]
    assert len(set(shades[:4])) == 4 and shades[3] == shades[4]
    typist.key(Qt.Key.Key_Return)
    assert typist.lines == (KNOWN["window"],)
    assert typist.shown == "E10 = omega + alpha*D9^2 + beta*E9 + c*AVERAGE(C5:C9)^2"
    typist.user.press("undo")
    assert typist.document.model.variance == "garch"


def test_the_bar_takes_clicks_and_hands_a_mistake_back(typist):
    typist.click("D7")
    typist.qtbot.mouseClick(bar := typist.page.formula, LEFT)
    typist.key(Qt.Key.Key_End)
    typist.type(" - premium*SQRT(")
    typist.click("F7")
    typist.type(")")
    typist.key(Qt.Key.Key_Return)
    assert "ln L" in typist.user.banner and bar.selectedText() == "F7" and typist.lines == (GARCH,)
    typist.click("E7")
    typist.key(Qt.Key.Key_Return)
    assert typist.lines == (GARCH, "y = mu + premium*SQRT(h) + e") and not typist.user.banner
    typist.enter("E7", "=omega+")
    assert typist.shown == "E7 =omega+" and bar.hasFocus()
    typist.key(Qt.Key.Key_Escape)
    assert typist.shown == "E7 = omega + alpha*D6^2 + beta*E6" and typist.grid.hasFocus()


def test_the_empty_column_adds_a_column_or_a_value(typist):
    typist.enter("G7", "=D7^2+G6/2")
    assert typist.lines[1:] == ("q = e^2 + q[-1]/2",) and typist.shown == "G8 = D8^2 + G7/2"
    _, _, _, e, _, _, q = (column.values for column in typist.page.table.sheet.columns[:7])
    np.testing.assert_allclose(q[2:], e[2:] ** 2 + q[1:-1] / 2)
    typist.enter("H7", "both = alpha + beta")
    typist.page.named.choose(parameter("both"))
    typist.page.formula.setFocus()
    typist.key(Qt.Key.Key_End)
    typist.type("/2")
    typist.key(Qt.Key.Key_Return)
    assert typist.lines[2:] == ("both = alpha + beta/2",)
    typist.click("G7")
    typist.choose("G7", "Delete the column q")
    assert typist.lines == (GARCH, "both = alpha + beta/2")


def test_a_data_cell_takes_the_value_of_a_formula_and_a_selection_is_summed(typist):
    typist.enter("B9", "=B8*1.01")
    prices = typist.document.dataset.column("USD").values
    assert prices[7] == prices[6] * 1.01
    typist.click("A8")
    typist.click("B10", SHIFT)
    total = prices[6:9].sum()
    assert (
        typist.user.window.status.selected.text()
        == f"Mean: {total / 3:,.8g}    Count: 3    Sum: {total:,.10g}"
    )
    typist.click("B9")
    assert not typist.user.window.status.selected.text()


def test_rows_are_added_moved_and_deleted_undone_and_saved(typist, tmp_path):
    user, before = typist.user, typist.document.dataset
    typist.enter("B402", "8500")
    assert typist.document.dataset.dates[-1] == np.busday_offset(before.dates[-1].astype("M8[D]"), 1)
    typist.enter("A402", "9 Jan 2010")
    assert typist.shown == "A7 2010-01-09" and typist.click("B7") == "B7 8500"
    assert typist.page.current.origin.text() == "Not in your file"
    assert (
        typist.click("C8") == "C8 = 100*LN(B8/B7)"
        and typist.page.current.origin.text() == "Row 7 of your file"
    )
    typist.choose("C8", "Insert 1 row above")
    assert typist.click("A8") == "A8 2010-01-10" and typist.click("C9") == "C9 = 100*LN(B9/B7)"
    typist.enter("A8", "2010-01-09")
    assert "Two rows" in user.banner
    user.will_choose(project := tmp_path / "rows.volsheet")
    user.press("save")
    saved = load(Source(project)).dataset
    assert saved.file_rows[4:8].tolist() == [6, 0, 0, 7] and saved.column("USD").values[5] == 8500
    typist.click("B7")
    typist.click("B8", SHIFT)
    typist.key(Qt.Key.Key_Minus, CONTROL)
    np.testing.assert_array_equal(typist.document.dataset.column("USD").values, before.column("USD").values)
    assert user.window.menus.undo.text() == "&Undo the deleting of rows"
    user.press("undo", 4)
    assert typist.document.dataset is before


def test_f2_goes_on_from_the_end_and_tab_moves_right(typist):
    assert typist.grid.hasFocus() and typist.click("B7") == "B7 9152.09"
    typist.key(Qt.Key.Key_F2)
    typist.type("5")
    typist.key(Qt.Key.Key_Tab)
    assert typist.shown.startswith("C7") and typist.grid.hasFocus() and typist.click("B7") == "B7 9152.095"
    typist.key(Qt.Key.Key_Plus, CONTROL)
    assert typist.shown == "B7" and len(typist.document.dataset) == 401


def test_pasting_below_the_last_row_adds_rows(typist):
    QApplication.clipboard().setText("2012-03-01\t9100\n2012-03-02\t9,150\n")
    typist.click("A402")
    typist.key(Qt.Key.Key_V, CONTROL)
    assert (typist.click("A403"), typist.click("B403")) == ("A403 2012-03-02", "B403 9150")


def test_rows_count_upwards_and_anything_is_found(user, workbook):
    user.open(workbook)
    typist = Typist(user)
    assert typist.click("E7") == "E7 = omega + alpha*D6^2 + beta*E6"
    assert typist.page.current.origin.text() == "Row 1971 of your file"
    assert (
        typist.find("row 2") == "A1976" and typist.find("5 Jan 1984") == "A4" and typist.find("d30") == "D30"
    )
    assert typist.find(f"{user.bench.document.dataset.column('Kurs').values[700]:.6f}") == "B702"
    typist.find("nothing")
    assert typist.page.finder.found.text() == "Not found"
    typist.key(Qt.Key.Key_Escape)
    assert typist.grid.hasFocus() and not typist.page.finder.isVisible()
