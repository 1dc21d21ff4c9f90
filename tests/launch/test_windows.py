"""What only Windows can show. `.ci/windows check` runs it under Wine, with no C++ runtime installed."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
import time
import venv
from pathlib import Path

import openpyxl
import pytest

from engine.host import optional, windows
from resources import EXAMPLE, failures

ROOT = Path(__file__).resolve().parents[2]
WM_CLOSE = 0x10
pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows, or Wine")


def soon(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def volsheet(*words):
    done = subprocess.run([sys.executable, ROOT / "main.py", *words, "--json"], capture_output=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def pythonw():
    """Starts Volsheet as a double-click does: with no console, and with real windows."""
    started = []

    def start(*words, **settings):
        environment = os.environ | {"QT_QPA_PLATFORM": "windows"} | settings
        command = [Path(sys.executable).with_name("pythonw.exe"), ROOT / "main.py", *words]
        started.append(subprocess.Popen(command, env=environment, creationflags=subprocess.DETACHED_PROCESS))
        return started[-1]

    yield start
    for program in started:
        program.kill()


def title_of(window):
    ctypes.windll.user32.GetWindowTextW(
        ctypes.c_void_p(window), text := ctypes.create_unicode_buffer(500), 500
    )
    return text.value


def window_titled(words):
    found = []

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    def look_at(window, _):
        found.extend([window] * (words in title_of(window)))
        return True

    ctypes.windll.user32.EnumWindows(look_at, None)
    return found and ctypes.c_void_p(found[0])


def test_a_fit_gives_the_published_answer_and_a_workbook(tmp_path):
    answer = volsheet("fit", ROOT / "tests/samples/dem2*.csv", "--out", book := tmp_path / "hasil é.xlsx")
    assert answer["loglik"] == pytest.approx(-1106.608, abs=1e-3)
    assert openpyxl.load_workbook(book).sheetnames


def test_worker_processes_run():
    answer = volsheet("study", "recovery", "--series", "4", "--workers", "2")
    assert len(answer["scores"]) == 4 and answer["failures"] == 0


def test_a_saved_net_forecasts_as_it_does_on_linux():
    answer = volsheet("predict", ROOT / "tests/samples/volatility-net-1.onnx", EXAMPLE, "--to", "2011-12-31")
    assert answer["next"] == pytest.approx(0.8730901, rel=1e-5)


def test_training_names_the_runtime_that_it_lacks(monkeypatch, tmp_path):
    monkeypatch.setattr(windows, "_SYSTEM", tmp_path)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert "Visual C++" in optional.why_no_training() and not optional.can_fetch_torch()


def test_the_window_opens_a_file_with_no_console(pythonw, tmp_path):
    program = pythonw(shutil.copy(EXAMPLE, tmp_path / "kurs(1).csv"))
    ctypes.windll.user32.PostMessageW(soon(lambda: window_titled("kurs(1)")), WM_CLOSE, 0, 0)
    assert program.wait(120) == 0 and not failures.log_path().read_text("utf-8")


def test_a_failure_with_no_console_is_shown_and_logged(pythonw, tmp_path):
    (tmp_path / "pyqtgraph.py").write_text("raise ImportError('DLL load failed')")
    program = pythonw(PYTHONPATH=str(tmp_path))
    box = soon(lambda: ctypes.windll.user32.FindWindowW("#32770", "Volsheet"))
    ctypes.windll.user32.PostMessageW(box, WM_CLOSE, 0, 0)
    assert program.wait(120) == 1 and "DLL load failed" in failures.log_path().read_text("utf-8")


@pytest.mark.parametrize(("set_up", "python"), [(False, "python"), (True, "pythonw")])
def test_the_launcher_hands_on_a_dropped_file(tmp_path, set_up, python):
    (folder := tmp_path / "Volsheet (2)" / "resources").mkdir(parents=True)
    (folder / "bootstrap.py").touch()
    (folder.parent / "main.py").write_text(
        "import json, pathlib, sys\n"
        "(part := pathlib.Path('part')).write_text(json.dumps([pathlib.Path(sys.executable).stem, *sys.argv[1:]]))\n"
        "part.rename('heard')"
    )
    if set_up:
        venv.create(tmp_path / ".volsheet/venv")
    launcher, dropped = shutil.copy(ROOT / "Volsheet.bat", folder.parent), str(tmp_path / "data(1).csv")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"USERPROFILE": str(tmp_path), "PATH": path}
    subprocess.run([launcher, dropped], cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, check=True)
    soon((tmp_path / "heard").exists)
    assert json.loads((tmp_path / "heard").read_text()) == [python, dropped]
