"""Files that Volsheet reads while it runs, and the first-run set-up."""

from pathlib import Path

FOLDER = Path(__file__).parent
ICON = FOLDER / "icon.svg"
TRANSLATIONS = FOLDER / "translations"
EXAMPLE = FOLDER / "examples" / "idr_daily_ecb.csv"
MANUAL = FOLDER.parent / "docs"
