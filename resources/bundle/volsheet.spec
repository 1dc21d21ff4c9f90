# The PyInstaller recipe for Linux, Windows and macOS. `python -m resources.bundle` runs it.
import os
import sys
from pathlib import Path

ROOT = Path(SPECPATH).parents[1]
sys.path.insert(0, str(ROOT))
from engine import __version__
from engine.compiler.cache import SHIPPED
from resources.bundle import KERNELS, WORK, contents
from resources.desktop import IDENTIFIER, MAC_DOCUMENTS
from resources.icons import write_icon

training = os.environ.get("VOLSHEET_WITH_TRAINING") == "1"
ending = {"win32": "ico", "darwin": "icns"}.get(sys.platform)
icon = ending and str(write_icon(WORK / f"volsheet.{ending}"))

found = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    hookspath=[str(Path(SPECPATH, "hooks"))],
    datas=[*contents.data_files(), (str(KERNELS), str(SHIPPED.relative_to(ROOT)))],
    hiddenimports=contents.hidden_imports(),
    excludes=contents.unused_modules(training),
    # The kernel cache is keyed by the engine's source, and the ONNX format's definition is loaded from its file.
    module_collection_mode={"engine": "pyz+py", "onnx": "pyz+py"},
)
licences = WORK / "LICENSES.txt"
licences.write_text(contents.licences(name for name, *_ in found.pure), encoding="utf-8")
files = [entry for entry in found.binaries + found.datas if contents.is_used(entry[0])]
files.append((licences.name, str(licences), "DATA"))

program = EXE(PYZ(found.pure), found.scripts, exclude_binaries=True, name="Volsheet", console=False, icon=icon)
folder = COLLECT(program, files, name="Volsheet")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Volsheet.app",
        icon=icon,
        version=__version__,
        bundle_identifier=IDENTIFIER,
        info_plist={"CFBundleDocumentTypes": MAC_DOCUMENTS, "NSHighResolutionCapable": True},
    )
