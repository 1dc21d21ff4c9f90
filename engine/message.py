"""Texts for the user. Each is its finished English, and keeps its template and arguments for other languages.

`engine.language` translates a message where it is shown. Any other string is the user's own, and stays as it is.
An f-string or a method of `str` makes a plain string of a message, so use `msg`, `+` and `joined` instead.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any, SupportsIndex

PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
CUTS: dict[str, Callable[[str], str]] = {
    "first sentence": lambda text: text.partition(". ")[0],
    "without stop": lambda text: text.removesuffix("."),
}


class Message(str):
    template: str
    """With `{name}` for each argument."""
    arguments: Mapping[str, str]
    """Each is a message or the user's own text."""
    plural: tuple[str, int] | None
    """The template for many, and the count that chooses between the two."""

    def __new__(
        cls, template: str, arguments: Mapping[str, str] | None = None, plural: tuple[str, int] | None = None
    ) -> Message:
        arguments = arguments or {}
        self = super().__new__(cls, cls.finished(english_wording(template, plural), arguments))
        self.template, self.arguments, self.plural = template, arguments, plural
        return self

    @staticmethod
    def finished(wording: str, arguments: Mapping[str, str]) -> str:
        """Not by `str.format`: a template may come from a file, and must not reach into its arguments."""
        return PLACEHOLDER.sub(lambda at: arguments.get(at[1], at[0]), wording) if arguments else wording

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.template, self.arguments, self.plural)

    def __str__(self) -> str:
        # So `str(error)` is still the message that the error was raised with.
        return self

    def __add__(self, other: str) -> str:
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    def __mul__(self, times: SupportsIndex) -> str:
        return joined("", [self] * times)


class Figure(Message):
    """A number as Python formats it, to be shown with the reader's decimal and thousands marks."""


class Cut(Message):
    """Part of a text, taken after it is translated. The template is a key of CUTS."""

    @staticmethod
    def finished(wording: str, arguments: Mapping[str, str]) -> str:
        return CUTS[wording](arguments["text"])


def msg(template: str, /, **arguments: object) -> str:
    """Like `template.format(**arguments)`. The template must be a literal, so that it reaches the catalogues."""
    bare, specs = without_specs(template)
    return Message(bare, _texts(arguments, specs))


def plural(one: str, many: str, /, count: int, **arguments: object) -> str:
    """A message whose wording depends on `count`, which is an argument too."""
    (one, specs), (many, more) = without_specs(one), without_specs(many)
    return Message(one, _texts({"count": count, **arguments}, specs | more), (many, int(count)))


def figure(number: float, spec: str = "") -> str:
    return Figure(format(number, spec))


def joined(separator: str, parts: Iterable[object]) -> str:
    """Like `separator.join(parts)`. For lists and whole sentences: pieces of one cannot be translated apart."""
    texts = [text for text in map(_text, parts) if text or separator]
    if len(texts) < 2:
        return texts[0] if texts else ""
    arguments = {str(i): text for i, text in enumerate(texts)}
    return Message("{_}".join(f"{{{name}}}" for name in arguments), arguments | {"_": separator})


def completed(message: str, /, **arguments: object) -> str:
    """With the arguments that were not yet known when it was worded."""
    assert isinstance(message, Message)
    return Message(message.template, {**message.arguments, **_texts(arguments, {})}, message.plural)


def first_sentence(text: str) -> str:
    return Cut("first sentence", {"text": text})


def without_stop(text: str) -> str:
    return Cut("without stop", {"text": text})


def plain(text: str) -> str:
    """The English alone: for what must be the same in every language, such as the name of a column."""
    return str.__str__(text)


def english_wording(template: str, plural: tuple[str, int] | None) -> str:
    return plural[0] if plural and plural[1] != 1 else template


@lru_cache(maxsize=4096)
def without_specs(template: str) -> tuple[str, dict[str, str]]:
    """Translators see `{count}` for `{count:,}`, so a change of format loses no translation."""
    return PLACEHOLDER.sub(r"{\1}", template), dict(PLACEHOLDER.findall(template))


def _texts(arguments: Mapping[str, object], specs: Mapping[str, str]) -> dict[str, str]:
    return {name: _text(value, specs.get(name, "")) for name, value in arguments.items()}


def _text(value: object, spec: str = "") -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Figure(format(value, spec))
    return format(value, spec) if spec else str(value)
