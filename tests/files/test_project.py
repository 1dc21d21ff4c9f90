import errno
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.cli.commands import run
from engine.document.analyses import is_current
from engine.document.edits import with_parts
from engine.document.sheet.preview import preview
from engine.document.solving import lengthened, reports, solve
from engine.document.state import Source
from engine.estimate.method import Method
from engine.files.kinds import load, save

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def sampled(document_for):
    document = document_for(
        variance="garch-x", dist="t", fix={"mu": 0}, bounds={"alpha": (">0", None)}, init=0.3
    )
    document = replace(
        document, method=Method("arwm", iterations=300, burn=100, priors={"nu": "gamma(2, 0.1)"})
    )
    return document.solved(solve(document))


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, contents):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def test_everything_comes_back_and_the_chains_go_on(sampled, tmp_path):
    save(first := tmp_path / "first.volsheet", sampled)
    back = load(Source(first))
    assert (back.model, back.method, back.selection) == (sampled.model, sampled.method, sampled.selection)
    assert not back.out_of_date and reports(back)["Results"].tables == sampled.solution.report.tables
    save(second := tmp_path / "second.volsheet", back)
    once, twice = members(first), members(second)
    assert json.loads(once.pop("project.json")) == json.loads(twice.pop("project.json")) and once == twice
    longer = [solve(lengthened(document), resume=document.solution.chains) for document in (sampled, back)]
    assert longer[0].values == longer[1].values and len(longer[1].chains[0].rows) == 501


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: with_parts(d, dist="ged"),
        lambda d: replace(d, dataset=d.dataset.with_values("Price", [3], [99])),
    ],
)
def test_a_result_that_was_out_of_date_still_is(sampled, tmp_path, edit):
    save(path := tmp_path / "stale.volsheet", edit(sampled))
    assert load(Source(path)).out_of_date


def test_the_command_fits_a_project_and_options_overrule_it(document_for, tmp_path, capsys):
    save(path := tmp_path / "saved.volsheet", document_for(variance="garch-x", dist="t", fix={"beta": 0.5}))
    for options, names in (([], {"gamma", "nu"}), (["--variance", "arch", "--dist", "normal"], set())):
        assert run(["fit", str(path), *options, "--json"]) == 0
        params = json.loads(capsys.readouterr().out)["params"]
        assert {"gamma", "nu"} & set(params) == names and params.get("beta", 0.5) == 0.5


@pytest.mark.parametrize("version", [1, 2])
def test_a_project_of_each_released_format_opens_whole(version):
    document = load(Source(ROOT / f"tests/samples/project-{version}.volsheet"))
    assert (document.model.regimes, document.method.priors, len(document.dataset)) == (
        2,
        {"mu": "normal(0, 1)"},
        200,
    )
    assert not document.out_of_date and document.source.steps[0].formula == "[USD]/[EUR]"
    report = document.solution.report
    assert (
        len(report.appendices["Draws"]["mu"]) == 40 and report.charts and len(document.solution.chains) == 2
    )
    np.testing.assert_array_equal(document.solution.draws["mu"], report.appendices["Draws"]["mu"])
    assert [table.title for table in report.tables if table.role == "settings"] == ["Model"]
    assert (len(document.models), len(document.analyses)) == (2, 13)
    assert all(is_current(document, name) for name in document.analyses)
    measures = dict(next(table.rows for table in report.tables if table.title == "Fit"))
    # The chains are too short for version 2 to state it, so its figure is from when the sample was made.
    at_mean = measures["ln L at the posterior mean"] if version == 1 else -82.25641646426794
    assert preview(document).loglik == pytest.approx(at_mean, rel=1e-12)


def test_a_newer_version_is_refused_by_name(tmp_path):
    index = {"format": "volsheet project", "version": 99, "made_by": "3.0", "document": "something new"}
    rewrite(path := tmp_path / "new.volsheet", {"project.json": json.dumps(index)})
    with pytest.raises(InputError, match=r"Volsheet 3\.0, in format version 99.*Update"):
        load(Source(path))


def test_a_pickled_array_is_never_loaded(sampled, tmp_path):
    save(path := tmp_path / "pickled.volsheet", sampled)
    np.save(tmp_path / "objects.npy", np.array([{}] * 160), allow_pickle=True)
    rewrite(path, members(path) | {"arrays/0.npy": (tmp_path / "objects.npy").read_bytes()})
    with pytest.raises(InputError, match="damaged"):
        load(Source(path))


def places(value):
    keys = (
        value.keys()
        if isinstance(value, dict)
        else range(min(len(value), 2))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


@settings(max_examples=150)
@given(
    st.integers(0), st.sampled_from([None, -1, 1e400, "", "arrays/3.npy", "x", [], [[]], {}, True, 10**30])
)
def test_a_project_with_any_one_value_changed_opens_or_is_refused(sampled, tmp_path_factory, place, value):
    save(path := tmp_path_factory.getbasetemp() / "changed.volsheet", sampled)
    contents = members(path)
    every = list(places(index := json.loads(contents["project.json"])))
    holder, key = every[place % len(every)]
    holder[key] = value
    rewrite(path, contents | {"project.json": json.dumps(index)})
    with suppress(InputError):
        document = load(Source(path))
        shown = preview(document)
        assert (shown.loglik is None) == (shown.trouble is not None) and reports(document) is not None


@pytest.mark.parametrize("name", ["kept.volsheet", "kept.xlsx"])
@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        ("fsync", errno.ENOSPC, "disk is full"),
        ("replace", errno.EACCES, "open in another program"),
        ("fsync", errno.EROFS, "read-only"),
    ],
)
def test_a_failed_save_leaves_the_old_file_and_says_what_to_do(
    sampled, tmp_path, monkeypatch, name, call, code, words
):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    (path := tmp_path / name).write_bytes(b"the old file")
    monkeypatch.setattr(Path if call == "replace" else os, call, fail)
    with pytest.raises(InputError, match=words):
        save(path, sampled)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"the old file"


def test_a_kill_during_a_save_leaves_the_old_file_whole(sampled, tmp_path):
    save(path := tmp_path / "work.volsheet", sampled)
    before = path.read_bytes()
    script = (
        "import sys, time, pathlib; from engine.files.project import load_project, save_project\n"
        "path = pathlib.Path(sys.argv[1])\n"
        "save_project(path, load_project(path), lambda step: step.fraction > 0.5 and (print(flush=True), time.sleep(60)))"
    )
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=ROOT, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().isspace()
        child.kill()
    assert len(list(tmp_path.iterdir())) == 2 and path.read_bytes() == before
