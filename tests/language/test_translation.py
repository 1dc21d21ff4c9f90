import json
from pathlib import Path

import pytest

from engine.document.solving import reports
from engine.document.state import Source
from engine.files.kinds import load
from engine.language.formats import Formats
from engine.language.reports import translated
from engine.language.stored import revived, with_templates
from engine.language.translator import Translator
from engine.message import figure, first_sentence, joined, msg, plural, without_stop
from engine.report import listing, p_text, shown
from tests.language.english import english_in, names_in

SAMPLES = Path(__file__).parents[1] / "samples"
SAY = Translator("id", Formats(",", ".", "dd/mm/yyyy"))
CASES = [
    (shown(1234.5), "1,234.50", "1.234,50"),
    (shown(0.013832) + "***", "0.013832***", "0,013832***"),
    (msg("Kupiec, exact {p}", p=p_text(0.4391)), "Kupiec, exact p = 0.439", "Kupiec eksak, p = 0,439"),
    (listing([msg("Plain LSTM"), "Mean", "HAR"]), "Plain LSTM, Mean and HAR", "LSTM biasa, Mean dan HAR"),
    ("2020-03-01", "2020-03-01", "01/03/2020"),
    (
        listing(
            msg("{row} ({date})", row=row, date=date) for row, date in [(8, "2002-04-12"), (5, "2003-05-08")]
        ),
        "8 (2002-04-12) and 5 (2003-05-08)",
        "8 (12/04/2002) dan 5 (08/05/2003)",
    ),
    ("h = 0.5*MAX(e[-1], 0)", "h = 0.5*MAX(e[-1], 0)", "h = 0.5*MAX(e[-1], 0)"),
    (plural("{count} lag", "{count} lags", count=1), "1 lag", "1 lag"),
    (plural("row {rows}", "rows {rows}", count=2, rows=listing([3, 4])), "rows 3 and 4", "baris 3 dan 4"),
    (first_sentence(msg("Mean") + ". " + msg("Variance")), "Mean", "Rerata"),
    (without_stop(msg("Every estimate converged.")), "Every estimate converged", "Semua estimasi konvergen"),
    (
        msg("Exported to '{name}'.", name="2020-03-01"),
        "Exported to '2020-03-01'.",
        "Diekspor ke '2020-03-01'.",
    ),
    (msg("Checks of {name}", name="1.5"), "Checks of 1.5", "Uji 1.5"),
    (joined(", ", ["{0} {_}", figure(0.5)]), "{0} {_}, 0.5", "{0} {_}, 0,5"),
    (msg("No catalogue has {this:.1f}.", this=2), "No catalogue has 2.0.", "No catalogue has 2,0."),
]


@pytest.mark.parametrize(("message", "english", "indonesian"), CASES)
def test_words_numbers_and_dates_are_local_and_the_users_text_is_not(message, english, indonesian):
    assert message == english == json.loads(json.dumps(message))
    assert SAY(message) == SAY(SAY(message)) == indonesian
    stored = json.loads(json.dumps(with_templates({message: [message]})), object_hook=revived)
    assert [(SAY(key), SAY(value)) for key, (value,) in stored.items()] == [(indonesian, indonesian)]


def test_english_takes_the_numbers_of_the_locale():
    message = plural("{count:,} row", "{count:,} rows", count=1500)
    assert Translator("en", Formats(",", "."))(message) == "1.500 rows"


def test_each_kind_of_stored_report_is_translated_whole_and_its_json_is_not():
    document, missed = load(Source(SAMPLES / "project-2.volsheet")), set()
    assert len(made := reports(document)) == len(document.analyses) + 1 == 14
    for report in made.values():
        translated(report, lambda text: missed.update(english_in(text, names_in(document))))
        assert translated(report, SAY).fields == report.fields
    assert not missed


def test_a_report_of_version_1_is_shown_as_it_was_stored():
    report = load(Source(SAMPLES / "project-1.volsheet")).solution.report
    assert translated(report, SAY).notes == report.notes


def test_the_search_for_english_finds_it():
    assert english_in(f"{msg('Checks')} of USD") == ["Checks of USD"]
    assert english_in(msg("Checks of {name}", name=f"{0.5:.2f}")) == ["0.50"]
    assert english_in(msg("Checks of {name}", name="Mean"), names={"Mean"}) == []
