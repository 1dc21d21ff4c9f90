"""The gettext catalogues, read straight from their .po files, so that no compiled copy can go stale.

Babel writes them. It does not read them here, because that would add a third of a second to the window's start.
"""

import gettext
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from engine.message import english_wording
from resources import TRANSLATIONS

_FIELD = re.compile(r'^(msgid|msgid_plural|msgstr)(?:\[\d+\])? "(.*)"$', re.MULTILINE)
_FUZZY = re.compile(r"^#,.*\bfuzzy\b", re.MULTILINE)


@dataclass(frozen=True)
class Catalogue:
    wordings: dict[str, list[str]]
    """The plural forms of each translation, by its English. A text without a count has one."""
    form_for: Callable[[int], int]

    def wording(self, template: str, plural: tuple[str, int] | None = None) -> str:
        """The English, where there is no translation. Spaces around a template are no part of its entry."""
        forms = self.wordings.get(core := template.strip(), [])
        form = self.form_for(plural[1]) if plural and forms else 0
        if form < len(forms) and forms[form]:
            return template.replace(core, forms[form], 1)
        return english_wording(template, plural)


def read_catalogue(text: str) -> Catalogue:
    """Entries that Poedit marks as needing work are left out. Retired ones count: stored reports use them."""
    whole_lines = re.sub(r'"[ \t]*\n"', "", re.sub(r"(?m)^#~ ", "", text))
    wordings = {}
    for entry in whole_lines.split("\n\n"):
        fields = [(name, _unescaped(value)) for name, value in _FIELD.findall(entry)]
        if fields and not (fields[0][1] and _FUZZY.search(entry)):
            wordings[fields[0][1]] = [value for name, value in fields if name == "msgstr"]
    rule = re.search(r"plural=([^;\n]+)", "".join(wordings.pop("", ())))
    return Catalogue(wordings, gettext.c2py(rule[1] if rule else "n != 1"))


def _unescaped(value: str) -> str:
    return json.loads(f'"{value}"', strict=False) if "\\" in value else value


@cache
def catalogue(language: str) -> Catalogue:
    return read_catalogue("" if language == "en" else (TRANSLATIONS / f"{language}.po").read_text("utf-8"))


@cache
def languages() -> dict[str, str]:
    """The name of each in itself, by code. It is the `Language-Team` of the catalogue's header."""
    names = {"en": "English"}
    for path in sorted(TRANSLATIONS.glob("*.po")):
        with path.open(encoding="utf-8") as stream:
            team = re.search(r'^"Language-Team: ([^<\\]+)', stream.read(4000), re.MULTILINE)
        names[path.stem] = team[1].strip() if team else path.stem
    return names
