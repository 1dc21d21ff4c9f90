"""A shortcut on the desktop, and .volsheet files that open by double-click. All of it is for this user alone."""

import os
import platform
import plistlib
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import platformdirs

from resources import FOLDER, ICON
from resources.icons import write_icon

MIME_TYPE, ENDING, IDENTIFIER = "application/x-volsheet", "volsheet", "org.volsheet.Volsheet"
MAC_DOCUMENTS = [
    {"CFBundleTypeName": "Volsheet project", "CFBundleTypeExtensions": [ENDING], "CFBundleTypeRole": "Editor"}
]
_MIME = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{MIME_TYPE}">
    <comment>Volsheet project</comment>
    <sub-class-of type="application/zip"/>
    <glob pattern="*.{ENDING}"/>
  </mime-type>
</mime-info>
"""
# The paths come in by the environment, so that no character of theirs is read as PowerShell.
_MAKE_LINK = (
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK); $link.TargetPath = $env:TARGET; "
    "$link.Arguments = [string]$env:WORDS; $link.IconLocation = $env:ICON; $link.Save()"
)


def command() -> list[str]:
    """What starts this very copy of Volsheet, with no console."""
    if getattr(sys, "frozen", False):
        return [sys.executable]
    windowed = Path(sys.executable).with_name("pythonw.exe")
    return [str(windowed) if windowed.exists() else sys.executable, str(FOLDER.parent / "main.py")]


def add_shortcut() -> None:
    """Raises OSError if it cannot."""
    {"win32": _for_windows, "darwin": _for_mac}.get(sys.platform, _for_linux)(
        platformdirs.user_desktop_path()
    )


def _write(path: Path, content: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(mode)


def _run_if_there(*words: object) -> None:
    # A bundle points the library path at its own libraries, which the system's programs must not get.
    environment = os.environ | {"LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH_ORIG", "")}
    if shutil.which(str(words[0])):
        subprocess.run([*map(str, words)], capture_output=True, env=environment)


def _exec_word(word: str) -> str:
    """The desktop entry format quotes a word as a shell would, and then escapes the whole line again."""
    quoted = "".join("\\" + mark if mark in '"`$\\' else mark for mark in word)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'


def _for_linux(desktop: Path) -> None:
    share = platformdirs.user_data_path()
    icon, name = share / "icons/hicolor/scalable/apps/volsheet.svg", "volsheet.desktop"
    lines = {
        "Type": "Application",
        "Name": "Volsheet",
        "Exec": " ".join(map(_exec_word, command())) + " %f",
        "Icon": icon,
        "MimeType": f"{MIME_TYPE};",
        "Categories": "Office;Finance;",
    }
    entry = "".join(["[Desktop Entry]\n", *(f"{key}={value}\n" for key, value in lines.items())]).encode()
    _write(icon, ICON.read_bytes())
    _write(share / "mime/packages/volsheet.xml", _MIME.encode())
    for folder in (share / "applications", desktop):
        _write(folder / name, entry, 0o755)
    _run_if_there("update-mime-database", share / "mime")
    _run_if_there("update-desktop-database", share / "applications")
    _run_if_there("xdg-mime", "default", name, MIME_TYPE)
    _run_if_there("gio", "set", desktop / name, "metadata::trusted", "true")


def _for_windows(desktop: Path) -> None:
    if sys.platform == "win32":
        import winreg

        icon = write_icon(platformdirs.user_data_path("volsheet", appauthor=False) / "volsheet.ico")
        opening = " ".join(f'"{word}"' for word in [*command(), "%1"])
        kind = "Volsheet.Project"
        keys = {f".{ENDING}": kind, kind: "Volsheet project", rf"{kind}\DefaultIcon": str(icon)}
        for key, value in (keys | {rf"{kind}\shell\open\command": opening}).items():
            winreg.SetValue(winreg.HKEY_CURRENT_USER, rf"Software\Classes\{key}", winreg.REG_SZ, value)
        target, *words = command()
        parts = {
            "LINK": desktop / "Volsheet.lnk",
            "TARGET": target,
            "WORDS": subprocess.list2cmdline(words),
            "ICON": icon,
        }
        made = subprocess.run(
            ["powershell", "-NoProfile", "-Command", _MAKE_LINK],
            env=os.environ | {key: str(value) for key, value in parts.items()},
            capture_output=True,
            creationflags=subprocess.CREATE_NO_WINDOW,
        )
        if made.returncode:
            raise OSError(made.stderr.decode(errors="replace").partition("\n")[0])


def _for_mac(desktop: Path) -> None:
    """Finder goes by an application's own list of the files that it opens."""
    application = Path(sys.executable).parents[2] if getattr(sys, "frozen", False) else _mac_application()
    if not (link := desktop / "Volsheet").is_symlink() or link.resolve() != application.resolve():
        if link.is_symlink():
            link.unlink()
        link.symlink_to(application)
    services = "/System/Library/Frameworks/CoreServices.framework/Frameworks/LaunchServices.framework"
    _run_if_there(f"{services}/Support/lsregister", "-f", application)


def _mac_application() -> Path:
    contents = Path.home() / "Applications/Volsheet.app/Contents"
    about = {
        "CFBundleName": "Volsheet",
        "CFBundleExecutable": "volsheet",
        "CFBundleIconFile": "volsheet.icns",
        "CFBundleIdentifier": IDENTIFIER,
        "CFBundlePackageType": "APPL",
        "CFBundleDocumentTypes": MAC_DOCUMENTS,
        # A script has no architecture, so macOS would start it under Rosetta, where our packages do not load.
        "LSArchitecturePriority": [platform.machine()],
    }
    _write(contents / "Info.plist", plistlib.dumps(about))
    _write(contents / "MacOS/volsheet", f'#!/bin/sh\nexec {shlex.join(command())} "$@"\n'.encode(), 0o755)
    write_icon(contents / "Resources/volsheet.icns")
    return contents.parent
