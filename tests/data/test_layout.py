import numpy as np
import pytest

from engine.data.dataset import iso_date
from engine.data.options import ReadOptions
from engine.data.reading import read_text
from engine.report import InputError

BODY = "2021-01-04,1.5,7\n2021-01-05,2.5,8\n2021-01-06,3.5,9\n"


def table(text, **options):
    dataset = read_text(text, "paste", ReadOptions(**options))
    return {column.name: column.values.tolist() for column in dataset.columns}


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("", ["Column B", "Column C"]),
        ("Daily rates\n\n", ["Column B", "Column C"]),
        ("Rates, daily\nPrinted,2024-05-01\nRows,3\n\nDate,a,b\n", ["a", "b"]),
        ("2024-05-01\nDate,a,b\n", ["a", "b"]),
        ("Date,a,b\n,(IDR),(%)\n\n", ["a", "b"]),
        ("Price,Close,Volume\nTicker,X.JK,X.JK\nDate,,\n", ["Close", "Volume"]),
        ("Tanggal,Kurs,\n,Jual,Beli\n", ["Jual", "Beli"]),
        ("Date,7203,6758\n", ["7203", "6758"]),
        ("Date,x,x\n", ["x", "x (C)"]),
        ('Date,"Kurs\nJual",=1+1\n', ["Kurs Jual", "=1+1"]),
        ("sep=,\nDate,<b>x</b>,b\n", ["<b>x</b>", "b"]),
        ('Date,5" pipe,"b\n', ['5" pipe', "b"]),
    ],
)
def test_headers(top, names):
    assert table(top + BODY) == dict(zip(names, ([1.5, 2.5, 3.5], [7, 8, 9]), strict=True))


def test_merged_headers_over_two_rows():
    text = "Tanggal;USD;;EUR;\n;Jual;Beli;Jual;Beli\n2021-01-04;1;2;3;4\n2021-01-05;5;6;7;8"
    assert list(table(text)) == ["USD Jual", "USD Beli", "EUR Jual", "EUR Beli"]
    text = "Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,\n2021-01-04,1,2,3,4\n2021-01-05,5,6,7,8"
    assert list(table(text)) == ["Close A", "Close B", "High A", "High B"]


def test_rows_and_letters_are_those_of_the_file():
    dataset = read_text("Title\n\n,Date,,Kurs\n,2021-01-04,,1.5\n\n,2021-01-05,,2.5\n\nSource: BI", "paste")
    assert dataset.rows.tolist() == [4, 6]
    assert (dataset.columns[0].letter, dataset.understood.header_row) == ("D", 3)
    assert not dataset.notes


@pytest.mark.parametrize(
    "text",
    [
        "Date,a,b\n" + BODY + "Total,7.5,24\n\n* provisional, to be revised",
        "No,a,b\n1,1.5,7\n2,2.5,8\n3,3.5,9\nRata-rata,2.5,8",
    ],
)
def test_totals_are_left_out_and_named(text):
    assert table(text)["a"] == [1.5, 2.5, 3.5]
    assert "row 5" in read_text(text, "paste").notes[0].text


def test_a_header_repeated_by_pasting_files_together():
    assert table("Date,a,b\n2021-01-01,0.5,6\n\nDate,a,b\n" + BODY)["a"] == [0.5, 1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("cell", "place"), [("", 0), ("", 2), ("#N/A", 0), ("#N/A", 5), ("oops", 1), ("oops", 3)]
)
def test_a_single_column_keeps_its_holes(cell, place):
    cells = ["0.1", "0.2", "0.3", "0.4", "0.5"]
    dataset = read_text("\n".join(["ret", *cells[:place], cell, *cells[place:]]), "paste")
    values = dataset.column("ret").values
    assert values[~np.isnan(values)].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert dataset.rows[np.isnan(values)].tolist() == [place + 2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ret\n0,12\n-1,5\n2\n", {"ret": [0.12, -1.5, 2]}),
        ("0,12\n-1,5\n2,25\n", {"Column A": [0.12, -1.5, 2.25]}),
        ("Return, %\n0,12\n-1,5\n", {"Return, %": [0.12, -1.5]}),
        ("Price\n14,250.5\n14,300.0\n", {"Price": [14250.5, 14300]}),
        ("a,b\n1,25\n2,50\n", {"a": [1, 2], "b": [25, 50]}),
        ("0.5,1.5\n2.5,3\n", {"Column A": [0.5, 2.5], "Column B": [1.5, 3]}),
        ("a b\n0.5 1.5\n2.5 3\n", {"a": [0.5, 2.5], "b": [1.5, 3]}),
        ("Date Kurs\n2021-01-04 1,5\n2021-01-05 2,5\n", {"Kurs": [1.5, 2.5]}),
        ("Date        Kurs Jual\n2021-01-04  1.5\n2021-01-05  2.5\n", {"Kurs Jual": [1.5, 2.5]}),
        ('"ret"\n"1" 0.5\n"2" 0.7\n', {"Column A": [1, 2], "ret": [0.5, 0.7]}),
        ("Date,a;;\n2021-01-04,1.5;;\n2021-01-05,2.5;;\n", {"a": [1.5, 2.5]}),
        ('"Date,""a"""\n"2021-01-04,""1,5"""\n"2021-01-05,""2,5"""\n', {"a": [1.5, 2.5]}),
        ('Date, a\n2021-01-04, "1,5"\n2021-01-05, "2,5"\n', {"a": [1.5, 2.5]}),
    ],
)
def test_separators(text, expected):
    assert table(text) == expected


def test_a_number_cut_in_two_by_its_comma_is_refused():
    with pytest.raises(InputError, match="more values than column names in row 3"):
        table("Date,Close\n2021-01-04,998.5\n2021-01-05,1,002.5\n2021-01-06,999.5")


def test_guesses_can_be_overruled():
    assert table("0,12\n1,5", separator="comma") == {"Column A": [0, 1], "Column B": [12, 5]}
    assert table("1;2\n3;4\n5;6", header_row=1) == {"1": [3, 5], "2": [4, 6]}
    assert table("x;y\n3;4", header_row=0) == {"Column A": [3], "Column B": [4]}
    assert table("Tahun,x\n2020,1\n2019,2", date_column="none") == {"Tahun": [2020, 2019], "x": [1, 2]}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"header_row": 9}, "below row 9"),
        ({"header_row": -1}, "--header-row"),
        ({"date_column": "when"}, "'when'.*'Date'"),
        ({"date_column": "a"}, "no readable date"),
        ({"separator": "??"}, "--separator"),
        ({"decimal": ";"}, "--decimal"),
        ({"sheet": "x"}, "no sheet"),
    ],
)
def test_options_that_cannot_apply(options, words):
    with pytest.raises(InputError, match=words):
        table("Date,a,b\n" + BODY, **options)


@pytest.mark.parametrize(
    ("text", "expected", "first"),
    [
        (
            "Provinsi,Inflasi,,,\n,2020,,,\n,Januari,Februari,Maret,Tahunan\nAceh,1,2,3,6\nBali,4,5,6,15",
            {"Aceh": [1, 2, 3], "Bali": [4, 5, 6]},
            "2020-01-01",
        ),
        (
            ",2021,,,,2020,,,\n,Jan,Feb,Mar,Tahunan,Okt,Nov,Des,Tahunan\nAceh,4,5,6,15,1,2,3,6\nSumber: BPS",
            {"Aceh": [1, 2, 3, 4, 5, 6]},
            "2020-10-01",
        ),
        (
            "Penumpang 2020\n,Datang,,,Pergi,,\n,Jan,Feb,Mar,Jan,Feb,Mar\nBali,1,2,3,4,5,6",
            {"Bali Datang": [1, 2, 3], "Bali Pergi": [4, 5, 6]},
            "2020-01-01",
        ),
        ("Tahun,Jan,Feb,Mar,Total\n2021,4,5,6,15\n2020,1,2,3,6", {"Value": [1, 2, 3, 4, 5, 6]}, "2020-01-01"),
        (
            "Bulan,2020,2021\nJan,1,4\nFeb,2,5\nMar,3,6\nJumlah,6,15",
            {"Value": [1, 2, 3, 4, 5, 6]},
            "2020-01-01",
        ),
        ("Country,Code,2018,2019,2020\nPeru,PE,1,2,3", {"Peru": [1, 2, 3]}, "2018-01-01"),
        ("Item;13/01/2020;14/01/2020;15/01/2020\nBeras;1,5;2;3", {"Beras": [1.5, 2, 3]}, "2020-01-13"),
    ],
)
def test_periods_across_the_columns(text, expected, first):
    assert table(text) == expected
    assert iso_date(read_text(text, "paste").dates[0]) == first


def test_months_across_need_their_year():
    with pytest.raises(InputError, match="year is not given"):
        table(",Jan,Feb,Mar\nAceh,1,2,3")


def test_contracts_named_after_months_are_not_turned():
    assert list(table("Date,Jan,Feb,Mar\n2020-01-02,1,2,3\n2020-01-03,4,5,6")) == ["Jan", "Feb", "Mar"]


@pytest.mark.parametrize("gap", ["NaN", "#DIV/0!", "about 3", ""])
def test_a_first_row_of_groups_without_a_value_is_not_a_header(gap):
    found = table(
        f"who,kind,score\ns1,a,{gap}\n" + "".join(f"s{i},{'ab'[i % 2]},{i}.5\n" for i in range(2, 30))
    )
    np.testing.assert_array_equal(found["score"][:2], [np.nan, 2.5])


def test_an_accent_names_the_same_group_however_it_is_stored():
    dataset = read_text("kind,score\ncaf\u00e9,1.5\ncafe\u0301,2.5\nteh,3.5\n", "paste", ReadOptions())
    assert dataset.labels("kind")[1].tolist() == ["caf\u00e9", "caf\u00e9", "teh"]
