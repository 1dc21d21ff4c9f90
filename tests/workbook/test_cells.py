"""Formulas are calculated as LibreOffice does, and as Excel does where the two differ."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.report import InputError
from engine.workbook.cells import dependencies
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book, Written
from engine.workbook.cells.definitions import DEFINITIONS, OF_ANY_LENGTH, PRIVATE
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.cells.functions import ARGUMENTS
from engine.workbook.cells.syntax import Names
from engine.workbook.cells.tokens import moved
from engine.workbook.cells.values import CellError, NotCalculable, agree
from engine.workbook.formats.reading import read_book
from tests.workbook.calculations import ALL, at, calculations, converted, shown, without_values

FUNCTIONS = sorted(
    name for name in {*(name for name, _ in DEFINITIONS), *OF_ANY_LENGTH, *ARGUMENTS} if name[0].isalpha()
)
EXCELS_OWN = {
    "TRUE=1": False,
    'FALSE>"z"': True,
    "TRUE+TRUE": 2.0,
    'TRUE&""': "TRUE",
    "ISNUMBER(TRUE)": False,
    "SUM('It''s'!A1:A2)": 17.0,
    'SUM(TRUE,"2")': 3.0,
    "COUNT('It''s'!A1:A2,TRUE)": 2.0,
    "SUMPRODUCT(A1:A8>0)": 0.0,
    'IF("true",1,2)': 1.0,
    "ROWS(Prices)": 2.0,
    "SUM(both)": 3.75,
    "[0]!omega": 0.05,
    "{AVERAGE(IF(A1:A2<9,C1:C2))}": 0.5,
    'COUNTIF(F1:F4,"#N/A")': 1.0,
    "XLOOKUP(30,D1:D8,E1:E8)": "cat",
    "FORECAST.LINEAR(9,{2,4},{1,2})": 18.0,
    "_xlfn.LET(_xlpm.x,A1*2,_xlpm.y,_xlpm.x+1,_xlpm.x*_xlpm.y)": 12.0,
    "SUM(_xlfn.ANCHORARRAY('Other sheet'!G4))": 14.875,
    "0^0": ("error", "#NUM!"),
    "0^-1": ("error", "#DIV/0!"),
    "LN(-1)": ("error", "#NUM!"),
    '""+1': ("error", "#VALUE!"),
    "#REF!$A$1*2": ("error", "#REF!"),
    "Data!#REF!": ("error", "#REF!"),
    "INDEX(A1:A8,9)": ("error", "#REF!"),
}
"""From Excel's documentation, where LibreOffice differs or lacks the function."""


def book_of(cells, **names):
    """Text that begins with = is a formula."""
    written = {at(k): Written(v[1:], at(k)) for k, v in cells.items() if str(v).startswith("=")}
    saved = {at(k): v for k, v in cells.items() if at(k) not in written}
    return Book(Names(["Data"], {(None, name): text for name, text in names.items()}), saved, written)


def value_of(text, **names):
    return Dependencies(book_of({"A1": 2.0, "A2": "x", "B2": -1.0, "D4": f"={text}"}, **names)).values[
        at("D4")
    ]


def test_every_formula_comes_to_what_libreoffice_makes_of_it(tmp_path):
    book = read_book(content := without_values(calculations()))
    ours, theirs = Dependencies(book).values, read_book(*converted(tmp_path, [content])).saved
    assert not book.saved.keys() & book.written.keys() and len(book.written) > len(ALL)
    assert not [book.text_of(cell) for cell in book.written if isinstance(ours[cell], NotCalculable)]
    assert ("error", "#NAME?") not in map(shown, theirs.values())
    assert not [
        (book.text_of(cell), ours[cell], theirs.get(cell))
        for cell in book.written
        if not agree(ours[cell], theirs.get(cell), 1e-11)
    ]


def test_no_function_is_left_untested():
    tested = set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join([*ALL, *EXCELS_OWN])))
    assert set(FUNCTIONS) - PRIVATE - tested == set()


def test_where_libreoffice_differs_excel_is_followed():
    values = Dependencies(read_book(without_values(calculations([*EXCELS_OWN])))).values
    assert {text: shown(values[at(f"J{row}")]) for row, text in enumerate(EXCELS_OWN, 1)} == EXCELS_OWN


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("IFERROR(MyGarch(A1),0)", "MyGarch"),
        ("Moment(2,0,A1)", "Moment"),
        ("[1]Prices!A1+1", "[1]Prices!A1"),
        ("[1]!Vol(A1)", "[1]!Vol"),
        ("nameless*2", "nameless"),
        ("SQRT(1,2)", "SQRT"),
        ("SUMPRODUCT(COUNTIF(A1:A2,A1:A2))", "COUNTIF"),
        ('INDIRECT("R1C1",FALSE)', "INDIRECT"),
    ],
)
def test_what_cannot_be_calculated_is_named_and_never_guessed(text, what):
    assert value_of(text).what == what


def test_dates_that_count_from_1904_are_not_read_as_if_from_1900():
    book = replace(book_of({"A1": "=YEAR(40000)"}), dates_from_1904=True)
    assert Dependencies(book).values[at("A1")].what == "YEAR"


def test_cells_that_are_found_by_value_are_calculated_before_they_are_read():
    cells = {"A1": "=INDEX(C1:C2,B1)", "B1": "=IF(D1>0,2,1)", "C1": "=D1*10", "C2": "=D1*100", "D1": 1.0}
    graph = Dependencies(book_of(cells))
    assert graph.values[at("A1")] == 100
    assert graph.values_with({at("D1"): -2.0})[at("A1")] == -20
    assert graph.edited({at("D1"): -3.0}).values[at("A1")] == -30


def test_a_rolling_statistic_is_that_of_its_own_window():
    cells = {f"A{i}": float(i * i) for i in range(1, 7)} | {
        f"B{i}": f"=VARP(A{i - 1}:A{i})" for i in range(2, 7)
    }
    values = Dependencies(book_of(cells)).values
    assert [values[at(f"B{i}")] for i in range(2, 7)] == [(i - 0.5) ** 2 for i in range(2, 7)]


def test_a_copy_moves_references_and_nothing_else():
    text = "LOG10(A1)+$B2&\"C3\"+'D4'!E$5+Q1!F6+T[G7]+1E5+SUM(H:H,8:8)+#DIV/0!"
    assert moved(text, 1, 1) == "LOG10(B2)+$B3&\"C3\"+'D4'!F$5+Q1!G7+T[G7]+1E5+SUM(I:I,9:9)+#DIV/0!"


LEAVES = st.sampled_from(
    ["A1", "A2", "C3", "D4", "A1:B2", "A:A", "$B$1:$B$9", "0", "1", "-2.5", "1E+300", "1E-300", "3E+9", '""', '"A1"',
     '">1"', "TRUE", "#N/A", "", "{1,2;3,4}", "loop", "(A1,B2)"]
)  # fmt: skip
TREES = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^&=<:"), inner)
        | st.builds(
            lambda name, args: f"{name}({','.join(args)})",
            st.sampled_from(
                [*FUNCTIONS, *["OFFSET", "INDEX", "INDIRECT", "LET", "SUMPRODUCT", "ANCHORARRAY"] * 5]
            ),
            st.lists(inner, max_size=4),
        )
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(TREES | st.text("A1$:!'\"[]#(){},;.eE+-%@ ²٣\\", max_size=20))
def test_any_text_has_a_value(text):
    assert type(value_of(text, loop="loop+1")) in (float, bool, str, CellError, NotCalculable)


@pytest.mark.parametrize(
    "text",
    [
        *(
            piece * (size // len(piece))
            for piece in ("(", "'", "[", "['", ".", "a!", "_xl", "A1:")
            for size in (8000, 10**6)
        ),
        "1+" * 4000 + "1",
        "KURT(" * 20 + "A1" + ")" * 20,
        "LET(a,A1," + "a,a+a," * 60 + "a)",
        "n0",
    ],
    ids=lambda text: f"{text[:5]}-{len(text)}",
)
def test_a_formula_that_would_never_end_is_refused(text):
    assert isinstance(
        value_of(text, **{f"n{i}_" if i else "n0": f"n{i + 1}_+n{i + 1}_" for i in range(25)}), NotCalculable
    )


def test_formulas_as_deep_as_excel_allows_are_calculated():
    assert value_of("MAX(0," * 64 + "A1" + ")" * 64) == 2


def test_huge_ranges_cost_only_their_filled_cells(monkeypatch):
    cells = {Address(0, row, 1): 1.0 for row in range(2, 502)} | {at("XFD1048576"): 1.0}
    places = [Address(1, row, 1) for row in range(1, 501)]
    sums = {cell: Written(f"SUM(Data!A{cell.row}:XFD1048576)", cell) for cell in places}
    book = Book(Names(["Data", "Sums"]), cells, sums)
    assert isinstance(Dependencies(book).values[Address(1, 1, 1)], NotCalculable)
    monkeypatch.setattr(dependencies, "MOST_LINKS", 1000)
    monkeypatch.setattr("engine.workbook.limits.MOST_LINKS", 1000)
    with pytest.raises(InputError, match="references to cells"):
        Dependencies(book)
