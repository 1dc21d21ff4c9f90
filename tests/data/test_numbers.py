import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.data.numbers import parse_number
from engine.data.options import Ambiguous, ReadOptions
from engine.data.reading import read_text
from engine.report import InputError

NAN = float("nan")


def column(cells, **options):
    text = "No\tKurs\n" + "\n".join(f"{number}\t{cell}" for number, cell in enumerate(cells, 1))
    return read_text(text, "paste", ReadOptions(**options)).column("Kurs")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["14.250", "14.250,50"], [14250, 14250.5]),
        (["14,250", "14,250.50"], [14250, 14250.5]),
        (["1.250", "0.998"], [1.25, 0.998]),
        (["1,250", "1,25"], [1.25, 1.25]),
        (["998", "1.002", "1.010"], [998, 1002, 1010]),
        (["1", "1.002", "1.010"], [1, 1.002, 1.01]),
        (["999.000", "1.002.000"], [999000, 1002000]),
        (["14 250,5", "14\N{NO-BREAK SPACE}251", "14'252.5"], [14250.5, 14251, 14252.5]),
        (["1,23,456.5", "99,999"], [123456.5, 99999]),
        (["Rp 14.250", "Rp14.300,-", "Rp. 14.350"], [14250, 14300, 14350]),
        (["$1,200.50", "-$3.25", "US$ 4", "5.5 €"], [1200.5, -3.25, 4, 5.5]),
        (["(1.5)", "$(2.5)", "3.5-", "\N{MINUS SIGN}4.5", "+5.5"], [-1.5, -2.5, -3.5, -4.5, 5.5]),
        (["2.64 %", "-0.10%", "1.250%"], [2.64, -0.1, 1.25]),
        (["92,51K", "1,5M", "2B"], [92510, 1.5e6, 2e9]),
        (["5 rb", "1,5 jt", "2 M"], [5e3, 1.5e6, 2e9]),
        (["1,5E-03", "2e2", ",5"], [0.0015, 200, 0.5]),
        (["'1.5", '="2.5"', "3.5*", "４.５"], [1.5, 2.5, 3.5, 4.5]),
        (["1.5", "null", ".", "-", "#N/A", "#DIV/0!", "n.a.", "", "2"], [1.5, *[NAN] * 7, 2]),
    ],
)
def test_spellings(cells, expected):
    found = column(cells)
    np.testing.assert_array_equal(found.values, expected)
    assert not found.notes


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.floats(-1e20, 1e20), min_size=1, max_size=30))
def test_every_float_comes_back_exactly(values):
    assert column([0.5, *map(repr, values)]).values[1:].tolist() == values


def test_long_mantissas_round_as_python_does():
    random = np.random.default_rng(1)
    values = random.normal(size=40_000) * 10.0 ** random.integers(-4, 6, 40_000)
    cells = [*map(repr, values.tolist()), *(f"{value:.18f}" for value in values[:5000])]
    assert column(cells).values.tolist() == [float(cell) for cell in cells]


def test_a_mark_that_could_be_either_is_asked():
    with pytest.raises(Ambiguous, match=r"'14\.250' in row 2.*--decimal") as asked:
        column(["14.250", "14.300"])
    assert asked.value.option == "decimal"
    assert asked.value.choices == {".": "a decimal point (14.25)", ",": "a decimal comma (14250)"}
    assert column(["14.250", "14.300"], decimal=",").values.tolist() == [14250, 14300]
    assert column(["14.250", "14.300"], decimal=".").values.tolist() == [14.25, 14.3]


def test_the_last_of_many_cells_can_settle_the_mark():
    assert column(["14.250"] * 40_000 + ["14.250,5"]).values[0] == 14250


def test_a_doubtful_column_blocks_no_other():
    dataset = read_text("a;b\n14.250;7\n14.300;9", "paste")
    assert dataset.column("b").values.tolist() == [7, 9]
    assert np.isnan(dataset.columns[0].values).all()


def test_other_columns_settle_the_mark_and_say_so():
    found = read_text("a;b\n14.250;0,5\n14.300;0,7", "paste").column("a")
    assert found.values.tolist() == [14250, 14300]
    assert "'14.250' in 'a' is read as 14250" in found.notes[0].text


def test_a_chosen_mark_spares_a_column_that_proves_the_other():
    found = column(["1.234", "1.25"], decimal=",")
    assert found.values.tolist() == [1.234, 1.25]
    assert "keeps its own" in found.notes[0].text


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["14.25", "14.260,50", "14.255", "14.270,25", "14.3"], [14250, 14260.5, 14255, 14270.25, 14300]),
        (["63.650.970", "63.6781", "64.413.116", "64.5"], [63.65097, 63.6781, 64.413116, 64.5]),
        (["0.034193", "1.290.054", "-0.436472", "-1.530.374"], [0.034193, 1.290054, -0.436472, -1.530374]),
        (["2,64%", "0,03", "2,06%", "0,02"], [2.64, 3, 2.06, 2]),
    ],
)
def test_numbers_that_excel_converted_in_part(cells, expected):
    found = column(cells)
    assert found.values.tolist() == expected
    assert "converted only part" in found.notes[0].text


def test_a_conversion_that_cannot_be_undone_is_pointed_out():
    found = column(["0.0341", "1.290.054", "-0.43647", "-1.530.374"])
    assert "rows 3 and 5" in found.notes[0].text and "cannot be undone" in found.notes[0].text


def test_a_small_count_among_thousands_does_not_make_them_decimals():
    with pytest.raises(Ambiguous):
        column(["388.819", "950", "427.602"])


def test_absurd_magnitudes_are_named_as_missing():
    found = column(["1.5", "-1.797e308", "1e999", "2.5"])
    np.testing.assert_array_equal(found.values, [1.5, NAN, NAN, 2.5])
    assert "rows 3 and 4" in found.notes[0].text


def test_text_among_numbers_is_named():
    found = column(["1.5", "1O.5", "2.5", "3.5"])
    assert np.isnan(found.values[1])
    assert "'1O.5'" in found.notes[0].text and "row 3" in found.notes[0].text


@pytest.mark.parametrize(
    ("text", "value"),
    [("0,05", 0.05), (" .5 ", 0.5), ("-1,5e-3", -0.0015), ("14.250", 14.25), ("14.250,5", 14250.5)],
)
def test_typed_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "abc", "nan", "inf", "1e999", "1,2,3", "1_000", "5%", "1.234.5"])
def test_typed_nonsense(text):
    with pytest.raises(InputError, match="Type"):
        parse_number(text)
