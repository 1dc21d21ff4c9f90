import threading

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox, QPushButton

from gui import theme
from gui.language import speak
from gui.window import Window
from resources import EXAMPLE


class User:
    """Works the window with clicks and keys, and waits for it as a person would."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.monkeypatch = qtbot, monkeypatch

    window = property(lambda _: Window.current)
    bench = property(lambda self: self.window.bench)
    panel = property(lambda self: self.window.panel)

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.bench.jobs.busy(), timeout=240_000)

    def click(self, text, within=None, wait=True):
        QApplication.processEvents()
        buttons = (within or self.window).findChildren(QPushButton)
        (button,) = [b for b in buttons if b.text().startswith(text) and b.isVisible() and b.isEnabled()]
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        if wait:
            self.wait()

    def will_choose(self, path):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))

    def open(self, path):
        self.will_choose(path)
        self.window.files.choose_file()
        self.wait()

    def visit(self, analysis):
        self.window.show_analysis(analysis)
        self.wait()
        return self.window.analyses[analysis]

    def press(self, action, times=1):
        for _ in range(times):
            getattr(self.window.menus, action).trigger()
            self.wait()

    def pick(self, choice, text):
        index = choice.findText(text)
        assert index >= 0, [choice.itemText(i) for i in range(choice.count())]
        choice.setCurrentIndex(index)
        choice.activated.emit(index)
        self.wait()

    def type_into(self, view, row, column, text):
        view.setCurrentIndex(view.model().index(row, column))
        view.edit(view.currentIndex())
        editor = view.indexWidget(view.currentIndex())
        editor.clear()
        self.qtbot.keyClicks(editor, text)
        self.qtbot.keyClick(editor, Qt.Key.Key_Return)
        QApplication.processEvents()
        self.wait()

    def set(self, name, column, text):
        self.type_into(self.panel.parameters, self.panel.parameters.names.index(name), column, text)

    @property
    def dialog(self):
        (dialog,) = [d for d in self.window.findChildren(QDialog) if d.isVisible()]
        return dialog

    def close_dialogs(self):
        return len([dialog.reject() for dialog in self.window.findChildren(QDialog) if dialog.isVisible()])

    @property
    def loglik(self):
        return float(self.panel.objective.text().removeprefix("ln L = ").replace(",", ""))

    @property
    def banner(self):
        return self.window.banner.text.text() if self.window.banner.isVisible() else ""


@pytest.fixture
def user(qtbot, monkeypatch):
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    speak("en")
    window = Window()
    window.resize(1366, 768)
    window.show()
    yield (user := User(qtbot, monkeypatch))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    assert user.window.close()
    user.window.deleteLater()
    theme.choose("")
    assert not [thread.name for thread in threading.enumerate() if thread.name.startswith("volsheet")]


@pytest.fixture
def workbook(tmp_path, dem2gbp):
    """The DEM/GBP benchmark as prices with made-up dates, newest first, as banks publish them."""
    book = openpyxl.Workbook()
    book.active.append(["Tanggal", "Kurs", "Volume"])
    prices = 100 * np.exp(np.r_[0, np.cumsum(dem2gbp)] / 100)
    days = np.busday_offset("1984-01-03", np.arange(len(prices))).tolist()
    for row in reversed(list(zip(days, prices, 1 + np.abs(np.r_[0, dem2gbp]), strict=True))):
        book.active.append(row)
    book.save(path := tmp_path / "kurs.xlsx")
    return path


@pytest.fixture
def rates(tmp_path):
    """The example's first rows; call it again for more."""

    def write(rows=400):
        (path := tmp_path / "rates.csv").write_text("\n".join(EXAMPLE.read_text().splitlines()[: rows + 1]))
        return path

    return write
