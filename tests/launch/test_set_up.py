"""The first set-up, with the real pip, and made-up packages in a local folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from engine.host import pip
from resources import bootstrap

PROJECT = """[project]
dependencies = ["made-up>=1.0", "onnx", "onnxruntime"]
optional-dependencies.train = ["torch==2.13.0"]
"""
SCRIPT = """import pathlib, sys
from resources import bootstrap
root = pathlib.Path(__file__).parent
bootstrap.environment_home = lambda _: root / ".venv"
bootstrap.ensure_dependencies(__file__, root=root, wishes=["train"] * ("train" in sys.argv), retry="again" in sys.argv)
import made_up
print(sys.argv[1:])
"""


@pytest.fixture
def root(tmp_path):
    (folder := tmp_path / "a project (1)").mkdir()
    (folder / "pyproject.toml").write_text(PROJECT)
    (folder / "go.py").write_text(SCRIPT)
    return folder


def go(root, *arguments):
    return subprocess.run(
        [sys.executable, root / "go.py", *arguments],
        env=os.environ | {"PYTHONPATH": str(bootstrap.ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


def test_from_a_broken_environment_to_training(root, wheels, make_wheel):
    """One story, because making an environment takes seconds."""
    (root / ".venv").mkdir()
    (root / ".venv/pyvenv.cfg").write_text("home = /a/python/that/was/removed\n")
    (wheels / "made_up-1.0.tar.gz").write_text("Source code, which must never be built.")
    failed = go(root)
    assert failed.returncode == 1 and "made anew" in failed.stderr
    assert "No ready-made made-up was found" in failed.stderr and "Check the connection" not in failed.stderr

    make_wheel(wheels, "made_up")
    make_wheel(wheels, "onnx")
    partly = go(root, "an argument")
    assert partly.stdout == "['an argument']\n" and "made anew" not in partly.stderr
    assert "Going on without onnxruntime. This is off: neural nets" in partly.stderr
    assert "torch" not in partly.stderr.lower()
    make_wheel(wheels, "onnxruntime")
    assert go(root).stderr == ""
    assert "Going on" not in (retried := go(root, "again")).stderr and "onnxruntime" in retried.stderr

    make_wheel(wheels, "torch", "2.13.0")
    if sys.platform == "linux":
        unasked = go(root, "train")
        assert "about 3 GB" in unasked.stderr and "This is off: training" in unasked.stderr
        assert unasked.returncode == 0 and not [*root.rglob("torch.py")]
        make_wheel(wheels, "torch", "2.13.0+cpu")
    assert "Fetching PyTorch, about 200 MB" in go(root, "train").stderr and [*root.rglob("torch.py")]


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands for the other Python")
def test_another_pythons_environment_is_kept_only_if_it_is_whole(tmp_path, make_wheel):
    (python := tmp_path / "bin/python").parent.mkdir()
    python.write_text(f"""#!/bin/sh\necho '["{tmp_path}", [3, 99, "other"], "{tmp_path / "site"}"]'\n""")
    python.chmod(0o755)
    make_wheel(tmp_path, "made_up")
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    assert bootstrap._fits(python, ["made-up>=1.0"])
    assert not bootstrap._fits(python, ["made-up>=1.0", "onnxruntime"])


def test_on_windows_a_deep_folder_leaves_room_for_pytorchs_paths(monkeypatch):
    user = PureWindowsPath(r"C:\Users\A user with a long name.COMPANY")
    monkeypatch.setattr(Path, "home", lambda: user)
    deep = user / "OneDrive - A company with a long name" / "Documents" / "volsheet-main"
    assert len(str(bootstrap.environment_home(deep, "win32"))) <= 67


def test_versions_count_as_missing_too():
    wanted = ["numpy>=1.0", "numpy>=1.0,<1.1", "no-such-package"]
    assert pip.missing(wanted) == wanted[1:]
