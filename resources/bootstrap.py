"""First-run set-up of a source checkout: build an environment with pip, and carry on inside it.

Only the standard library may be used here, in syntax old enough for an old Python to reach the message.
"""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"Volsheet needs Python 3.11 or later, and this is {sys.version.split()[0]}. Get it from python.org."
    )

import tomllib
from contextlib import suppress

from engine.host import pip, pytorch
from engine.host.optional import BEST_PYTHON, why_no_nets

ROOT = Path(__file__).resolve().parents[1]
FEATURES = {
    "onnx": "neural nets, trained or saved",
    "onnxruntime": "neural nets, trained or saved",
    "torch": "training of neural nets",
    "distributed": "studies on a cluster",
}
"""The optional packages, and what is off without each."""
LEFT_OUT = "left-out.txt"
"""In the environment: the optional requirements that have no wheel, so that each start need not ask again."""
_DESCRIBE = (
    "import json, pip, sys, sysconfig as c; "
    "print(json.dumps([sys.prefix, [*sys.version_info[:2], c.get_platform()], c.get_path('purelib')]))"
)


def requirements(root: Path, extras: Sequence[str]) -> list[str]:
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [
        *project["dependencies"],
        *(line for extra in extras for line in project["optional-dependencies"][extra]),
    ]


def environment_home(root: Path = ROOT, platform: str = sys.platform) -> Path:
    """Windows allows 260 characters for a path, and PyTorch takes 186, which leaves too few under OneDrive.

    AppData would not do: the Microsoft Store's Python hides what it writes there from other programs.
    """
    return Path.home() / ".volsheet" / "venv" if platform == "win32" else root / ".venv"


def _left_out() -> list[str]:
    path = Path(sys.prefix, LEFT_OUT)
    return path.read_text("utf-8").split() if path.exists() else []


def _lacking(wanted: Sequence[str], retry: bool = False) -> list[str]:
    return [line for line in pip.missing(wanted) if retry or line not in _left_out()]


def ensure_dependencies(
    script: str,
    extras: Sequence[str] = (),
    root: Path = ROOT,
    wishes: Sequence[str] = (),
    retry: bool = False,
) -> None:
    """Return once this Python can run `script`; or else run it in Volsheet's own environment, and exit.

    An optional package that cannot be had is left out. With `retry`, those are looked for again.
    The extras in `wishes` are installed in Volsheet's own environment, but are no reason to leave another.
    """
    home = environment_home(root)
    inside = Path(sys.prefix).resolve() == home.resolve()
    wanted = requirements(root, [*extras, *wishes] if inside else extras)
    if not (lacking := _lacking(wanted, retry)):
        return
    if os.name == "nt" and Path(sys.executable).stem.lower() == "pythonw":
        # It has no console, so a set-up would look like nothing at all for minutes.
        sys.exit(f"Volsheet needs to be set up first. Double-click Volsheet.bat in {root}.")
    try:
        if inside:
            _install(wanted, lacking)
            return
        python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not _fits(python, requirements(root, ())):
            _create(home)
        command = [str(python), script, *sys.argv[1:]]
        if os.name == "nt":
            sys.exit(subprocess.call(command))
        os.execv(python, command)
    except KeyboardInterrupt:
        sys.exit("\nThe set-up was interrupted. Start Volsheet again to resume it.")


def _fits(python: Path, needed: Sequence[str]) -> bool:
    """It must still run. One that another Python made is kept only if it has all that Volsheet needs."""
    try:
        answer = subprocess.run(
            [python, "-I", "-c", _DESCRIBE], capture_output=True, stdin=subprocess.DEVNULL
        )
        prefix, kind, packages = json.loads(answer.stdout)
    except (OSError, ValueError):
        return False
    ours = [*sys.version_info[:2], sysconfig.get_platform()]
    return Path(prefix).resolve() == python.parents[1].resolve() and (
        kind == ours or not pip.missing(needed, [packages])
    )


def _create(home: Path) -> None:
    if home.exists():
        _say(f"{home} is unfinished, or does not fit {pip.this_python()}, so it is made anew.")
    made = subprocess.run(
        [sys.executable, "-m", "venv", "--clear", home],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
    if made.returncode:
        said = (made.stdout + made.stderr).strip()
        remedy = (
            "This Python cannot make environments. On Debian or Ubuntu, run: sudo apt install python3-venv"
            if "ensurepip" in said
            else "Check that the disk has room, that the folder is yours, and that no other Volsheet is open."
        )
        sys.exit(f"{said}\n\nCould not create {home}. {remedy}")


def _install(wanted: Sequence[str], lacking: Sequence[str]) -> None:
    _say(f"Volsheet needs packages that are missing here: {', '.join(map(pip.name_of, lacking))}.")
    _say(f"Installing them in {sys.prefix}. This happens once, and takes a few minutes. Ctrl+C stops it.")
    required, show = [line for line in wanted if pip.name_of(line) not in FEATURES], _Progress()
    if pip.missing([pip.WITH_PROGRESS]):
        with suppress(pip.InstallError):  # The older one does all but show progress.
            pip.install([pip.WITH_PROGRESS], show)
    try:
        if pip.missing(required):
            pip.install(required, show)
    except pip.InstallError as error:
        remedy = (
            f" Install the 64-bit Python {BEST_PYTHON} from python.org, and start Volsheet again. "
            "If you have it already, your network may be hiding the packages."
        ) * isinstance(error, pip.NoWheel)
        sys.exit(f"\n{error.details}\n\nThe set-up did not finish. {error}{remedy}")
    for line in lacking:
        if line not in required:
            _install_optional(line, required, show)


def _install_optional(line: str, required: Sequence[str], show: pip.Watch) -> None:
    try:
        if line == pytorch.REQUIREMENT:
            _install_torch(show)
        else:
            # With the others named too, pip cannot change one of them to suit this one.
            pip.install([*required, line], show)
    except pip.InstallError as error:
        _say(f"{error}\nGoing on without {pip.name_of(line)}. This is off: {FEATURES[pip.name_of(line)]}.")
        if isinstance(error, pip.NoWheel):
            Path(sys.prefix, LEFT_OUT).write_text("\n".join({*_left_out(), line}), "utf-8")


def _install_torch(show: pip.Watch) -> None:
    if why_no_nets():
        raise pip.InstallError("PyTorch is of no use while neural nets are off.")
    best, *others = pytorch.builds()
    _say(f"Fetching PyTorch, about {best.size}.")
    try:
        best.install(show)
    except pip.InstallError as error:
        if not others:
            raise
        other = f"Its build for graphics cards works too, but is about {others[0].size}."
        if not _agrees(f"{error} {other} Download that?"):
            by_hand = shlex.join([sys.executable, "-m", "pip", "install", pytorch.REQUIREMENT])
            raise pip.InstallError(f"{error} {other} To get that, run:\n  {by_hand}") from None
        others[0].install(show)


def _agrees(question: str) -> bool:
    """With nobody at a terminal, the answer is no."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    _say(f"{question} (y/n)")
    return sys.stdin.readline().strip().lower().startswith("y")


def _say(text: str) -> None:
    # Standard output may be someone's JSON.
    print(f"\r{text:<60}" if sys.stderr.isatty() else text, file=sys.stderr, flush=True)


class _Progress:
    """A line for each stage. In a terminal, a percentage counts up below it."""

    stage = ""

    def __call__(self, stage: str, fraction: float | None) -> None:
        if stage != self.stage:
            self.stage = stage
            _say(f"  {stage}")
        if fraction is not None and sys.stderr.isatty():
            print(f"\r  {fraction:4.0%}", end="", file=sys.stderr, flush=True)


if __name__ == "__main__":
    # The launchers ask whether this Python is ready, and so whether a terminal is needed.
    sys.exit(bool(_lacking(requirements(ROOT, ()))))
