"""Finds what a reader of Indonesian would still see in English."""

import re
from functools import cache

from engine.language.catalogues import catalogue
from engine.message import PLACEHOLDER, Cut, Figure, Message

_WORD = re.compile(r"(?<![\w-])[A-Z]?[a-z]{2,}(?![\w(\[])")
_QUOTED = re.compile(r"(?<!\w)'[^']*'(?!\w)")
_DECIMAL = re.compile(r"[-+<(]?(\d+\.\d+|\d{1,3}(,\d{3})+)(e[-+]\d+)?[%*)]*")


@cache
def _only_english():
    """The texts that Indonesian changes, and the words that it never uses."""
    wordings = catalogue("id").wordings
    english, indonesian = (
        set(_WORD.findall(PLACEHOLDER.sub("", " ".join(texts)).lower()))
        for texts in (wordings, (forms[0] for forms in wordings.values()))
    )
    return {text for text, forms in wordings.items() if forms != [text]}, english - indonesian


def reads_as_english(text, names=()):
    """For a text as it is shown. `names` are the user's own."""
    texts, words = _only_english()
    for name in sorted(names, key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "", text)
    return text.strip() in texts or not words.isdisjoint(map(str.lower, _WORD.findall(_QUOTED.sub("", text))))


def english_in(text, names=()):
    """The parts of a message that would not be translated, and the numbers that would not be local."""
    if not isinstance(text, Message):
        is_number = text not in names and _DECIMAL.fullmatch(text)
        return [text] if is_number or reads_as_english(text, names) else []
    template = text.template
    worded = not isinstance(text, Cut | Figure) and _WORD.search(PLACEHOLDER.sub("", template))
    found = [template] if worded and template.strip() not in catalogue("id").wordings else []
    found += [template for name, _ in PLACEHOLDER.findall(template) if name not in text.arguments]
    shown = (value for name, value in text.arguments.items() if f"'{{{name}}}'" not in template)
    return found + [part for value in shown for part in english_in(value, names)]


def names_in(document):
    data = document.dataset
    levels = (level for column in data.text_columns for level in (column.name, *column.levels))
    columns = (column.name for column in data.columns)
    return {data.name, data.date_name or "", *data.sheets, *columns, *levels, *document.structure.names} - {
        ""
    }
