from PySide6.QtCore import Qt

from gui.solver.model_list import ModelList


def test_a_model_is_found_by_its_name_in_eviews(user, rates):
    user.open(rates())
    user.panel.model.variance.showPopup()
    search = user.window.findChild(ModelList).search
    user.qtbot.keyClicks(search, "eviews tgarch")
    user.qtbot.keyClick(search, Qt.Key.Key_Return)
    user.wait()
    assert user.bench.document.model.variance == "gjr"


def test_options_and_dummies_are_chosen_and_undone(user, rates):
    user.open(rates())
    form = user.panel.model
    assert not form.options.isVisible()
    form.more.click()
    form.options.targeting.click()
    assert "omega" not in user.bench.document.structure.names
    user.pick(form.variance, "APARCH")
    assert not form.options.targeting.isEnabled() and not user.bench.document.model.targeting
    user.pick(form.variance, "GARCH")
    user.pick(form.options.premium, "On the volatility")
    assert "risk premium" in user.window.menus.undo.text() and not form.regimes.isEnabled()
    user.press("undo")
    form.regressors.menu.aboutToShow.emit()
    form.regressors.menu.actions()[2].trigger()
    user.dialog.date.setText("1 Oct 2010")
    user.dialog.accept()
    user.wait()
    assert user.bench.document.selection.x == ("from 2010-10-01",) and form.regressors.lag.value == 0
    user.click("×")
    assert (user.bench.document.model.variance, user.bench.document.selection.x) == ("garch", ())
