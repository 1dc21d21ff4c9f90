"""To mend a failure here, run: python -m resources.translations"""

import gettext
import io

import pytest
from babel.messages.mofile import write_mo

from engine.language import catalogues
from engine.language.translator import Translator
from engine.message import PLACEHOLDER, msg, plural
from resources import TRANSLATIONS
from resources.translations import __main__ as tool
from resources.translations.extract import faults, texts


@pytest.fixture(scope="module")
def found():
    return texts()


def _texts_of(path):
    return {entry.id if isinstance(entry.id, str) else tuple(entry.id) for entry in tool.read(path)} - {""}


def test_every_sentence_in_the_source_is_a_message():
    assert [*faults()] == []


def test_the_template_and_the_indonesian_have_every_text(found):
    assert (
        _texts_of(tool.TEMPLATE) ^ found.keys() == _texts_of(TRANSLATIONS / "id.po") ^ found.keys() == set()
    )
    assert [entry.id for entry in tool.untranslated(tool.read(TRANSLATIONS / "id.po"))] == []


@pytest.mark.parametrize("path", sorted(TRANSLATIONS.glob("*.po")), ids=lambda path: path.stem)
def test_a_catalogue_keeps_its_placeholders_and_reads_as_gettext_reads_it(path):
    catalogue, compiled = tool.read(path), io.BytesIO()
    write_mo(compiled, catalogue)
    theirs, ours = gettext.GNUTranslations(io.BytesIO(compiled.getvalue())), catalogues.catalogue(path.stem)
    for entry in filter(lambda entry: entry.id, catalogue):
        if entry.pluralizable:
            one, english = entry.id
            assert all(ours.wording(one, (english, n)) == theirs.ngettext(one, english, n) for n in (1, 2, 5))
            wording = ours.wording(one, (english, 100))
        else:
            assert (wording := ours.wording(english := entry.id)) == theirs.gettext(english)
        assert set(PLACEHOLDER.findall(wording)) == set(PLACEHOLDER.findall(english)), english


def test_a_new_language_is_one_file(found, tmp_path, monkeypatch):
    polish = tool.begun("pl")
    tool.update(polish, found)
    polish["{count} lag"].string = ["{count} opóźnienie", "{count} opóźnienia", "{count} opóźnień"]
    polish["Mean"].string, polish["Variance"].string = 'Średnia\n"x"', "Wariancja"
    polish["Variance"].flags.add("fuzzy")
    tool.update(polish, {text: places for text, places in found.items() if text != "Mean"})
    (tmp_path / "pl.po").write_bytes(tool.written(polish).replace(b"\n", b"\r\n"))
    monkeypatch.setattr(catalogues, "TRANSLATIONS", tmp_path)

    assert catalogues.languages.__wrapped__() == {"en": "English", "pl": "Polski"}
    say = Translator("pl")
    lags = [say(plural("{count} lag", "{count} lags", count=count)) for count in (1, 3, 5)]
    assert lags == ["1 opóźnienie", "3 opóźnienia", "5 opóźnień"]
    retired, unsure, missing = (say(text) for text in (msg("Mean"), msg("Variance"), msg("Errors")))
    assert (retired, unsure, missing) == ('Średnia\n"x"', "Variance", "Errors")
