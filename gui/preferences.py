"""What the window remembers between runs, and where."""

from pathlib import Path

from PySide6.QtCore import QSettings

from engine.home import home

MOST_RECENT = 8


def _settings() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    return [Path(name) for name in str(_settings().value("recent", "")).splitlines()]


def remember(path: Path) -> None:
    paths = [path, *(other for other in recent_files() if other != path)][:MOST_RECENT]
    _settings().setValue("recent", "\n".join(map(str, paths)))
