"""Making dist/Volsheet: the program, its Python, its libraries and its compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

from resources.bundle import DIST, ROOT, WORK

# Only these, because `strip` is known to break some of the libraries that NumPy and SciPy ship.
_WITH_SYMBOLS = ("libpython*", "python3*/lib-dynload/*.so", "llvmlite/binding/*.so")


def freeze(training: bool) -> None:
    spec = Path(__file__).with_name("volsheet.spec")
    subprocess.run(
        [sys.executable, "-m", "PyInstaller", "--noconfirm", "--distpath", DIST, "--workpath", WORK, spec],
        cwd=ROOT,
        env=os.environ | {"VOLSHEET_WITH_TRAINING": str(int(training)), "ORT_DISABLE_TELEMETRY": "1"},
        check=True,
    )
    if sys.platform == "linux":
        libraries = [
            path for pattern in _WITH_SYMBOLS for path in (DIST / "Volsheet/_internal").glob(pattern)
        ]
        subprocess.run(["strip", "--strip-unneeded", *libraries], check=True)
