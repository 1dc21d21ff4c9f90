"""Trying a bundle as its user gets it. It goes by files, because a program with no console prints nothing on Windows."""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from resources import EXAMPLE
from resources.bundle import INSTALLER, PROGRAMS

_SIMULATED, _NET = (EXAMPLE.with_name(f"simulated_{name}") for name in ("realized.csv", "garch_lstm.onnx"))


def try_bundle(training: bool) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        if sys.platform == "win32":
            with installed(INSTALLER, scratch / "Volsheet") as program:
                _try_program(program, training, scratch)
        else:
            _try_program(PROGRAMS[sys.platform], training, scratch)


def _confirm(works: object, what: str) -> None:
    if not works:
        sys.exit(f"The bundle failed at {what}.")
    print(f"It works: {what}", flush=True)


def _try_program(program: Path, training: bool, scratch: Path) -> None:
    from engine.compiler.processors import common_processors, numba_settings

    cache = scratch / "kernels"
    environment = os.environ | {"VOLSHEET_HOME": str(scratch), "VOLSHEET_CACHE": str(cache)}

    def writes_a_workbook(*words: str | Path, **settings: str) -> bool:
        (book := scratch / "result.xlsx").unlink(missing_ok=True)
        command = [program, *words, "--out", book]
        ended = subprocess.run(command, env=environment | settings, timeout=900, stdout=subprocess.DEVNULL)
        return ended.returncode == 0 and zipfile.is_zipfile(book)

    _confirm(writes_a_workbook("fit", EXAMPLE) and not cache.exists(), "the default model, with no compiling")
    for processor in common_processors():
        solved = writes_a_workbook("fit", EXAMPLE, "--variance", "egarch", **numba_settings(processor))
        _confirm(solved and not cache.exists(), f"the kernels for {processor} processors")
    opened = _window_stays_open(program, environment, scratch / "volsheet.log")
    _confirm(opened and not cache.exists(), "the window, with no compiling")
    for what, words in _commands(training, scratch).items():
        _confirm(writes_a_workbook(*words), what)


def _commands(training: bool, scratch: Path) -> dict[str, list[str | Path]]:
    """Between them they load every library."""
    import pandas

    pandas.read_csv(_SIMULATED).to_stata(stata := scratch / "simulated.dta", write_index=False)
    commands: dict[str, list[str | Path]] = {
        "a typed formula": ["fit", EXAMPLE, "--variance", "h = w + a*ABS(e[-1])^1.9 + b*h[-1]"],
        "a Stata file": ["fit", stata],
        "the checks": ["diagnose", EXAMPLE],
        "worker processes": ["study", "recovery", "--series", "4", "--workers", "2"],
        "a saved net": ["predict", _NET, _SIMULATED],
    }
    if training:
        commands["training"] = ["hybrid", _SIMULATED, "--epochs", "2"]
    return commands


def _window_stays_open(program: Path, environment: dict[str, str], log: Path) -> bool:
    with subprocess.Popen([program, EXAMPLE], env=environment | {"QT_QPA_PLATFORM": "offscreen"}) as window:
        deadline = time.monotonic() + 300
        while not log.exists() and window.poll() is None and time.monotonic() < deadline:
            time.sleep(0.2)
        time.sleep(20)  # The log is begun just before the window is built.
        running = window.poll() is None
        window.kill()
    return running and log.exists() and not log.read_text("utf-8")


@contextmanager
def installed(installer: Path, folder: Path) -> Iterator[Path]:
    """On Windows: install, install again over that, hand over the program, and uninstall."""
    program, uninstaller, work = (
        folder / name for name in ("Volsheet.exe", "Uninstall.exe", "_internal/my.volsheet")
    )
    shortcut = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/Volsheet.lnk")
    # NSIS takes a folder only at the end of the line, and with no quotes.
    install = f'"{installer}" /S /D={folder}'
    subprocess.run(install, check=True)
    work.write_text("saved among the program's files")
    subprocess.run(install, check=True)
    _confirm(shortcut.exists() and str(program) in _opens_projects(), "installing and upgrading")
    try:
        yield program
    finally:
        subprocess.run(f'"{uninstaller}" /S _?={folder}', check=True)
    # Told to run in place, so that it can be waited for, the uninstaller cannot delete itself.
    left = {path for path in folder.rglob("*") if path.is_file()} - {uninstaller}
    _confirm(left == {work} and not shortcut.exists() and not _opens_projects(), "uninstalling")


def _opens_projects() -> str:
    if sys.platform == "win32":
        import winreg

        with suppress(FileNotFoundError):
            kind = winreg.QueryValue(winreg.HKEY_CURRENT_USER, r"Software\Classes\.volsheet")
            return winreg.QueryValue(winreg.HKEY_CURRENT_USER, rf"Software\Classes\{kind}\shell\open\command")
    return ""
