"""Where Volsheet keeps what it remembers between runs."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    return Path(os.environ.get("VOLSHEET_HOME") or platformdirs.user_data_path("volsheet", appauthor=False))
