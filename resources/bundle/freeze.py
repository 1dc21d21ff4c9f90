"""Making dist/Volsheet: the program, its Python, its libraries and its compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

from resources.bundle import DIST, ROOT, WORK


def freeze(training: bool) -> None:
    spec = Path(__file__).with_name("volsheet.spec")
    subprocess.run(
        [sys.executable, "-m", "PyInstaller", "--noconfirm", "--distpath", DIST, "--workpath", WORK, spec],
        cwd=ROOT,
        env=os.environ | {"VOLSHEET_WITH_TRAINING": str(int(training)), "ORT_DISABLE_TELEMETRY": "1"},
        check=True,
    )
