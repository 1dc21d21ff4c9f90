import os
import subprocess
import sys
from pathlib import Path

import pytest

from resources import display

ROOT = Path(__file__).resolve().parents[2]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


def python(*arguments, **environment):
    env = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=env | environment, capture_output=True, text=True
    )


@linux_only
def test_with_no_display_the_example_is_solved_in_the_terminal():
    done = python("main.py")
    assert done.returncode == 0 and "no display" in done.stdout and "converged" in done.stdout


def test_the_window_opens_without_numba():
    assert python("-c", "import sys, gui.app; sys.exit('numba' in sys.modules)").returncode == 0


def test_without_onnxruntime_a_saved_net_says_what_is_off():
    hidden = "import sys, main; sys.modules['onnxruntime'] = None; sys.exit(main.run())"
    example = [f"resources/examples/simulated_{name}" for name in ("garch_lstm.onnx", "realized.csv")]
    done = python("-c", hidden, "predict", *example)
    assert done.returncode == 2 and "Neural nets are off" in done.stderr and "Traceback" not in done.stderr


@linux_only
def test_a_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch):
    for name, text in (
        ("ldd", "echo 'libxcb-cursor.so.0 => not found'; echo 'libEGL.so.1 => not found'"),
        ("apt-get", ""),
    ):
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert display.missing_libraries("xcb").endswith("sudo apt-get install libegl1 libxcb-cursor0")
