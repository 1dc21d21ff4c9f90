"""Builds dist/Volsheet, which needs no Python, and tries it. From the project's root: python -m resources.bundle"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from resources import EXAMPLE, FOLDER, bootstrap

DIST = FOLDER.parent / "dist"
PROGRAMS = {"win32": "Volsheet/Volsheet.exe", "darwin": "Volsheet.app/Contents/MacOS/Volsheet"}


def build(training: bool) -> Path:
    places = ["--distpath", str(DIST), "--workpath", str(FOLDER.parent / "build")]
    subprocess.run(
        [sys.executable, "-m", "PyInstaller", "--noconfirm", *places, str(FOLDER / "volsheet.spec")],
        env=os.environ | {"VOLSHEET_WITH_TRAINING": str(int(training)), "ORT_DISABLE_TELEMETRY": "1"},
        check=True,
    )
    return DIST / PROGRAMS.get(sys.platform, "Volsheet/Volsheet")


def smoke_test(program: Path, training: bool, scratch: Path) -> None:
    """It goes by the files that are written, because a program with no console prints nothing on Windows."""
    environment = os.environ | {"VOLSHEET_HOME": str(scratch), "VOLSHEET_CACHE": str(scratch / "kernels")}
    simulated, net = (EXAMPLE.with_name(f"simulated_{name}") for name in ("realized.csv", "garch_lstm.onnx"))
    trials: dict[str, list[str | Path]] = {
        "a typed formula": ["fit", EXAMPLE, "--variance", "h = w + a*ABS(e[-1])^1.9 + b*h[-1]"],
        "the checks": ["diagnose", EXAMPLE],
        "worker processes": ["study", "recovery", "--series", "4", "--workers", "2"],
        "an ONNX net": ["predict", net, simulated],
    }
    if training:
        trials["training"] = ["hybrid", simulated, "--epochs", "2"]
    for name, words in trials.items():
        subprocess.run(
            [program, *words, "--out", book := scratch / f"{name}.xlsx"],
            env=environment,
            check=True,
            timeout=900,
            stdout=subprocess.DEVNULL,
        )
        if not zipfile.is_zipfile(book):
            sys.exit(f"The bundle failed at {name}.")
        print(f"It works: {name}")
    _open_window(program, environment, scratch / "volsheet.log")


def _open_window(program: Path, environment: dict[str, str], log: Path) -> None:
    with subprocess.Popen([program, EXAMPLE], env=environment | {"QT_QPA_PLATFORM": "offscreen"}) as window:
        time.sleep(15)
        running = window.poll() is None
        window.kill()
    if not (running and log.exists() and not log.read_text("utf-8")):
        sys.exit("The bundle failed at opening its window.")
    print("It works: the window")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--with-training", action="store_true", help="put PyTorch in too")
    with_training = parser.parse_args().with_training
    bootstrap.ensure_dependencies("-mresources.bundle", extras=["bundle", *["train"] * with_training])
    made = build(with_training)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        smoke_test(made, with_training, Path(folder))
    print(f"The bundle is {made}")
