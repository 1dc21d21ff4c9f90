"""Every example is run to its result in Indonesian, so that these also catch a text with no translation."""

import re

import openpyxl
import pytest
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QTabBar,
    QWidget,
)

from engine.document.analyses import is_current
from engine.document.options import TITLES
from engine.document.state import Source
from engine.files.examples import gallery
from engine.files.kinds import load
from engine.language.translator import Translator
from engine.message import Message
from gui.language import tr
from tests.language.english import english_in, names_in, reads_as_english

NOT_OURS = {"Export", "Export...", "Scroll Left", "Scroll Right", "&Language / Bahasa", "Language / Bahasa"}
"""Hidden texts of pyqtgraph and Qt, and the way back for one who cannot read the current language."""


@pytest.fixture
def untranslated(user, monkeypatch):
    """Gives the parts of all messages shown from now on that stay English."""
    found, translate = set(), Translator.__call__

    def noting(self, text):
        if isinstance(text, Message):
            found.add(text)
        return translate(self, text)

    monkeypatch.setattr(Translator, "__call__", noting)
    user.window.menus.languages["id"].trigger()
    return lambda: {part for text in found for part in english_in(text, names_in(user.bench.document))}


def on_screen(window):
    for action in window.findChildren(QAction):
        yield from (action.text(), action.iconText())
    for widget in window.findChildren(QWidget):
        yield from (widget.accessibleName(), re.sub("</?qt>", "", widget.toolTip()))
        if isinstance(widget, QLabel | QAbstractButton):
            yield widget.text()
        elif isinstance(widget, QComboBox):
            yield from map(widget.itemText, range(widget.count()))
        elif isinstance(widget, QTabBar):
            yield from map(widget.tabText, range(widget.count()))
        elif isinstance(widget, QHeaderView) and widget.model():
            yield from (
                widget.model().headerData(i, widget.orientation()) for i in range(min(widget.count(), 30))
            )


def left_in_english(user):
    """Texts that never went through the translator."""
    names = names_in(user.bench.document)
    shown = {text for text in on_screen(user.window) if isinstance(text, str) and "<span" not in text}
    return {text for text in shown - NOT_OURS if reads_as_english(text, names)}


@pytest.mark.parametrize("name", [name for name, example in gallery().items() if not example.workbook])
def test_an_example_runs_to_its_result(user, untranslated, tmp_path, request, name):
    example = gallery()[name]
    if needed := {"predict": "needs_nets", "glar": "needs_training"}.get(example.then):
        request.getfixturevalue(needed)
    user.click(tr(example.title), user.window.welcome)
    assert user.window.guide.text.text() == tr(example.look) and not user.window.isWindowModified()
    user.click("Selesaikan", user.panel)
    assert (document := user.bench.document).solution.converged
    user.click("Lihat hasil")
    if example.then:
        user.click("Buka halaman itu")
        if (page := user.visit(example.then)).waiting:
            page.run()
            user.wait()
        assert page.isVisible() and is_current(user.bench.document, example.then)
        report = user.bench.document.analyses[example.then].report
        assert report.tables and not [note for note in report.notes if note.level == "problem"]

    user.will_choose(book := tmp_path / "hasil.xlsx")
    user.window.menus.export.trigger()
    user.wait()
    assert {"Hasil", "Pengaturan"} < set(openpyxl.load_workbook(book, read_only=True).sheetnames)
    assert load(Source(book)).model.start == pytest.approx(document.model.start)
    assert not untranslated() and not left_in_english(user)


def test_the_example_workbook_is_mended_and_continued(user, untranslated):
    user.click(tr(gallery()["workbook"].title), user.window.welcome)
    user.click("Selesaikan", panel := user.window.workbook.panel)
    for opener in (panel.options, panel.form.constraints.add):
        opener.click()
        assert not left_in_english(user) and not nameless(user.window) and user.close_dialogs()
    user.click("Lihat hasil")
    (mistake,) = user.bench.document.workbook.result.mistakes
    user.click(tr(mistake.action))
    assert not user.bench.document.workbook.result.mistakes
    assert left_in_english(user) <= {"Variance"}  # The workbook's own heading, on its chart.
    user.click("Lanjutkan sebagai")
    assert user.bench.document.solution.converged and not untranslated()


def test_every_page_and_dialog_is_translated_and_its_controls_have_names(user, untranslated):
    user.click("Backtest Value at Risk")
    user.click("Selesaikan", user.panel)
    user.window.pages.setCurrentWidget(user.window.data)
    opened = 0
    for name in [None, *(name for name in TITLES if name != "ranking")]:
        page = user.visit(name) if name else user.window
        user.will_choose("")
        user.monkeypatch.setattr(user.window.files, "ask_for_files", lambda _: [])
        for opener in page.findChildren(QAbstractButton):
            if opener.text().endswith("…") and opener.isVisible() and opener.isEnabled():
                opener.click()
                user.wait()
                assert left_in_english(user) == set() and not nameless(user.window)
                opened += user.close_dialogs()
    assert opened >= 6 and not untranslated() and not left_in_english(user)


def nameless(window):
    kinds = QAbstractItemView | QAbstractSpinBox | QComboBox | QLineEdit | QPlainTextEdit | QTabBar
    return [
        (widget, widget.parent())
        for widget in window.findChildren(QWidget)
        if isinstance(widget, kinds)
        and widget.isVisible()
        and not widget.accessibleName()
        and not isinstance(widget.parent(), kinds)
    ]
