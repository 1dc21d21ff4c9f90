"""A recovery study of GARCH on series of 2,500 rows: one worker against two, and memory against the count.

Run from the project's root: python tests/benchmarks/studies.py
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

COMMAND = [sys.executable, str(Path(__file__).resolve().parents[2] / "main.py"), "study", "recovery"]


def measured(series, workers):
    """Seconds from the command's start to its end, and the most megabytes that its processes held."""
    options = ["--variance", "garch", "--length", "2500", "--series", str(series), "--workers", str(workers)]
    began, most = time.perf_counter(), 0
    with psutil.Popen([*COMMAND, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as study:
        while study.poll() is None:
            with suppress(psutil.Error):
                most = max(most, sum(part.memory_info().rss for part in (study, *study.children())))
            time.sleep(0.1)
    assert study.returncode == 0
    return time.perf_counter() - began, most / 2**20


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["VOLSHEET_HOME"]:
        measured(2, 1)
        runs = {case: measured(*case) for case in ((1000, 1), (1000, 2), (250, 2), (4000, 2))}
    for (series, workers), (seconds, megabytes) in runs.items():
        print(f"{series:5,} series, {workers} workers: {seconds:5.1f} s, {megabytes:4.0f} MB")
    print(f"two workers are {runs[1000, 1][0] / runs[1000, 2][0]:.2f} times as fast as one")
