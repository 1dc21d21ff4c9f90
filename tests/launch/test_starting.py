import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from resources import bootstrap, display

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


def test_set_up_says_so_resumes_and_then_stays_quiet(tmp_path):
    """A project that needs one made-up package, which pip can only find in a local folder."""
    wheels, root = tmp_path / "wheels", tmp_path / "a project"
    wheels.mkdir()
    root.mkdir()
    shutil.copy(bootstrap.__file__, root)
    (root / "pyproject.toml").write_text('[project]\ndependencies = ["made-up>=1.0"]\n')
    (root / "go.py").write_text(
        "import bootstrap, pathlib, sys\n"
        "bootstrap.ensure_dependencies(__file__, root=pathlib.Path(__file__).parent)\n"
        "import made_up\nprint(sys.argv[1])\n"
    )

    def go():
        return python(str(root / "go.py"), "an argument", PIP_NO_INDEX="1", PIP_FIND_LINKS=wheels.as_uri())

    failed = go()
    assert failed.returncode == 1 and "missing here: made-up" in failed.stderr and "again" in failed.stderr
    with zipfile.ZipFile(wheels / "made_up-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr("made_up.py", "")
        wheel.writestr(
            "made_up-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: made-up\nVersion: 1.0\n"
        )
        wheel.writestr(
            "made_up-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        wheel.writestr("made_up-1.0.dist-info/RECORD", "")
    assert go().stdout == "an argument\n"
    again = go()
    assert (again.stdout, again.stderr) == ("an argument\n", "")


def test_versions_count_as_missing_too():
    assert bootstrap.missing(["numpy>=1.0", "numpy>=1.0,<1.1", "no-such-package"]) == [
        "numpy",
        "no-such-package",
    ]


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
