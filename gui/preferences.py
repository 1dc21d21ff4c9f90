"""What the window remembers between runs, and where."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings

from engine.home import home

MOST_RECENT = 8


def _settings() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)


def get(key: str) -> Any:
    return _settings().value(key)


def put(key: str, value: object) -> None:
    _settings().setValue(key, value)


def recent_files() -> list[Path]:
    return [Path(name) for name in str(get("recent") or "").splitlines()]


def remember(path: Path) -> None:
    paths = [path, *(other for other in recent_files() if other != path)][:MOST_RECENT]
    put("recent", "\n".join(map(str, paths)))
