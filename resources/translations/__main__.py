"""Brings the template and every catalogue up to date with the source, and lists what is still to be done.

python -m resources.translations        after any change of a text
python -m resources.translations de     to begin a language
"""

import datetime
import io
import sys
from pathlib import Path

from babel.messages.catalog import Catalog, Message
from babel.messages.pofile import read_po, write_po

from engine.message import PLACEHOLDER
from resources import TRANSLATIONS
from resources.translations.extract import Text, faults, texts

TEMPLATE = TRANSLATIONS / "volsheet.pot"
_BEGUN = datetime.datetime(2026, 1, 1, tzinfo=datetime.UTC)
"""The header's dates stay as they are, or every change of a text would conflict with every other."""
_MOST_LISTED = 40
"""Of each catalogue, so that a language just begun does not bury the rest."""


def begun(language: str | None) -> Catalog:
    catalogue = Catalog(
        language,
        project="Volsheet",
        version="",
        header_comment="# The texts of Volsheet. Keep each {name} as it is, and put it where your language needs it.",
        msgid_bugs_address="",
        creation_date=_BEGUN,
        revision_date=_BEGUN,
        fuzzy=False,
    )
    catalogue.last_translator = catalogue.msgid_bugs_address = ""
    catalogue.language_team = catalogue.locale.get_display_name().title() if catalogue.locale else ""  # type: ignore[union-attr]
    return catalogue


def read(path: Path) -> Catalog:
    with path.open("rb") as stream:
        return read_po(stream)


def update(catalogue: Catalog, found: dict[Text, set[str]]) -> None:
    """A translation that is no longer used is retired, not dropped: a stored report may still have its text."""
    old = {_singular(entry.id): entry for entry in (*catalogue.obsolete.values(), *catalogue) if entry.id}
    for entry in [entry for entry in catalogue if entry.id]:
        catalogue.delete(entry.id)
    for text, places in found.items():
        known = old.get(_singular(text)) or Message(text)
        forms = [known.string or ""] if isinstance(known.string, str | None) else list(known.string)
        wording = (
            forms[0] if isinstance(text, str) else (forms * catalogue.num_plurals)[: catalogue.num_plurals]
        )
        entry = catalogue.add(text, wording, [(place, 0) for place in sorted(places)])
        entry.user_comments = known.user_comments
        # Babel takes the "% o" of "5% of" for a placeholder of another kind.
        entry.flags = known.flags & {"fuzzy"} | (
            {"python-brace-format"} if PLACEHOLDER.search(str(text)) else set()
        )
    retired = (key for key in sorted(old) if key not in catalogue and any(old[key].string or ()))
    catalogue.obsolete = {key: Message(old[key].id, old[key].string) for key in retired if not old[key].fuzzy}


def written(catalogue: Catalog) -> bytes:
    """Sorted, and without line numbers, so that two people's changes merge."""
    stream = io.BytesIO()
    write_po(stream, catalogue, width=0, sort_output=True, include_lineno=False)
    return stream.getvalue()


def untranslated(catalogue: Catalog) -> list[Message]:
    def is_done(entry: Message) -> bool:
        return not entry.fuzzy and all(entry.string or [""] if entry.pluralizable else [entry.string])

    return [entry for entry in catalogue if entry.id and not is_done(entry)]


def _singular(text: str | tuple[str, ...] | list[str]) -> str:
    return text if isinstance(text, str) else text[0]


def main(new_languages: list[str]) -> int:
    found, to_do = texts(), [*faults()]
    catalogues = {TRANSLATIONS / f"{code}.po": begun(code) for code in new_languages}
    catalogues |= {path: read(path) for path in TRANSLATIONS.glob("*.po")}
    for path, catalogue in (catalogues | {TEMPLATE: begun(None)}).items():
        update(catalogue, found)
        path.write_bytes(written(catalogue))
    for path, catalogue in catalogues.items():
        missing = untranslated(catalogue)
        to_do += [f"{path.name}: translate {entry.id!r}" for entry in missing[:_MOST_LISTED]]
        if len(missing) > _MOST_LISTED:
            to_do.append(f"{path.name}: and {len(missing) - _MOST_LISTED:,} more")
    print("\n".join(to_do) or f"All {len(found):,} texts are translated.")
    return bool(to_do)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
