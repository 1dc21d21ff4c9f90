import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.state import Document
from engine.formula.expression import parameter
from engine.model.spec import Model
from gui.pages.report_view import TableView
from gui.solver.parameters import FIXED, MAXIMUM, VALUE
from resources import EXAMPLE
from tests.systems import KNOWN


def test_open_constrain_solve_and_export(user, workbook, tmp_path):
    user.will_choose(workbook)
    user.click("Open a file")
    assert (user.panel.model.series.currentText(), user.panel.model.kind.currentText()) == ("Kurs", "Prices")
    user.click("Add", user.panel)
    user.qtbot.keyClicks(user.dialog.text, "alpha + beta <= 0,9")
    user.click("OK", user.dialog)
    assert "not met" in user.panel.constraints.list.item(1).text()

    user.click("Solve")
    assert user.loglik == pytest.approx(-1111.213021, abs=1e-3)
    assert float(user.panel.parameters.cell("alpha", VALUE).text()) == pytest.approx(0.188405, abs=1e-4)
    user.click("See results")
    assert any("converged" in text.text() for text in user.window.results.findChildren(QLabel))
    user.window.results.findChild(TableView).copy_all()
    assert QApplication.clipboard().text().startswith("Parameter\tEstimate\tStd. error")

    user.will_choose(tmp_path / "out")
    user.window.menus.export.trigger()
    user.wait()
    book = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)
    results = {row[0]: row[1] for row in book["Results"].iter_rows(values_only=True)}
    assert results["ln L"] == pytest.approx(-1111.213021, abs=1e-3)
    (column,) = (cells for cells in book["Model"].iter_cols(values_only=True) if cells[0] == "ln L")
    assert sum(filter(None, column[1:])) == pytest.approx(results["ln L"])


def test_typing_recalculates_and_a_broken_constraint_turns_red(user, workbook):
    user.open(workbook)
    for name, text in (
        ("mu", "-0,00619041"),
        ("omega", "0.0107613"),
        ("alpha", "0,153134"),
        ("beta", "0.805974"),
    ):
        user.set(name, VALUE, text)
    assert user.loglik == pytest.approx(-1106.6079, abs=1e-3) and user.window.isWindowModified()
    drawn = user.window.sheet.volatility.chart.traces[1].y[-1]
    user.set("beta", VALUE, "0.9")
    assert "alpha + beta &lt; 1" in user.panel.parameters.cell("beta", VALUE).toolTip()
    assert user.window.sheet.volatility.chart.traces[1].y[-1] > drawn
    user.set("beta", VALUE, "a lot")
    assert "a lot" in user.banner and user.panel.parameters.cell("beta", VALUE).text() == "0.9"
    user.set("omega", VALUE, "-5")
    assert "the variance on row" in user.banner and user.panel.objective.text() == "ln L = none"


def test_fixed_values_and_bounds_apply_and_old_values_come_back(user, workbook):
    user.open(workbook)
    user.set("mu", VALUE, "0")
    user.panel.parameters.cell("mu", FIXED).setCheckState(Qt.CheckState.Checked)
    user.set("alpha", MAXIMUM, "0.1")
    before = user.loglik
    user.click("Solve")
    assert [user.bench.document.solution.values[name] for name in ("mu", "alpha")] == [0, 0.1]
    assert user.loglik > before
    user.click("Restore")
    assert user.loglik == before and not user.panel.outcome.isVisible()
    user.click("Reset")
    assert user.bench.document.model == Model() and "out of date" in user.window.pages.tabText(2)
    user.window.menus.undo.trigger()
    assert user.window.pages.tabText(2) == "Results"


def test_a_default_constraint_can_be_deleted_and_a_contradiction_is_explained(user, workbook):
    user.open(workbook)
    user.pick(user.panel.model.dist, "Student-t")
    user.click("Delete")
    user.click("Solve")
    assert user.bench.document.solution.report.fields["persistence"] > 1
    user.set("alpha", MAXIMUM, "-1")
    user.click("Solve")
    assert "alpha <= -1" in user.banner and "--" not in user.banner


def test_the_formula_editor_marks_mistakes_and_adds_parameters(user, workbook):
    user.open(workbook)
    user.click("Edit")
    editor = user.dialog
    user.qtbot.keyClicks(editor.text, " + shift*e[1]")
    assert editor.text.extraSelections()[0].cursor.selectedText() == "e[1]"
    editor.text.setPlainText(editor.text.toPlainText().replace("e[1]", "x[-1]"))
    assert "shift (new)" in editor.parameters.text() and "<sub>" in editor.equation.text()
    user.click("OK", editor)
    assert user.panel.parameters.names == ("mu", "omega", "alpha", "beta", "shift")
    assert user.panel.constraints.list.item(0).text().startswith("alpha + beta < 1")
    assert "regressor x" in user.banner
    QApplication.processEvents()
    user.pick(
        next(
            c for c in user.panel.findChildren(type(user.panel.method)) if c.accessibleName() == "Regressor x"
        ),
        "Volume",
    )
    user.click("Square it")
    user.click("Solve")
    assert user.bench.document.selection.x == ("Volume squared",) and user.bench.document.solution.converged


def test_every_listed_model_can_be_chosen(user, workbook):
    user.open(workbook)
    form = user.panel.model
    for title in ("EGARCH", "APARCH", "EWMA", "GARCH"):
        user.pick(form.variance, title)
        user.click("Solve")
        assert user.bench.document.solution.report.title.startswith(f"Kurs: {title} ")
    for choice in (form.variance, form.mean):
        user.pick(choice, "More lags…")
        user.click("OK", user.dialog)
    assert {"phi2", "theta1", "alpha2", "beta1"} <= set(user.panel.parameters.names)


def test_a_remedy_is_one_click(user, dem2gbp):
    QApplication.clipboard().setText("ret\n" + "\n".join(map(str, dem2gbp / 100)))
    user.click("Paste from Excel")
    user.pick(user.panel.model.variance, "Box-Cox GARCH")
    user.click("Solve")
    user.click("See results")
    user.click("Convert to percent")
    assert user.panel.model.kind.currentText() == "Returns × 100" and -1107 < user.loglik < -1090


def start_a_long_solve(user):
    y = np.random.default_rng(0).standard_t(5, 400_000)
    dataset = Dataset("simulated", (Column("y", "A", y),), np.arange(len(y)) + 2)
    user.bench.adopt(
        Document(dataset, selection=Selection("y", "return"), model=Model("arma(1,1)", "egarch", "sged"))
    )
    user.wait()
    with user.qtbot.waitSignal(user.bench.solving, timeout=120_000):
        user.click("Solve", wait=False)


def test_stop_keeps_the_best_point_so_far(user):
    start_a_long_solve(user)
    assert user.window.sheet.search.charts[0].traces and not user.panel.model.isEnabled()
    assert not user.window.sheet.table.enter(0, 0, [["1"]]) and user.bench.jobs.busy("solve")
    user.click("Stop")
    assert user.panel.outcome.text.text().startswith("Stopped") and not user.bench.document.solution.converged
    assert user.loglik == pytest.approx(user.bench.document.solution.report.fields["loglik"], abs=1e-3)


def test_closing_in_mid_solve_is_clean(user):
    start_a_long_solve(user)
    assert user.window.close()
    QApplication.processEvents()
    assert not user.bench.jobs.busy() and user.bench.document.solution is None


def test_unsaved_work_is_not_closed_unasked(user, monkeypatch):
    user.open(EXAMPLE)
    user.set("alpha", VALUE, "0.1")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
    assert not user.window.close() and user.window.isVisible()


def test_a_dropped_file_opens_and_a_bad_one_changes_nothing(user, workbook, tmp_path):
    (empty := tmp_path / "empty.csv").touch()
    for path in (workbook, empty):
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(str(path))])
        plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        user.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, content, *plain))
        user.wait()
    assert "empty" in user.banner and user.window.windowTitle() == "kurs.xlsx[*] - Volsheet"


def test_charts_save_as_png_and_svg(user, tmp_path):
    user.open(EXAMPLE)
    for name in ("chart.png", "chart.svg"):
        user.window.sheet.volatility.save(tmp_path / name)
    assert QImage(str(tmp_path / "chart.png")).width() > 1000
    assert "Volatility" in (tmp_path / "chart.svg").read_text(encoding="utf-8")


def type_model(user, text):
    user.click("Edit")
    editor = user.dialog
    editor.text.clear()
    for line in text.split("; "):
        user.qtbot.keyClicks(editor.text, line)
        user.qtbot.keyClick(editor.text, Qt.Key.Key_Return)
    return editor


def test_a_model_of_several_lines_is_typed_solved_and_shown(user, workbook):
    user.open(workbook)
    editor = type_model(user, f"{KNOWN['targeting']}; y = mu + 2*e")
    assert editor.text.extraSelections()[0].cursor.selectedText() == "y"
    editor.text.setPlainText(KNOWN["targeting"].replace("; ", "\n") + "\ny = mu + e")
    assert editor.equation.text().count("<br>") == 2 and "mean(" in editor.equation.text()
    user.qtbot.keyClick(editor.text, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    user.wait()
    assert not user.panel.model.mean.isEnabled() and user.panel.model.dist.isEnabled()
    assert "w = " in user.panel.derived.text() and "±" not in user.panel.derived.text()
    user.click("Solve")
    found = user.bench.document.solution.report.fields["derived"]["w"]
    assert f"w = {found['value']:.6g} ± {found['std_error']:.3g}" in user.panel.derived.text()
    page = user.window.sheet
    page.named.setCurrentRow(page.named.cells.index(parameter("w")))
    assert (page.address.text(), page.formula.text()) == ("w", "= mean_e2*(1 - a - b)")
    user.set("a", VALUE, "0.1")
    assert "±" not in user.panel.derived.text()
    user.click("OK", type_model(user, KNOWN["own likelihood"]))
    assert user.panel.model.mean.isEnabled() and not user.panel.model.dist.isEnabled()
    assert not user.panel.derived.isVisible()
