"""Colours that work in light and dark, and for colour-blind readers."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from engine.message import msg
from engine.report import COLOURS

THEMES = {"light": msg("Light"), "dark": msg("Dark")}
_SHADES = {
    "light": ("#EFEFEF", "#FFFFFF", "#F7F7F7", "#000000", "#8E8E8E", "#0060A0"),
    "dark": ("#353535", "#212121", "#2B2B2B", "#ECECEC", "#858585", "#6CB8F0"),
}
_printing = ContextVar("printing", default=False)
_LEVELS = {"info": "#0072B2", "good": "#009E73", "warning": "#E69F00", "problem": "#D52B00"}


def choose(name: str) -> None:
    """For widgets that are made from now on. Any other name than those in THEMES is the system's."""
    QApplication.setPalette(_palette(name) if name in THEMES else QPalette())


def _palette(name: str) -> QPalette:
    face, base, stripe, text, grey, link = map(QColor, _SHADES[name])
    palette, role = QPalette(face, face), QPalette.ColorRole
    colours = {
        role.Base: base,
        role.AlternateBase: stripe,
        role.ToolTipBase: base,
        role.PlaceholderText: grey,
    }
    colours |= {role.Highlight: QColor("#2A77B5"), role.HighlightedText: QColor("white"), role.Link: link}
    for each, colour in colours.items():
        palette.setColor(each, colour)
    for each in (role.Text, role.WindowText, role.ButtonText, role.ToolTipText):
        palette.setColor(each, text)
        palette.setColor(QPalette.ColorGroup.Disabled, each, grey)
    return palette


@contextmanager
def on_paper() -> Iterator[None]:
    token = _printing.set(True)
    try:
        yield
    finally:
        _printing.reset(token)


def paper() -> QColor:
    return QColor("white") if _printing.get() else QApplication.palette().color(QPalette.ColorRole.Base)


def ink() -> QColor:
    return QColor("black") if _printing.get() else QApplication.palette().color(QPalette.ColorRole.Text)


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
    return mixed(ink(), 0.75 if is_dark() else 0.65)


def empty_boxes() -> str:
    """A style sheet for a widget with tick boxes. In the dark, the style's own empty box cannot be seen."""
    return f"::indicator:unchecked {{ border: 1px solid {muted().name()} }}" * is_dark()
