"""A message in the reader's language, with the reader's numbers and dates."""

from dataclasses import dataclass

from engine.language.catalogues import catalogue
from engine.language.formats import PLAIN, Formats
from engine.message import Cut, Figure, Message, plain


@dataclass(frozen=True)
class Translator:
    language: str = "en"
    formats: Formats = PLAIN

    def __call__(self, text: str) -> str:
        """The result is a plain string, so translating it again changes nothing."""
        if (self.language, self.formats) == ("en", PLAIN):
            return plain(text)
        if not isinstance(text, Message):
            return self.formats.moment(text)
        if isinstance(text, Figure):
            return self.formats.number(text)
        template = text.template
        wording = (
            template if isinstance(text, Cut) else catalogue(self.language).wording(template, text.plural)
        )
        # What a message quotes is what the user typed, or is to type.
        arguments = {
            name: plain(value) if f"'{{{name}}}'" in template else self(value)
            for name, value in text.arguments.items()
        }
        return text.finished(wording, arguments)


ENGLISH = Translator()
