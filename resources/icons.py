"""The icon in the formats that Windows and macOS want."""

from pathlib import Path

from resources import ICON


def write_icon(path: Path) -> Path:
    """As .ico or .icns, by the name's ending."""
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(ICON))
    reader.setScaledSize(QSize(256, 256))
    path.parent.mkdir(parents=True, exist_ok=True)
    if not reader.read().save(str(path)):
        raise OSError(f"cannot write {path}")
    return path
