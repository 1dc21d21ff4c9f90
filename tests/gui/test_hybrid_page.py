import multiprocessing

import numpy as np
import onnx
import openpyxl
import pytest
from onnx import TensorProto, helper, numpy_helper
from PySide6.QtWidgets import QLabel

from engine.files.text import write_rows


@pytest.fixture
def files(tmp_path):
    """Simulated hourly prices, and the daily closes among them."""
    rng = np.random.default_rng(4)
    times = np.datetime64("2022-01-01", "s") + np.arange(24 * 400) * np.timedelta64(1, "h")
    prices = 100 * np.exp(
        np.cumsum(0.002 * np.exp(np.sin(np.arange(len(times)) / 300)) * rng.normal(size=len(times)))
    )
    write_rows([("Time", times), ("Close", prices)], tmp_path / "hours.csv")
    write_rows([("Date", times[::24]), ("Close", prices[23::24])], tmp_path / "days.csv")
    return tmp_path


def words(page):
    return " ".join(label.text() for label in page.view.widget().findChildren(QLabel))


@pytest.mark.usefixtures("needs_training")
def test_join_train_stop_save_and_load(user, files):
    user.open(files / "days.csv")
    page = user.visit("hybrid")
    assert page.target.currentText() == "|return| (noisier)"
    user.will_choose(files / "hours.csv")
    user.click("From an intraday file")
    user.click("OK", user.dialog)
    user.pick(page.target, "medrv")
    user.click("Settings")
    user.dialog.search["epochs"].setValue(10_000)
    user.dialog.search["patience"].setValue(0)
    user.click("OK", user.dialog)
    assert page.setup.currentText() == "Your own settings"

    user.click("Train", wait=False)
    user.qtbot.waitUntil(page.live.isVisible, timeout=120_000)
    assert [view.chart.y_title for view in page.live.views] == ["Loss", "Volatility"]
    assert "left" in user.window.statusBar().text.text() and not page.train.isEnabled()
    user.click("Stop", page)
    user.qtbot.waitUntil(lambda: "stopped early" in words(page))
    coming = user.bench.document.analyses["hybrid"].report.fields["next"]
    for action, name in (
        (lambda: user.click("Save the net"), "net.onnx"),
        (user.window.menus.save.trigger, "p.volsheet"),
        (user.window.menus.export.trigger, "w.xlsx"),
    ):
        user.will_choose(files / name)
        action()
        user.wait()
    assert {"Hybrid", "Hybrid rows"} <= set(
        openpyxl.load_workbook(files / "w.xlsx", read_only=True).sheetnames
    )

    user.open(files / "p.volsheet")
    saved = user.visit("predict")
    assert user.bench.document.nets[0].content == (files / "net.onnx").read_bytes()
    user.click("Remove", saved)
    user.qtbot.waitUntil(lambda: "no net yet" in words(saved))
    user.will_choose(files / "net.onnx")
    user.click("Load a net")
    user.qtbot.waitUntil(lambda: "overlap the training dates" in words(saved))
    assert user.bench.document.analyses["predict"].report.fields["next"] == pytest.approx(coming)


@pytest.mark.usefixtures("needs_training")
def test_the_window_outlives_its_trainer(user, files):
    user.open(files / "hours.csv")
    user.window.pages.setCurrentWidget(user.window.data)
    user.click("To realized volatility")
    user.click("OK", user.dialog)
    assert (len(user.bench.document.dataset), user.bench.document.selection.column) == (400, "ret")
    page = user.visit("glar")
    page.controls["x"].toggle_name("rv")
    user.click("Train", wait=False)

    def trainers():
        return [
            process for process in multiprocessing.active_children() if process.name == "volsheet trainer"
        ]

    user.qtbot.waitUntil(lambda: bool(trainers()), timeout=60_000)
    trainers()[0].kill()
    user.wait()
    assert "ended unexpectedly" in words(page) and page.train.isEnabled()


def test_the_published_set_up_brings_its_model_and_undoes_in_one_step(user, files):
    user.open(files / "days.csv")
    user.pick(user.visit("hybrid").setup, "As published")
    assert (user.bench.document.model.regimes, user.bench.document.options.hybrid.search.units) == (
        2,
        (32, 64, 128),
    )
    user.window.menus.undo.trigger()
    assert user.bench.document.model.regimes == 1 and user.bench.document.options.hybrid.extended
    user.wait()


@pytest.mark.usefixtures("needs_nets")
def test_a_net_from_elsewhere_asks_for_its_columns(user, files):
    ports = [
        [helper.make_tensor_value_info(n, TensorProto.FLOAT, ["N", k])] for n, k in (("<b>x", 2), ("y", 1))
    ]
    weights = numpy_helper.from_array(np.float32([[2], [-1]]), "w")
    graph = helper.make_graph([helper.make_node("MatMul", ["<b>x", "w"], ["y"])], "trend", *ports, [weights])
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9), files / "t.onnx"
    )
    user.open(files / "days.csv")
    user.open(files / "t.onnx")
    user.dialog.feeds[1][1].setValue(2)
    user.click("OK", user.dialog)
    user.qtbot.waitUntil(lambda: "made elsewhere. Its inputs" in words(user.window.analyses["predict"]))
    closes = user.bench.document.dataset.column("Close").values
    assert user.bench.document.analyses["predict"].report.fields["next"] == pytest.approx(
        2 * closes[-1] - closes[-2]
    )
