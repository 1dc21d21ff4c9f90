import os
import platform
import plistlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from resources import desktop
from resources.icons import write_icon

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses a shell and Linux's desktop tools")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def launch(tmp_path):
    """Runs a copy of the launcher on a computer that has only the programs in `tmp_path / "bin"`."""
    (folder := tmp_path / "my Volsheet é").mkdir()
    (tmp_path / "bin").mkdir()
    for name in ("dirname", "sh"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    for name in ("Volsheet.sh", "Volsheet.command"):
        shutil.copy(ROOT / name, folder)
    (folder / "main.py").write_text("import sys; print('started', sys.argv[1:])")

    def run(name="Volsheet.sh", **environment):
        environment["PATH"] = str(tmp_path / "bin")
        return subprocess.run(
            [folder / name, "a b.xlsx"],
            env=environment,
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
        )

    return run


def test_the_launcher_explains_a_missing_or_old_python(launch, tmp_path):
    assert "has no Python" in (done := launch()).stderr and done.returncode == 1
    script(tmp_path / "bin/python3", '[ "$1" = --version ] && echo Python 3.8.10')
    assert "needs Python 3.11 or later. This computer has Python 3.8.10" in launch("Volsheet.command").stderr


def test_the_launcher_sets_up_in_a_terminal(launch, tmp_path):
    script(tmp_path / "bin/python3", f'exec "{sys.executable}" "$@"')
    script(tmp_path / "bin/xterm", 'echo in a terminal; shift; exec "$@"')
    assert launch(DISPLAY=":made-up").stdout == "in a terminal\nstarted ['a b.xlsx']\n"


@pytest.mark.skipif(not all(map(shutil.which, ("gio", "update-mime-database"))), reason="no desktop tools")
def test_the_desktop_opens_a_project_through_the_shortcut(tmp_path, monkeypatch):
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    script(
        program := tmp_path / 'a "b" $c é' / "run",
        f'echo "$1" > {tmp_path}/part; mv {tmp_path}/part {tmp_path}/heard',
    )
    monkeypatch.setattr(desktop, "command", lambda: [str(program)])
    desktop.add_shortcut()
    assert os.access(tmp_path / "Desktop/volsheet.desktop", os.X_OK)
    project = shutil.copy(ROOT / "tests/samples/project-1.volsheet", tmp_path / "my work.volsheet")
    subprocess.run(["gio", "open", project], check=True)
    for _ in range(200):
        if not (tmp_path / "heard").exists():
            time.sleep(0.05)
    assert (tmp_path / "heard").read_text() == f"{project}\n"


@pytest.mark.parametrize(("ending", "start"), [("ico", b"\0\0\1\0"), ("icns", b"icns")])
def test_the_icon_is_written_for_windows_and_macos(qapp, tmp_path, ending, start):
    assert write_icon(tmp_path / f"icon.{ending}").read_bytes().startswith(start)


def test_the_mac_shortcut_is_kept_from_rosetta(qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(platform, "machine", lambda: "arm64")
    about = plistlib.loads((desktop._mac_application() / "Contents/Info.plist").read_bytes())
    assert about["LSArchitecturePriority"] == ["arm64"]
