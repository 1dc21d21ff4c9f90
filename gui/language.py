"""The window's language and locale. Widgets take messages, and show them through `tr`."""

from functools import cache

from PySide6.QtCore import QCoreApplication, QLibraryInfo, QLocale, QTranslator

from engine.language.catalogues import languages
from engine.language.formats import PLAIN, Formats
from engine.language.translator import ENGLISH, Translator
from resources import TRANSLATIONS

_current = ENGLISH


def translator() -> Translator:
    return _current


def tr(text: str) -> str:
    """A message in the window's language. Any other text is left as it is."""
    return _current(text)


def local_number(digits: str) -> str:
    return _current.formats.number(digits)


def local_date(iso: str) -> str:
    return _current.formats.moment(iso)


def speak(chosen: str = "") -> None:
    """By default the system's language. Numbers and dates are the system's, unless another language is chosen."""
    global _current
    system = QLocale.system()
    spoken = next(
        (code for name in system.uiLanguages() for code in _codes(name) if code in languages()), "en"
    )
    language = chosen if chosen in languages() else spoken
    locale = system if language == spoken else QLocale.c() if language == "en" else QLocale(language)
    locale = locale if locale.zeroDigit() == "0" else QLocale.c()
    QLocale.setDefault(locale)
    _current = Translator(language, _formats(locale))
    QCoreApplication.removeTranslator(own := _qt_texts())
    if own.load(f"qt_{language}.qm", str(TRANSLATIONS)) or own.load(
        f"qtbase_{language}.qm", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
    ):
        QCoreApplication.installTranslator(own)


def _codes(name: str) -> tuple[str, str]:
    """A catalogue may be for a region, as pt_BR is, or for the whole language."""
    return name.replace("-", "_"), name.partition("-")[0]


@cache
def _qt_texts() -> QTranslator:
    """Qt ships no Indonesian for its own buttons and menus."""
    return QTranslator()


def _formats(locale: QLocale) -> Formats:
    if locale.language() == QLocale.Language.C:
        return PLAIN
    pattern = locale.dateFormat(QLocale.FormatType.ShortFormat).lower()
    fields = sorted(("yyyy", "mm", "dd"), key=lambda field: pattern.find(field[0]))
    separator = next((mark for mark in pattern if mark in "/.-"), "-")
    return Formats(locale.decimalPoint(), locale.groupSeparator(), separator.join(fields))
