"""What Windows does differently: Microsoft's C++ runtime, and priorities."""

from __future__ import annotations

import ctypes
import os
import sys
from importlib.util import find_spec
from pathlib import Path

CPP_RUNTIME = "msvcp140.dll"
_ONLY_FOR_PYTORCH = "msvcp140_atomic_wait.dll"
_SYSTEM = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32")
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
    qt = find_spec("PySide6")
    folder = qt and qt.origin and better_cpp_runtime(_SYSTEM, Path(qt.origin).parent)
    if sys.platform == "win32" and folder:
        os.add_dll_directory(str(folder))


def lacks_runtime_for_pytorch() -> bool:
    """PySide6's copy lacks one file that PyTorch needs. A bundle's Python, and conda's, have it beside them."""
    folders = (_SYSTEM, Path(sys.base_prefix))
    return sys.platform == "win32" and not any((folder / _ONLY_FOR_PYTORCH).exists() for folder in folders)


def lower_priority() -> None:
    """From now on, this process gets only the time that others leave."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(_THIS_PROCESS, IDLE_PRIORITY_CLASS)
    else:
        os.nice(19)
