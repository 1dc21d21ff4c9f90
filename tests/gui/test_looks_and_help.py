import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QApplication

from engine.document import edits
from engine.document.full_report import FullReport
from engine.document.options import SPECS
from engine.formula.equation import parse_equation
from engine.language.translator import ENGLISH
from engine.message import msg
from engine.report import Report, Table
from gui import language, pdf, theme
from gui.shell import unexpected_error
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


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
@pytest.mark.parametrize(
    ("spoken", "words"), [("en", ["Estimates", "Ljung-Box", "Forecast"]), ("id", ["Estimasi", "Ramalan"])]
)
def test_the_pdf_has_the_data_estimates_checks_forecast_and_charts(user, tmp_path, spoken, words):
    user.window.menus.languages[spoken].trigger()
    (data := tmp_path / "rates.csv").write_text(EXAMPLE.read_text().replace("USD", "<b>USD</b>"))
    user.open(data)
    user.will_choose(path := tmp_path / "report.pdf")
    user.window.menus.report.trigger()
    user.wait()
    assert user.banner and not path.exists()
    user.bench.edit(lambda d: replace(d, selection=replace(d.selection, column="<b>USD</b>")))
    user.window.solve()
    user.wait()
    user.window.menus.report.trigger()
    user.wait()
    text = subprocess.check_output(["pdftotext", path, "-"], text=True)
    beta = language.local_number(f"{user.bench.document.solution.values['beta']:.5f}")
    assert [word for word in ("<b>USD</b>", "β", beta, *words) if word not in text] == []
    assert subprocess.check_output(["pdfimages", "-list", path], text=True).count(" image ") >= 5


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_a_short_table_stays_on_one_page_with_its_title(qapp, tmp_path):
    tables = [Table(f"Title{i}", ("A",), ((f"Row{i}",),) * (3 + i % 9)) for i in range(30)]
    empty, path = Report("Empty"), tmp_path / "tables.pdf"
    findings = (Report("Tables", tables=tuple(tables)),)
    made = FullReport("T", empty, parse_equation("h = w"), empty, findings)
    pdf.write_pdf(path, made, {}, ENGLISH)
    pages = [
        page.split() for page in subprocess.check_output(["pdftotext", path, "-"], text=True).split("\f")
    ]
    assert len(pages) > 4
    for i, table in enumerate(tables):
        assert next(page for page in pages if table.title in page).count(f"Row{i}") == len(table.rows)
