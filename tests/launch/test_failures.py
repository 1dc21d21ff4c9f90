import subprocess
import sys

import pytest

from engine.host.windows import better_cpp_runtime
from resources import FOLDER, failures


@pytest.fixture
def boxes(monkeypatch):
    """What is shown to someone who has no console."""
    monkeypatch.setattr(sys, "__stderr__", None)
    monkeypatch.setattr(failures, "show_message", (shown := []).append)
    return shown


def test_a_failure_before_the_window_is_shown_and_logged(boxes):
    with pytest.raises(SystemExit), failures.shown_if_unseen():
        raise ImportError("DLL load failed")
    assert "DLL load failed" in boxes[0] and str(failures.log_path()) in boxes[0]
    assert "Traceback" in failures.log_path().read_text("utf-8") and "Traceback" not in boxes[0]


def test_a_refusal_is_shown_and_a_normal_end_is_not(boxes):
    for code in (0, "Set it up first."):
        with pytest.raises(SystemExit), failures.shown_if_unseen():
            sys.exit(code)
    assert boxes == ["Set it up first."]


def test_on_windows_a_trace_is_logged_only_if_the_run_died():
    def run(then):
        start = "import faulthandler, os; from resources import failures; failures.log_crashes('win32'); "
        subprocess.run([sys.executable, "-c", start + then], cwd=FOLDER.parent, capture_output=True)
        return failures.log_path().read_text("utf-8")

    write = "next(failures.log_path().parent.glob(f'crash-{os.getpid()}.txt')).write_text('an exception')"
    assert run(write) == run(f"{write}; os._exit(3)") == ""
    assert "an exception" in run("") and not [*failures.log_path().parent.glob("crash-*")]


@pytest.mark.parametrize(("installed", "ours_is_used"), [(None, True), (16, True), (44, False), (50, False)])
def test_qts_cpp_runtime_stands_in_for_a_missing_or_older_one(tmp_path, installed, ours_is_used):
    for name, minor in (("system", installed), ("qt", 44)):
        (tmp_path / name).mkdir()
        if minor:
            header = b"MZ".ljust(0x3C) + (64).to_bytes(4, "little") + b"PE".ljust(26) + bytes([14, minor])
            (tmp_path / name / "msvcp140.dll").write_bytes(header)
    assert bool(better_cpp_runtime(tmp_path / "system", tmp_path / "qt")) == ours_is_used
