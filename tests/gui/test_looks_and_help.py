import re

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QApplication

from engine.document.options import SPECS
from engine.message import msg
from gui import language, theme
from gui.shell.manual import PAGES, anchor
from gui.solver.parameters import VALUE
from gui.window import HELP, Window
from resources import EXAMPLE, MANUAL


def test_a_change_of_language_or_theme_keeps_the_work_and_its_history(user):
    user.open(EXAMPLE)
    user.click("Solve", user.panel)
    solved, english = user.bench.document, user.panel.objective.text()
    user.window.menus.languages["id"].trigger()
    user.window.menus.themes["dark"].trigger()
    user.wait()
    assert theme.is_dark() and user.window.pages.tabText(0) == "Lembar"
    assert user.bench.document is solved and user.window.isWindowModified()
    assert user.panel.objective.text() == english.translate({ord(","): ".", ord("."): ","})
    assert "05/01/2010" in user.window.statusBar().text.text()
    user.set("alpha", VALUE, "0,125")
    assert user.bench.document.model.start["alpha"] == 0.125
    for _ in range(2):
        user.window.menus.undo.trigger()
    assert user.bench.document.solution is None


@pytest.mark.parametrize(
    ("system", "word", "number"),
    [("id_ID", "Selesaikan", "1.234,5"), ("de_DE", "Solve", "1.234,5"), ("en_GB", "Solve", "1,234.5")],
)
def test_language_and_numbers_follow_the_system(user, monkeypatch, system, word, number):
    monkeypatch.setattr(QLocale, "system", lambda: QLocale(system))
    language.speak()
    assert (language.tr(msg("Solve")), language.local_number("1,234.5")) == (word, number)


def test_the_layout_is_remembered(user):
    user.open(EXAMPLE)
    user.window.work.setSizes([700, 650])
    sizes = user.window.work.sizes()
    assert user.window.close()
    assert Window().restore_layout()
    user.window.showNormal()
    user.window.resize(1366, 768)
    user.open(EXAMPLE)
    assert user.window.work.sizes()[1] == sizes[1]


def test_the_keyboard_reaches_each_page_and_the_panel(user):
    user.open(EXAMPLE)
    user.qtbot.waitUntil(user.window.isActiveWindow)
    user.qtbot.keyClick(user.window, Qt.Key.Key_6, Qt.KeyboardModifier.ControlModifier)
    assert user.window.analyses["forecast"].isAncestorOf(QApplication.focusWidget())
    user.qtbot.keyClick(user.window, Qt.Key.Key_F6)
    for _ in range(40):
        if QApplication.focusWidget() is not user.panel.solve:
            user.qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    assert QApplication.focusWidget() is user.panel.solve


def test_help_opens_at_the_page_in_view_and_the_tutorial_in_its_language(user):
    user.window.menus.languages["id"].trigger()
    user.window.menus.help.trigger()
    assert "sepuluh menit" in user.window.manual.reader.toPlainText()
    user.open(EXAMPLE)
    user.window.show_analysis("batch")
    user.window.menus.help.trigger()
    assert user.window.manual.reader.textCursor().block().text() == "Batch"


def test_every_link_and_picture_of_the_manual_is_there():
    pages = {path.name: path.read_text("utf-8") for path in MANUAL.glob("*.md")}
    assert {name.partition(".")[0] for name in pages} == set(PAGES)
    links = [(name, link) for name, text in pages.items() for link in re.findall(r"\]\(([\w./#-]+)\)", text)]
    for source, link in [
        *links,
        *(("", link) for link in (*HELP.values(), *(spec.manual for spec in SPECS.values()))),
    ]:
        file, _, heading = link.partition("#")
        assert (MANUAL / (file or source)).exists(), (source, link)
        assert not heading or heading in map(anchor, re.findall("(?m)^#+ (.*)", pages[file or source])), link
