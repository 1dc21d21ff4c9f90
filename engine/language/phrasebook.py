"""A catalogue's texts as patterns, and the ways in which a finished text can be one of them."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from itertools import islice

LANGUAGES = {"en": "English", "id": "Bahasa Indonesia"}
GAP = re.compile(r"\{(\d+)\}")
_MOST_WAYS = 12


@dataclass(frozen=True)
class Pattern:
    pieces: tuple[str, ...]
    """The fixed text before, between and after the gaps."""
    translation: str

    @cached_property
    def letters(self) -> int:
        return sum(map(str.isalpha, "".join(self.pieces)))

    @cached_property
    def moves_its_end(self) -> bool:
        """As "Plain {0}" does in becoming "{0} biasa"."""
        return not self.pieces[-1] and not self.translation.endswith(f"{{{len(self.pieces) - 2}}}")

    def is_quoted(self, gap: int) -> bool:
        return self.pieces[gap].endswith("'") and self.pieces[gap + 1].startswith("'")

    def fillings(self, text: str) -> Iterator[tuple[str, ...]]:
        first, *between, last = self.pieces
        if text.startswith(first) and text.endswith(last) and len(text) >= len(first) + len(last):
            yield from islice(_cut(text[len(first) : len(text) - len(last)], between), _MOST_WAYS)


def _cut(text: str, separators: list[str]) -> Iterator[tuple[str, ...]]:
    if not separators:
        yield (text,)
    elif all(separator in text for separator in separators):
        at = -1
        while (at := text.find(separators[0], at + 1)) >= 0:
            yield from ((text[:at], *rest) for rest in _cut(text[at + len(separators[0]) :], separators[1:]))


class Phrasebook:
    def __init__(self, catalogue: Mapping[str, str | None]) -> None:
        """None marks a text that is never shown."""
        shown = {text: translation for text, translation in catalogue.items() if translation is not None}
        self.whole = {text: translation for text, translation in shown.items() if not GAP.search(text)}
        self._by_start: dict[str, list[Pattern]] = {}
        for text in sorted((text for text in shown if text not in self.whole), key=len, reverse=True):
            pattern = Pattern(tuple(GAP.split(text)[::2]), shown[text])
            self._by_start.setdefault(pattern.pieces[0][:1], []).append(pattern)

    def matches(self, text: str) -> Iterator[tuple[Pattern, tuple[str, ...]]]:
        for pattern in (*self._by_start.get(text[0], ()), *self._by_start.get("", ())):
            if pattern.pieces[1] in text:
                yield from ((pattern, gaps) for gaps in pattern.fillings(text))


@cache
def phrasebook(language: str) -> Phrasebook:
    """English has one too, so that the numbers in its sentences can be found."""
    name = "id" if language == "en" else language
    catalogue = json.loads(files("resources").joinpath("translations", f"{name}.json").read_text("utf-8"))
    if language == "en":
        catalogue = {text: translation and text for text, translation in catalogue.items()}
    return Phrasebook(catalogue)
