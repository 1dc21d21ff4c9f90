import json
import re

import pytest

from engine.document.analyses import TITLES
from engine.document.solving import reports
from engine.document.state import Source
from engine.files.kinds import load
from engine.language.formats import Formats
from engine.language.phrasebook import GAP
from engine.language.reports import translated
from engine.language.translator import Translator
from resources import FOLDER, TRANSLATIONS
from resources.translations.texts import every_string, texts
from tests.language.english import english_in

CATALOGUE = json.loads((TRANSLATIONS / "id.json").read_text("utf-8"))
INDONESIAN = Formats(",", ".", "dd/mm/yyyy")


def test_every_text_in_the_source_is_in_the_catalogue_and_no_other():
    """To see what to add, run: python -m resources.translations.texts id"""
    assert {text: place for text, place in texts().items() if text not in CATALOGUE} == {}
    assert CATALOGUE.keys() <= every_string().keys()


def test_a_translation_has_the_gaps_of_its_text():
    assert [k for k, v in CATALOGUE.items() if v and sorted(GAP.findall(k)) != sorted(GAP.findall(v))] == []


def test_every_sentence_is_found_again_once_its_gaps_are_filled():
    say = Translator("id", INDONESIAN)
    for text, translation in CATALOGUE.items():
        if translation and len(text.split()) > 3 and not re.search(r"\}\W?\{", text):
            filled, expected = (GAP.sub(lambda gap: f"7{gap[1]}", each) for each in (text, translation))
            assert say(filled) == expected


@pytest.mark.parametrize(
    ("english", "indonesian"),
    [
        ("1,234.50", "1.234,50"),
        ("0.013832***", "0,013832***"),
        ("Kupiec, p = 0.439", "Kupiec, p = 0,439"),
        ("Smoothed 2", "Dihaluskan 2"),
        ("Plain LSTM, GARCH alone and HAR", "LSTM biasa, GARCH saja dan HAR"),
        ("3 May 2020", "3 Mei 2020"),
        ("2020-03-01", "01/03/2020"),
        (
            "8 (2002-04-12), 5 (2003-05-08) and 1 (2008-03-19)",
            "8 (12/04/2002), 5 (08/05/2003) dan 1 (19/03/2008)",
        ),
        ("h = 0.5*MAX(e[-1], 0)", "h = 0.5*MAX(e[-1], 0)"),
    ],
)
def test_numbers_and_dates_are_local_and_formulas_are_not(english, indonesian):
    say = Translator("id", INDONESIAN)
    assert say(english) == say(say(english)) == indonesian


def test_a_name_of_the_users_stays_even_if_it_is_a_word_of_ours():
    say = Translator("id", INDONESIAN, frozenset({"Mean", "1.5"}))
    assert (say("Mean"), say("1.5"), say.caption("Mean")) == ("Mean", "1.5", "Rerata")
    assert say("Exported to 'Save 1.5'.") == "Diekspor ke 'Save 1.5'."


def test_each_kind_of_report_is_translated_whole_and_its_json_is_not():
    document, missed = load(Source(FOLDER.parent / "tests/samples/project-1.volsheet")), set()
    say = Translator("id", INDONESIAN, document.names)
    assert len(made := reports(document)) == len(TITLES) + 1
    for report in made.values():
        translated(report, lambda text: missed.update(english_in(say, text)))
        assert translated(report, say).fields == report.fields
    assert not missed
