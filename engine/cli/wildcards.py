"""Names such as *.csv. A shell expands them on Linux and macOS, but Windows leaves that to the program."""

import glob
from argparse import Namespace
from pathlib import Path

from engine.report import InputError


def expand(given: Namespace) -> None:
    if hasattr(given, "files"):
        given.files = [found for path in given.files for found in _matches(path)]
    elif given.file is not None:
        first, *others = _matches(given.file)
        if others:
            raise InputError(f"'{given.file}' matches {len(others) + 1} files. Name one, or use batch.")
        given.file = first


def _matches(path: Path) -> list[Path]:
    if not {"*", "?"} & set(str(path)) or path.exists():
        return [path]
    # On Windows a bracket is a letter like any other. Excel keeps a "~$" file beside each open workbook.
    names = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207
    if not (found := sorted(p for p in map(Path, names) if p.is_file() and not p.name.startswith("~$"))):
        raise InputError(f"No file matches '{path}'. Check the name and the folder.")
    return found
