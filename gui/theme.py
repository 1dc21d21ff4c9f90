"""Colours that work in light and dark, and for colour-blind readers."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from engine.report import COLOURS

_LEVELS = {"info": "#0072B2", "good": "#009E73", "warning": "#E69F00", "problem": "#D52B00"}


def paper() -> QColor:
    return QApplication.palette().color(QPalette.ColorRole.Base)


def ink() -> QColor:
    return QApplication.palette().color(QPalette.ColorRole.Text)


def is_dark() -> bool:
    return paper().lightness() < 128


def mixed(colour: QColor, share: float) -> QColor:
    """The paper with a share of `colour` in it."""
    pairs = zip(colour.getRgb()[:3], paper().getRgb()[:3], strict=True)  # type: ignore[index]
    return QColor(*(round(share * a + (1 - share) * b) for a, b in pairs))


def curve(index: int) -> QColor:
    order = COLOURS[-1:] + COLOURS[1:-1] + COLOURS[:1] if is_dark() else COLOURS
    return QColor(order[index % len(order)])


def accent(level: str) -> QColor:
    return QColor(_LEVELS[level]).lighter(140 if is_dark() else 100)


def tint(level: str) -> QColor:
    return mixed(accent(level), 0.2 if is_dark() or level == "problem" else 0.1)


def muted() -> QColor:
    return mixed(ink(), 0.65)
