import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import TensorProto, helper, numpy_helper

from engine.cli.commands import run
from engine.data.selection import Selection
from engine.document.nets import read_net
from engine.files.text import write_rows
from engine.hybrid import runtime
from engine.hybrid.onnx.card import card_of
from engine.hybrid.options import Feed, Net
from engine.hybrid.reports.saved import ROWS, predict
from engine.hybrid.runtime import Runner, with_metadata
from engine.report import InputError
from resources import EXAMPLE

SAMPLES = Path(__file__).parents[1] / "samples"


def built(nodes, shape=("N", 2), kind=TensorProto.FLOAT, **weights):
    tensors = [numpy_helper.from_array(np.asarray(w), name) for name, w in weights.items()]
    ports = (
        [helper.make_tensor_value_info("x", kind, shape)],
        [helper.make_tensor_value_info("y", kind, None)],
    )
    versions = [helper.make_opsetid("", 17), helper.make_opsetid("theirs", 1)]
    return helper.make_model(
        helper.make_graph(nodes, "net", *ports, tensors), opset_imports=versions, ir_version=9
    )


def dense(shape=("N", 2), outputs=1):
    nodes = [helper.make_node("MatMul", ["x", "w"], ["z"]), helper.make_node("Relu", ["z"], ["y"])]
    return built(nodes, shape, w=np.tile(np.float32([[0.75], [0.25]]), outputs))


@pytest.mark.parametrize("rows", ["N", 1, 7])
@pytest.mark.usefixtures("needs_nets")
def test_a_plain_dense_net_runs_through_the_mapping(simulated, tmp_path, capsys, rows):
    onnx.save(dense((rows, 2)), tmp_path / "dense.onnx")
    rv = simulated.column("rv").values
    write_rows([("date", simulated.dates), ("rv", rv)], tmp_path / "d.csv")
    words = ["predict", str(tmp_path / "dense.onnx"), str(tmp_path / "d.csv"), "--json"]
    assert run(words) == 2 and "takes 'x 1' and 'x 2'" in capsys.readouterr().err
    assert run([*words, "--input", "rv", "--input", "rv[-2]", "--target", "rv"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["next"] == pytest.approx(0.75 * rv[-1] + 0.25 * rv[-2], rel=1e-6)
    assert answer["losses"]["mae"] == pytest.approx(
        np.abs(0.75 * rv[1:-1] + 0.25 * rv[:-2] - rv[2:]).mean(), rel=1e-5
    )


@pytest.mark.usefixtures("needs_nets")
def test_a_sequence_net_gets_the_last_rows(simulated):
    mean = built([helper.make_node("ReduceMean", ["x"], ["y"], axes=[1, 2], keepdims=0)], ("N", "T", 1))
    report = predict(
        simulated, Selection(), Net("mean", mean.SerializeToString(), feeds=(Feed("rv"),), window=3)
    )
    rv, found = simulated.column("rv").values, report.appendices[ROWS]["forecast"]
    assert np.isnan(found[:3]).all() and found[3] == pytest.approx(rv[:3].mean())


def outside(nested):
    weights = numpy_helper.from_array(np.ones((2, 1), np.float32), "w")
    onnx.external_data_helper.set_external_data(weights, "weights.bin")
    weights.ClearField("raw_data")
    nodes = [helper.make_node("Constant", [], ["w"], value=weights)] * nested
    model = built([*nodes, helper.make_node("MatMul", ["x", "w"], ["y"])])
    model.graph.initializer.extend([weights] * (not nested))
    return model


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (outside(nested=False), "other files"),
        (outside(nested=True), "other files"),
        (built([helper.make_node("Magic", ["x"], ["y"], domain="theirs")]), "custom operators \\('Magic'"),
        (dense(outputs=3), "one number a row"),
        (built([helper.make_node("Relu", ["x"], ["y"])], (1, 3, 8, 8)), "1 x 3 x 8 x 8"),
        (built([helper.make_node("Abs", ["x"], ["y"])], kind=TensorProto.INT64), "int64"),
        (b"date,rv\n", "damaged"),
        (b"", "damaged"),
    ],
)
@pytest.mark.usefixtures("needs_nets")
def test_plain_refusals(tmp_path, model, words):
    (path := tmp_path / "n.onnx").write_bytes(
        model if isinstance(model, bytes) else model.SerializeToString()
    )
    with pytest.raises(InputError, match=f"'n.onnx' cannot be used.*{words}"):
        read_net(path)


@pytest.mark.usefixtures("needs_nets")
def test_a_net_that_never_ends_is_stopped(monkeypatch):
    def port(name, kind):
        return helper.make_tensor_value_info(name, kind, None if kind == TensorProto.FLOAT else [])

    body = helper.make_graph(
        [helper.make_node("Identity", ["go"], ["on"]), helper.make_node("Neg", ["a"], ["b"])],
        "again",
        [port("i", TensorProto.INT64), port("go", TensorProto.BOOL), port("a", TensorProto.FLOAT)],
        [port("on", TensorProto.BOOL), port("b", TensorProto.FLOAT)],
    )
    loop = built([helper.make_node("Loop", ["", "yes", "x"], ["y"], body=body)], ("N", 1), yes=True)
    monkeypatch.setattr(runtime, "MOST_SECONDS", 0.1)
    with pytest.raises(InputError, match="takes too long"):
        Runner(loop.SerializeToString())


@given(cut=st.floats(0, 0.99), byte=st.integers(0, 255))
def test_a_damaged_net_is_refused_or_still_runs(trained, simulated, cut, byte):
    content = trained[1][0].content
    at = int(cut * len(content))
    for damaged in (content[:at], content[:at] + bytes([byte]) + content[at + 1 :]):
        try:
            report = predict(simulated, Selection("ret"), Net("n", damaged))
        except InputError as refusal:
            assert len(str(refusal)) < 400
        else:
            assert len(report.appendices[ROWS]["forecast"]) == len(simulated)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [('"version": 1', '"version": 2', "newer"), ('"window": 12', '"window": 5', "damaged")],
)
def test_a_description_that_does_not_fit_is_refused(trained, old, new, words):
    content = trained[1][0].content
    with pytest.raises(InputError, match=words):
        card_of(
            Runner(with_metadata(content, "volsheet", Runner(content).metadata["volsheet"].replace(old, new)))
        )


def test_ours_find_their_columns_and_warn_of_overlap_and_strange_data(trained, simulated, make_table):
    def said(dataset):
        return " ".join(note.text for note in predict(dataset, Selection(), trained[1][0]).notes)

    ret, rv = (column.values for column in simulated.columns)
    later = simulated.dates + np.timedelta64(7 * 500, "D")
    assert "468 of these rows overlap" in said(simulated) and "outside" not in said(simulated)
    renamed = said(make_table(later, change=ret, medrv=rv))
    assert "Here medrv takes its place" in renamed and "overlap" not in renamed
    assert "outside that range" in said(make_table(later, ret=ret / 100, rv=rv / 100))
    months = (np.datetime64("1950-01") + np.arange(600)).astype("datetime64[s]")
    assert "days apart" in said(replace(simulated, dates=months))
    with pytest.raises(InputError, match="past values of rv"):
        said(make_table(later, ret=ret))


@pytest.mark.parametrize(("name", "coming"), [("volatility", 0.8730901), ("level", 9097.631)])
@pytest.mark.usefixtures("needs_nets")
def test_a_net_of_each_released_format_forecasts_as_it_did(capsys, name, coming):
    assert (
        run(["predict", str(SAMPLES / f"{name}-net-1.onnx"), str(EXAMPLE), "--to", "2011-12-31", "--json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["next"] == pytest.approx(coming, rel=1e-5)
