"""Telling our own export from any other workbook, without loading what it takes to open one."""

import zipfile
from pathlib import Path

SETTINGS_NAME = "volsheet_settings"


def is_export(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as listing:
            return SETTINGS_NAME.encode() in listing.read(10_000_000)
    except Exception:
        return False  # Whatever is wrong with it, the reader of plain data will say.
