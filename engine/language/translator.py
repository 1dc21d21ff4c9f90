"""Translating a finished English text: it is taken apart again into the catalogue's patterns and what filled them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from engine.language.formats import PLAIN, Formats
from engine.language.phrasebook import GAP, Pattern, phrasebook

_QUOTED = re.compile(r"(?<!\w)'[^']*'(?!\w)")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=\S)|\n")
_JOINT = re.compile(r"[,;:] +| and | or | × | {2,}| (?=\()")
_FORMULA = re.compile(r"[*^]|\w\[")
_MARKED = re.compile(r"(\d+ |)(.+)( (?:\d+|p))")
"""A known text with a number or two, such as "Smoothed 2" or "3 May 2020"."""
_WORD = re.compile(r"[^\W\d]{2,}")
_WORD_OR_FIGURE = re.compile(rf"{_WORD.pattern}|(?<=\d)[-.,](?=\d)")
_LONGEST, _MOST_JOINTS, _MOST_REMEMBERED, _FEW_LETTERS = 3000, 40, 50_000, 8
_IN_PRICE_FILES = frozenset({"Open", "Close", "High", "Low", "Volume"})


class Translated(str):
    """Translating again leaves it alone. A second pass would turn the 1.234 of one locale back into 1,234."""


class Reading(NamedTuple):
    text: str
    unknown: tuple[str, ...] = ()
    """The parts that stayed as they were, for want of a translation."""

    @property
    def cost(self) -> int:
        return sum(len(left) for part in self.unknown for left in _WORD_OR_FIGURE.findall(part))


@dataclass(frozen=True, eq=False)
class Translator:
    language: str = "en"
    formats: Formats = PLAIN
    names: frozenset[str] = frozenset()
    """The user's own, such as those of columns and parameters. They stay as they are."""
    _readings: dict[str, Reading] = field(default_factory=dict, init=False)

    def __call__(self, text: str) -> str:
        if isinstance(text, Translated) or (self.language, self.formats) == ("en", PLAIN):
            return text
        return Translated(self.read(text).text)

    def caption(self, text: str) -> str:
        """For our own words, such as a button's: "Close" is translated even if a column has that name."""
        if (
            self.language != "en"
            and not isinstance(text, Translated)
            and text in phrasebook(self.language).whole
        ):
            return Translated(phrasebook(self.language).whole[text])
        return self(text)

    def read(self, text: str) -> Reading:
        if (found := self._readings.get(text)) is None:
            if len(self._readings) > _MOST_REMEMBERED:
                self._readings.clear()
            found = self._readings[text] = self._read(text)
        return found

    def _read(self, text: str) -> Reading:
        if (
            text in self.names
            or text in _IN_PRICE_FILES
            or not (core := text.strip())
            or _QUOTED.fullmatch(text)
        ):
            return Reading(text)
        if core != text:
            inner = self.read(core)
            return inner._replace(text=text.replace(core, inner.text, 1))
        if (known := self.formats.figure(text) or phrasebook(self.language).whole.get(text)) is not None:
            return Reading(known)
        best = Reading(text, (text,))
        for reading in self._attempts(text) if len(text) < _LONGEST else ():
            if not reading.cost:
                return reading
            best = min(best, reading, key=lambda each: each.cost)
        return best

    def _attempts(self, text: str) -> Iterator[Reading]:
        doubtful: list[Reading] = []
        for pattern, gaps in phrasebook(self.language).matches(text):
            if (reading := self._filled(pattern, gaps)) is None:
                continue
            # Its last gap may have swallowed the rest of a list, so the items get their turn first.
            if pattern.moves_its_end and _JOINT.search(gaps[-1]):
                doubtful.append(reading)
            else:
                yield reading
        if (marked := _MARKED.fullmatch(text)) and marked[2] in phrasebook(self.language).whole:
            yield Reading(marked[1] + self.caption(marked[2]) + marked[3])
        if text[0] + text[-1] == "()":
            inner = self.read(text[1:-1])
            yield inner._replace(text=f"({inner.text})")
        for start, end in _joints(text):
            yield from self._joined(text[:start], text[start:end], text[end:])
        yield from doubtful

    def _filled(self, pattern: Pattern, gaps: tuple[str, ...]) -> Reading | None:
        parts = [Reading(gap) if pattern.is_quoted(i) else self.read(gap) for i, gap in enumerate(gaps)]
        unknown = tuple(each for part in parts for each in part.unknown)
        # "{0} to {1}" fits many a sentence that it has nothing to do with.
        if pattern.letters < _FEW_LETTERS and any(len(_WORD.findall(each)) > 2 for each in unknown):
            return None
        return Reading(GAP.sub(lambda gap: parts[int(gap[1])].text, pattern.translation), unknown)

    def _joined(self, before: str, joint: str, after: str) -> Iterator[Reading]:
        left, right = self.read(before), self.read(after)
        yield Reading(left.text + self.read(joint).text + right.text, left.unknown + right.unknown)
        if joint.strip():
            # The catalogue may hold a clause with the comma that leads it.
            right = self.read(joint + after)
            yield Reading(left.text + right.text, left.unknown + right.unknown)


def _joints(text: str) -> list[tuple[int, int]]:
    """Where a text may have been put together: between sentences, and between the items of a list."""
    outside = _QUOTED.sub(lambda quoted: "'" * len(quoted[0]), text)
    ends, joints = (
        [m.span() for m in kind.finditer(outside) if m.start()] for kind in (_SENTENCE_END, _JOINT)
    )
    return ends if _FORMULA.search(outside) or len(joints) > _MOST_JOINTS else ends + joints


ENGLISH = Translator()
