import json
import multiprocessing
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine.cli.study_commands import blank_document
from engine.document import edits
from engine.document.studies import study_of, with_box_cox_design
from engine.report import InputError
from engine.study.options import Place
from engine.study.running.runner import run

ROOT = Path(__file__).resolve().parents[2]


def recovery(series=40, **changes):
    document = with_box_cox_design(blank_document())
    return study_of(
        edits.with_options(document, "recovery", series=series, random_starts=2, **changes), "recovery"
    )


def saved(path):
    return [json.loads(line)["task"] for line in path.read_text().splitlines()[1:]]


def once_under_way(act):
    """A progress callback that acts a single time, when some tasks are finished and most are not."""
    acted = []

    def progress(step):
        if 0.1 < step.fraction < 0.8 and not acted:
            acted.append(True)
            return act()
        return False

    return progress, acted


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run(recovery(), Place(1, checkpoint=tmp_path_factory.mktemp("one") / "run.jsonl")).fields["scores"]


def test_a_stopped_run_resumes_on_other_workers_and_repeats_nothing(expected, tmp_path):
    place = Place(1, checkpoint=tmp_path / "run.jsonl")
    stopped = run(recovery(), place, once_under_way(lambda: True)[0])
    done = stopped.fields["tasks"]["finished"]
    assert 0 < done < 40 and stopped.notes[0].remedy == "resume"
    with pytest.raises(InputError, match=r"settings were different \(rows\)"):
        run(recovery(rows=900), place)
    resumed = run(recovery(), replace(place, workers=2))
    assert resumed.fields["tasks"] == {"total": 40, "finished": 40, "resumed": done}
    assert resumed.fields["scores"] == expected and sorted(saved(place.checkpoint)) == [*range(40)]
    assert not multiprocessing.active_children()


def test_a_killed_local_worker_loses_nothing(expected, tmp_path):
    progress, acted = once_under_way(lambda: multiprocessing.active_children()[0].kill())
    assert run(recovery(), Place(2, checkpoint=tmp_path / "run.jsonl"), progress).fields["scores"] == expected
    assert acted and sorted(saved(tmp_path / "run.jsonl")) == [*range(40)]


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    contact, quiet = tmp_path / "scheduler.json", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    parts = [
        subprocess.Popen([sys.executable, "-m", "dask", *map(str, [*part, *common])], cwd=ROOT, **quiet)
        for part in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        yield address_once_ready(contact), parts[1:]
    finally:
        for part in parts:
            part.kill()
            part.wait()


def address_once_ready(contact):
    from distributed import Client

    deadline = time.monotonic() + 120
    while not contact.exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    with Client(scheduler_file=str(contact), set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        return client.scheduler.address


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(expected, cluster, tmp_path):
    address, workers = cluster
    progress, acted = once_under_way(workers[0].kill)
    place = Place(scheduler=address, checkpoint=tmp_path / "run.jsonl")
    assert run(recovery(), place, progress).fields["scores"] == expected
    assert acted and workers[0].poll() is not None and sorted(saved(place.checkpoint)) == [*range(40)]


@pytest.mark.parametrize("version", [1, 2])
def test_a_study_of_each_released_format_resumes_after_a_crash(tmp_path, version):
    """The sample's last line is cut short, as a crash would leave it."""
    path = Path(shutil.copy(ROOT / f"tests/samples/study-{version}.jsonl", tmp_path))
    stored = json.loads(path.read_text().splitlines()[1])
    report = run(recovery(3), Place(1, checkpoint=path))
    assert report.fields["tasks"] == {"total": 3, "finished": 3, "resumed": 2}
    assert report.fields["scores"][stored["task"]]["params"] == stored["result"]["params"]
    assert np.isfinite(report.fields["scores"][2]["loglik"])


@pytest.mark.parametrize(
    "content, reason",
    [
        ("date,close\n", "not a saved study"),
        ('{"format": "volsheet study", "version": 99, "settings": {}}', "newer"),
    ],
)
def test_another_file_is_never_written_over(content, reason, tmp_path):
    (path := tmp_path / "mine.csv").write_text(content)
    with pytest.raises(InputError, match=reason):
        run(recovery(2), Place(1, checkpoint=path))
    assert path.read_text() == content
