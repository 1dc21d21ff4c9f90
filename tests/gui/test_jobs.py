import threading
import time

import pytest
from PySide6.QtCore import QObject

from engine.report import Step
from gui.jobs import QUIET_SECONDS, Jobs


@pytest.fixture
def jobs(qtbot):
    parent = QObject()
    yield (made := Jobs(parent))
    made.close()


def test_progress_does_not_pile_up_while_the_window_is_busy(jobs, qtbot):
    steps, results, ended = [], [], threading.Event()

    def work(progress):
        for count in range(5):
            time.sleep(1.1 * QUIET_SECONDS)
            progress(Step(f"step {count}"))
        ended.set()
        return "whole"

    jobs.start("solve", work, results.append, results.append, steps.append)
    assert ended.wait(60)
    qtbot.waitUntil(lambda: not jobs.busy())
    assert [step.stage for step in steps] == ["step 0"] and results == ["whole"]


def test_the_result_of_a_replaced_job_is_dropped(jobs, qtbot):
    results = []

    def until_stopped(progress):
        while not progress(Step("waiting")):
            time.sleep(0.001)
        return "late"

    jobs.start("solve", until_stopped, results.append, results.append)
    jobs.start("solve", lambda _: "new", results.append, results.append)
    qtbot.waitUntil(lambda: not jobs.busy())
    qtbot.wait(50)
    assert results == ["new"]
