"""The window's language and locale. Widgets take English, and show it through `tr`."""

from dataclasses import replace
from functools import cache

from PySide6.QtCore import QCoreApplication, QLocale, QTranslator

from engine.language.formats import PLAIN, Formats
from engine.language.phrasebook import LANGUAGES
from engine.language.translator import ENGLISH, Translated, Translator
from resources import TRANSLATIONS

verbatim = Translated
"""Marks a text that is to be shown just as it is."""
_current = ENGLISH


def translator() -> Translator:
    return _current


def tr(text: str) -> str:
    """For our own words."""
    return _current.caption(text)


def tr_content(text: str) -> str:
    """For a text that may be a name of the user's."""
    return _current(text)


def local_number(digits: str) -> str:
    return verbatim(_current.formats.number(digits))


def local_date(iso: str) -> str:
    return verbatim(_current.formats.figure(iso) or iso)


def leave_alone(names: frozenset[str]) -> None:
    global _current
    if names != _current.names:
        _current = replace(_current, names=names)


def speak(chosen: str = "") -> None:
    """By default the system's language. Numbers and dates are the system's, unless another language is chosen."""
    global _current
    system = QLocale.system()
    spoken = next((code for name in system.uiLanguages() if (code := name[:2]) in LANGUAGES), "en")
    language = chosen if chosen in LANGUAGES else spoken
    locale = system if language == spoken else QLocale.c() if language == "en" else QLocale(language)
    locale = locale if locale.zeroDigit() == "0" else QLocale.c()
    QLocale.setDefault(locale)
    _current = Translator(language, _formats(locale), _current.names)
    QCoreApplication.removeTranslator(own := _qt_texts())
    if own.load(f"qt_{language}.qm", str(TRANSLATIONS)):
        QCoreApplication.installTranslator(own)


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
