"""What Windows does differently: Microsoft's C++ runtime, and priorities."""

from __future__ import annotations

import ctypes
import os
import sys
from importlib.util import find_spec
from pathlib import Path

CPP_RUNTIME = "msvcp140.dll"
IDLE_PRIORITY_CLASS = 0x40
_THIS_PROCESS = ctypes.c_void_p(-1)


def _linker_version(library: Path) -> bytes:
    """Major and minor, from the PE header; empty if there is no file. Loading it to ask would bind us to it."""
    try:
        with library.open("rb") as stream:
            start = stream.read(1024)
    except OSError:
        return b""
    header = int.from_bytes(start[0x3C:0x40], "little")
    return start[header + 26 : header + 28]


def better_cpp_runtime(system: Path, shipped: Path) -> Path | None:
    """The folder `shipped`, if Windows' own runtime is missing or older. A library may crash on an older one."""
    return shipped if _linker_version(shipped / CPP_RUNTIME) > _linker_version(system / CPP_RUNTIME) else None


def provide_cpp_runtime() -> None:
    """numba and onnxruntime need the runtime, a new Windows may lack it, and PySide6 ships a copy."""
    if sys.platform == "win32" and (qt := find_spec("PySide6")) and qt.origin:
        system = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32")
        if folder := better_cpp_runtime(system, Path(qt.origin).parent):
            os.add_dll_directory(str(folder))


def lower_priority() -> None:
    """From now on, this process gets only the time that others leave."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(_THIS_PROCESS, IDLE_PRIORITY_CLASS)
    else:
        os.nice(19)
