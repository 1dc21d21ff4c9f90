"""Whether a window can open here. Qt aborts the process when it cannot, so this is asked first."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

_DEBIAN = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libX11.so.6": "libx11-6",
}


def platform_plugin() -> str | None:
    """The Qt plugin that will draw on Linux; None if there is nothing to draw on."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return re.split("[;:]", chosen)[0]
    return "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb" if os.environ.get("DISPLAY") else None


def present() -> bool:
    if sys.platform != "linux":
        return not (sys.platform == "darwin" and os.environ.get("SSH_CONNECTION"))
    plugin = platform_plugin()
    return _x_server_answers() if plugin == "xcb" else plugin is not None


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # A missing library has its own message.
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def missing_libraries(plugin: str | None = None) -> str | None:
    """A message that names the system libraries Qt lacks and how to install them, if it lacks any."""
    spec = find_spec("PySide6")
    if sys.platform != "linux" or spec is None or spec.origin is None or not shutil.which("ldd"):
        return None
    plugins = Path(spec.origin).parent.glob(f"Qt/plugins/platforms/libq{plugin or platform_plugin()}*.so")
    listed = subprocess.run(
        ["ldd", *map(str, plugins)], capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"}
    )
    names = sorted({name for name in re.findall(r"(\S+) => not found", listed.stdout) if "Qt6" not in name})
    if not names:
        return None
    return f"The window needs system libraries that are missing: {', '.join(names)}.\n{install_advice(names)}"


def install_advice(libraries: list[str]) -> str:
    if shutil.which("apt-get"):
        return "Install them with: sudo apt-get install " + " ".join(
            dict.fromkeys(map(_debian_package, libraries))
        )
    for manager in ("dnf", "zypper"):
        if shutil.which(manager):
            return f"Install them with: sudo {manager} install " + " ".join(
                f"'{n}()(64bit)'" for n in libraries
            )
    if shutil.which("pacman"):
        return "Install them with: sudo pacman -S --needed qt6-base xcb-util-cursor"
    return "Install them with your system's package manager."


def _debian_package(library: str) -> str:
    """Debian names a library's package after it: libxcb-cursor.so.0 is in libxcb-cursor0."""
    stem, _, version = library.lower().partition(".so.")
    return _DEBIAN.get(library, stem + "-" * stem[-1].isdigit() + version)
