"""Installing ready-made packages (wheels) into the running Python: with progress, a way to stop, and true causes."""

import importlib
import os
import queue
import re
import subprocess
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Callable, Sequence
from importlib import metadata

from engine.message import msg

Watch = Callable[[str, float | None], bool | None]
"""Is told the stage, and how much of it is done. Returning True stops pip."""
WITH_PROGRESS = "pip>=24.1"
"""The first that tells another program how far a download has come."""
_CAUSES = {
    "No space left|not enough space|quota exceeded": msg("The disk is full. Make some room, and try again."),
    "Long Path|WinError 206|name too long": msg(
        "A file's path is too long for this system. Use a folder with a shorter path."
    ),
    r"Errno (13|30)\]|WinError (5|32)\]|externally-managed": (
        msg(
            "Python's folder cannot be written to. Close other copies of Volsheet, and check that the "
            "folder is yours."
        )
    ),
    "No module named pip": msg(
        "This Python has no pip, which installs packages. Install pip, and try again."
    ),
    "total=0.*CERTIFICATE_VERIFY_FAILED": (
        msg("The server's certificate was not trusted. Check the computer's date, or try another network.")
    ),
    r"total=0|Timeout|timed out|Connection ?(Error|Reset|broken)|incomplete-download|HTTP error|too many 5\d\d": (
        msg("The download failed. Check the connection, and try again.")
    ),
}


class InstallError(Exception):
    """Its message names the cause and the remedy. `details` are pip's own last words."""

    def __init__(self, cause: str, details: str = "") -> None:
        super().__init__(cause)
        self.details = details


class NoWheel(InstallError):
    """Nobody has built the package for this Python and system, so trying again would not help."""


class Stopped(Exception):
    pass


def name_of(requirement: str) -> str:
    return re.split(r"[<>=!~]", requirement)[0]


def missing(wanted: Sequence[str], folders: list[str] = sys.path) -> list[str]:
    """The requirements that are not met. A wheel's metadata is unpacked last, so half a package counts too."""

    def numbers(version: str) -> list[int]:
        return [*map(int, re.findall(r"\d+", version.partition("+")[0])), 0, 0, 0][:3]

    def met(requirement: str) -> bool:
        found = next(iter(metadata.distributions(name=name_of(requirement), path=folders)), None)
        if found is None or not (found.read_text("METADATA") or found.read_text("PKG-INFO")):
            return False
        have = numbers(found.version)
        limits = [(sign, numbers(limit)) for sign, limit in re.findall(r"(>=|==|<)([\d.]+)", requirement)]
        return all({">=": have >= v, "==": have == v, "<": have < v}[sign] for sign, v in limits)

    return [requirement for requirement in wanted if not met(requirement)]


def this_python() -> str:
    return f"Python {sys.version_info.major}.{sys.version_info.minor} ({sysconfig.get_platform()})"


def install(arguments: Sequence[str], watch: Watch) -> None:
    """Wheels only: a build from source needs compilers that our users lack, and fails after a long wait."""
    bar = "off" if missing([WITH_PROGRESS]) else "raw"
    options = ["--only-binary=:all:", f"--progress-bar={bar}", "--retries=2", "--no-warn-script-location"]
    # A pip that is stopped cannot clear up its own downloads.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        subprocess.Popen(
            [sys.executable, "-u", "-m", "pip", "--no-input", "--disable-pip-version-check", "install"]
            + [*options, *arguments],
            env=os.environ | {"TMPDIR": scratch, "PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as pip,
    ):
        try:
            said = _follow(pip, watch)
        except BaseException:
            pip.kill()
            raise
    importlib.invalidate_caches()
    if pip.returncode:
        raise diagnosis(said)


def _follow(pip: "subprocess.Popen[str]", watch: Watch) -> str:
    """Returns what pip said. A thread reads it, so that Stop is heard while pip is silent."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in pip.stdout or ():
            lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    said: list[str] = []
    stage, fraction = msg("Looking for the packages"), None
    while not watch(stage, fraction):
        try:
            if (line := lines.get(timeout=0.1)) is None:
                return "".join(said)
        except queue.Empty:
            continue
        if done := re.match(r"Progress (\d+) of ([1-9]\d*)", line):
            fraction = int(done[1]) / int(done[2])
            continue
        said.append(line)
        if wheel := re.match(r"\s*Downloading (?:\S*/)?([^-/]+)-\S+\.whl \((.+)\)", line):
            stage, fraction = msg("Downloading {name}, {size}", name=wheel[1], size=wheel[2]), None
        elif line.startswith("Installing collected packages"):
            stage, fraction = msg("Unpacking the packages"), None
    raise Stopped


def diagnosis(said: str) -> InstallError:
    """pip says "No matching distribution" when it is offline too, so every other cause is ruled out first."""
    # A request that failed and then had another try is no cause.
    lines = [
        line for line in said.splitlines() if line.strip() and not re.search(r"Retry\(total=[1-9]", line)
    ]
    text, details = "\n".join(lines), "\n".join(lines[-8:])
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, text):
            return InstallError(cause, details)
    if lacking := re.search(r"(?:No matching distribution found for|Cannot install) ([^\s,]+)", text):
        return NoWheel(
            msg(
                "No ready-made {name} was found for {python}.",
                name=name_of(lacking[1]),
                python=this_python(),
            ),
            details,
        )
    return InstallError(msg("pip failed, and said: {lines}", lines="".join(lines[-1:])[:200]), details)
