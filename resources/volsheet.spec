# The PyInstaller recipe for Linux, Windows and macOS. `python -m resources.bundle` runs it.
import os
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))
from engine import __version__
from resources.desktop import IDENTIFIER, MAC_DOCUMENTS
from resources.icons import write_icon

DATA = ("resources/*.toml", "resources/*.svg", "resources/examples/*.*", "resources/translations/*.*", "docs/**/*.*")
UNUSED = ["arch", "distributed", "dask", "hypothesis", "IPython", "matplotlib", "mypy", "pytest", "scivol", "tkinter", "triton"]
training = os.environ.get("VOLSHEET_WITH_TRAINING") == "1"
ending = {"win32": "ico", "darwin": "icns"}.get(sys.platform)
icon = ending and str(write_icon(Path(workpath, f"volsheet.{ending}")))

found = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(path), str(path.parent.relative_to(ROOT)))
        for pattern in DATA
        for path in ROOT.glob(pattern)
        if path.suffix not in (".py", ".pyc")
    ],
    hiddenimports=[*collect_submodules("engine"), "onnx"],
    excludes=UNUSED + ["torch"] * (not training),
    # The kernel cache is keyed by the engine's source, and the ONNX format's definition is loaded from its file.
    module_collection_mode={"engine": "py", "onnx": "pyz+py"},
)
program = EXE(PYZ(found.pure), found.scripts, exclude_binaries=True, name="Volsheet", console=False, icon=icon)
folder = COLLECT(program, found.binaries, found.datas, name="Volsheet")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Volsheet.app",
        icon=icon,
        version=__version__,
        bundle_identifier=IDENTIFIER,
        info_plist={"CFBundleDocumentTypes": MAC_DOCUMENTS, "NSHighResolutionCapable": True},
    )
