"""Making one file to download out of the frozen program. It needs only the standard library, and NSIS."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from engine import __version__
from resources.bundle import DIST, INSTALLER, PROGRAMS, ROOT


def pack() -> Path:
    # Linux can pack what was frozen under Wine.
    if PROGRAMS["win32"].exists():
        make_installer(PROGRAMS["win32"].parent, ROOT / "build/win32/volsheet.ico", INSTALLER)
        return INSTALLER
    system, folder = ("macOS", "Volsheet.app") if sys.platform == "darwin" else ("Linux", "Volsheet")
    # Unlike zip, tar keeps links and permissions.
    return Path(shutil.make_archive(str(DIST / f"Volsheet-{system}"), "gztar", DIST, folder))


def make_installer(folder: Path, icon: Path, installer: Path) -> None:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    if not (makensis := shutil.which("makensis") or shutil.which("makensis", path=usual)):
        sys.exit("The installer is made by NSIS, which is missing. Install it, and run this again.")
    removals = icon.with_name("removals.nsh")
    removals.write_text(removal_script(folder), encoding="utf-8-sig")
    values = {
        "VERSION": __version__,
        "FILES": folder / "*",
        "KILOBYTES": sum(path.stat().st_size for path in folder.rglob("*")) // 1024,
        "ICON": icon,
        "REMOVALS": removals,
        "INSTALLER": installer,
    }
    defines = [f"-D{name}={value}" for name, value in values.items()]
    subprocess.run([makensis, "-V2", "-WX", *defines, Path(__file__).with_name("installer.nsi")], check=True)


def removal_script(folder: Path) -> str:
    """NSIS lines that remove what is in `folder` by name, so that a file saved among them stays."""
    lines = []
    for path in sorted(folder.rglob("*"), reverse=True):  # A folder comes after its contents.
        name = "\\".join(path.relative_to(folder).parts).replace("$", "$$")
        lines.append(f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"\n')
    return "".join(lines)
