"""Run the tests, setting up first if need be. It needs no display. Further arguments go to pytest."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    # In place of this folder, whose subfolders would hide the packages that they are named after.
    sys.path[0] = str(ROOT)
    from resources import bootstrap, display

    bootstrap.ensure_dependencies(__file__, extras=["test", "train", "cluster"])
    if missing := display.missing_libraries("offscreen"):
        sys.exit(missing)
    import pytest

    os.chdir(ROOT)
    sys.exit(pytest.main(sys.argv[1:]))
