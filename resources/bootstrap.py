"""First-run set-up of a source checkout: build `.venv` with pip, and carry on inside it.

Only the standard library may be used here, in syntax old enough for an old Python to reach the message.
"""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON = (3, 11)


def requirements(root: Path, extras: Sequence[str]) -> list[str]:
    import tomllib

    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [
        *project["dependencies"],
        *(line for extra in extras for line in project["optional-dependencies"][extra]),
    ]


def missing(wanted: Sequence[str]) -> list[str]:
    """The names of the requirements that this Python does not meet."""
    from importlib import metadata

    def numbers(version: str) -> list[int]:
        return [*map(int, re.findall(r"\d+", version.partition("+")[0])), 0, 0, 0][:3]

    lacking = []
    for requirement in wanted:
        name = re.split(r"[<>=]", requirement)[0]
        try:
            have = numbers(metadata.version(name) or "0")
        except metadata.PackageNotFoundError:
            lacking.append(name)
            continue
        limits = [(sign, numbers(limit)) for sign, limit in re.findall(r"(>=|==|<)([\d.]+)", requirement)]
        if not all({">=": have >= v, "==": have == v, "<": have < v}[sign] for sign, v in limits):
            lacking.append(name)
    return lacking


def ensure_dependencies(
    script: str, extras: Sequence[str] = (), root: Path = ROOT, wishes: Sequence[str] = ()
) -> None:
    """Return if this Python can run `script`. Otherwise run it in `.venv`, set up first if need be, and exit.

    A set-up also tries to install the extras in `wishes`, but `script` can do without them.
    """
    if sys.version_info[:2] < OLDEST_PYTHON:
        sys.exit(
            f"Volsheet needs Python 3.11 or later, and this is {sys.version.split()[0]}. Get it from python.org."
        )
    wanted, home = requirements(root, extras), root / ".venv"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    # The stamp is written last, so an interrupted set-up is taken up again, whatever pip had got done.
    stamp = home / ("ready-" + hashlib.sha256(repr(wanted).encode()).hexdigest()[:16])
    inside = Path(sys.prefix).resolve() == home.resolve()
    lacking = missing(wanted)
    if not lacking:
        return
    if inside or not (stamp.exists() and python.exists()):
        _say(f"Volsheet needs packages that are missing here: {', '.join(lacking)}.")
        _say(f"Installing them in {home}. This happens once, and takes a few minutes.")
        _install(python, wanted, [line for line in requirements(root, wishes) if line not in wanted])
        stamp.touch()
        if inside:
            return
    command = [str(python), script, *sys.argv[1:]]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(python, command)


def _say(text: str) -> None:
    # Standard output may be someone's JSON.
    print(text, file=sys.stderr, flush=True)


def _install(python: Path, wanted: Sequence[str], wished: Sequence[str]) -> None:
    def succeeds(*command: object, output: int = 2) -> bool:
        try:
            return subprocess.call([str(word) for word in command], stdout=output, stderr=output) == 0
        except OSError:
            return False

    home = python.parents[1]
    try:
        has_pip = succeeds(python, "-m", "pip", "--version", output=subprocess.DEVNULL)
        if not has_pip and not succeeds(sys.executable, "-m", "venv", "--clear", home):
            sys.exit(
                f"Could not create {home}. Move Volsheet to a folder that you can write to. "
                "On Debian or Ubuntu, first run: sudo apt install python3-venv"
            )
        pip = (python, "-m", "pip", "install", "--disable-pip-version-check")
        if not succeeds(*pip, *wanted):
            sys.exit(
                "The set-up did not finish; the cause is above. Check the connection and run the same command again."
            )
        if wished and not succeeds(*pip, *wished):
            _say(f"Going on without {', '.join(wished)}. To try again, run: python main.py --setup")
    except KeyboardInterrupt:
        sys.exit("The set-up was interrupted. Run the same command again to resume it.")


if __name__ == "__main__":
    # The launchers ask whether this Python is ready, and so whether a terminal is needed.
    sys.exit(bool(missing(requirements(ROOT, ()))))
