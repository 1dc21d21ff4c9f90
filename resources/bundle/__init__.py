"""Building the downloads that need no Python. docs/bundles.md describes them."""

import sys

from resources import FOLDER

ROOT = FOLDER.parent
DIST = ROOT / "dist"
WORK = ROOT / "build" / sys.platform
KERNELS = WORK / "kernels"
PROGRAMS = {
    "win32": DIST / "Volsheet/Volsheet.exe",
    "darwin": DIST / "Volsheet.app/Contents/MacOS/Volsheet",
    "linux": DIST / "Volsheet/Volsheet",
}
INSTALLER = DIST / "Volsheet-Setup.exe"
