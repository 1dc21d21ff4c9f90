"""Sheets with more than one table, in simulated figures."""

import numpy as np
import pytest

from engine.data.dataset import iso_date
from engine.data.options import Ambiguous, ReadOptions
from engine.data.reading import read_text
from engine.data.selection import Selection, select
from engine.data.transforms.reshape import resample
from engine.report import InputError

DAYS = [day.item() for day in np.busday_offset("2021-01-04", np.arange(520))]
A, B, C = np.round(
    100 * np.exp(np.random.default_rng(0).normal(size=(3, 520)).cumsum(axis=1) / 100), 2
).tolist()
MONTHS = ["Jan", "Feb", "Mar", "Apr", "Mei", "Jun", "Jul", "Agu", "Sep", "Okt", "Nov", "Des"]


def lines(*columns):
    height = max(map(len, columns))
    padded = ([*column, *[""] * (height - len(column))] for column in columns)
    return "".join(";".join(map(str, row)) + "\n" for row in zip(*padded, strict=True))


def read(text, **options):
    return read_text(text, "paste", ReadOptions(**options))


def series(dataset, name):
    values = dataset.column(name).values
    days = dataset.dates.astype("datetime64[D]").tolist()
    return {day: value for day, value in zip(days, values.tolist(), strict=True) if not np.isnan(value)}


def dated(values, days=DAYS):
    return dict(zip(days, values, strict=False))


def said(dataset):
    return " ".join(note.text for note in dataset.notes)


TOP = "Date;USD;EUR\n" + lines(DAYS[:60], A[:60], B[:60])


@pytest.mark.parametrize(
    "below",
    [
        "\nMonthly means\nDate;USD;EUR\n"
        + lines(["2021-01-31", "2021-02-28", "2021-03-31"], A[:3], B[:3]) * 2,
        "\nMonth;Mean USD;Mean EUR\n" + lines([f"{m} 2021" for m in MONTHS], A[:12], B[:12]),
        "\n\nEqually weighted\nDate;USD;EUR\n" + lines(DAYS[:60], C[:60], C[:60]),
        "\nLag;ACF;PACF\n" + lines(range(1, 37), [0.125] * 36, [0.5] * 36),
        "\n" + lines([f"Percentile {n}" for n in range(5, 100, 10)], A[:10], B[:10]),
        "\nParameters\n5000;0.94\n",
        "\nStatistic;Value\nMean;1,5\nStd;2,5\n",
    ],
    ids=range(7),
)
def test_another_table_underneath_is_left_out_and_named(below):
    dataset = read(TOP + below)
    assert series(dataset, "USD") == dated(A[:60]) and len(dataset) == 60
    assert "eft out" in said(dataset) and [column.name for column in dataset.columns] == ["USD", "EUR"]


def test_the_table_underneath_can_be_read_instead():
    text = TOP + "\nEqually weighted\nDate;USD;EUR\n" + lines(DAYS[:60], C[:60], C[:60])
    (row,) = read(text).understood.other_headers
    assert series(read(text, header_row=row), "USD") == dated(C[:60])


@pytest.mark.parametrize("between", ["", "\n", "\nAnnual\n;x\n", "\nYear;Sum\n"])
@pytest.mark.parametrize("form", ["{}{:02}", "{}.{:02}", "{}-{:02}"])
def test_years_under_months(between, form):
    months = [form.format(year, month) for year in range(2011, 2016) for month in range(1, 13)]
    dataset = read(";x\n" + lines(months, A[:60]) + between + lines(range(2011, 2016), B[:5]))
    assert dataset.column("x").values.tolist() == A[:60] and iso_date(dataset.dates[-1]) == "2015-12-01"


def test_a_table_is_found_in_the_middle_of_a_long_file():
    days = np.datetime64("1950-01-01") + np.arange(9000)
    table = "Date;x\n" + lines(days, np.tile(A[:500], 18))
    assert len(read(table + "\nAgain\n" + table)) == 9000


@pytest.mark.parametrize(
    ("between", "swapped"),
    [
        ("\n", False),
        ("\nPage 2\nDate;USD;EUR\n", False),
        ("Libur panjang;pasar tutup\n", False),
        ("\n;revised from here on\n", False),
        ("\nTanggal;Dolar;Euro\n", False),
        ("\nDate;EUR;USD\n", True),
        ("Date;EUR;USD\n", True),
    ],
)
def test_a_table_that_goes_on_underneath(between, swapped):
    rest = [A[60:100], B[60:100]]
    dataset = read(TOP + between + lines(DAYS[60:100], *rest[:: -1 if swapped else 1]))
    assert series(dataset, "USD") == dated(A[:100]) and series(dataset, "EUR") == dated(B[:100])


def test_more_columns_underneath():
    dataset = read(TOP + "\nDate;JPY\n" + lines(DAYS[5:70], C[:65]))
    assert series(dataset, "JPY") == dated(C[:65], DAYS[5:]) and series(dataset, "USD") == dated(A[:60])
    assert [column.letter for column in dataset.columns] == ["B", "C", "D"]


def test_blank_rows_between_weeks_change_nothing():
    weeks = (lines(DAYS[at : at + 5], A[at : at + 5]) for at in range(0, 100, 5))
    dataset = read("Date;USD\n" + "\n".join(weeks))
    assert series(dataset, "USD") == dated(A[:100]) and not dataset.notes


@pytest.mark.parametrize(
    ("header", "form", "foot"),
    [
        ("ret", "{1}", "\n0.94"),
        pytest.param("ret", "{1}", "\n" * 90 + "0.01\n0.1\n0.85\n-123.4", id="far below"),
        ("ret", "{1}", "\nlambda\n0.94"),
        ("ret", "{1}", "lambda\n0.94"),
        (";ret", ";{1}", "omega;0.01\nalpha;0.1\nbeta;0.85"),
        ("ret;", "{1};", "0.94;lambda"),
        ("t;ret", "{0};{1}", ";0.94"),
        ("t;ret", "{0};{1}", "\n\nw;0.01\nLong-run variance;1.5"),
        ("ret;h", "{1};{1}", "\n;-1234.5"),
        ("t;ret", "{0};{1}", "\nLag;ACF\n" + lines(range(1, 51), B[:50])),
    ],
)
def test_strays_under_a_table_without_dates(header, form, foot):
    dataset = read("\n".join([header, *(form.format(*pair) for pair in enumerate(A[:80], 1)), foot]))
    assert dataset.column("ret").values.tolist() == A[:80] and "eft out" in said(dataset)


def test_columns_of_unequal_length_and_remarks_are_no_strays():
    dataset = read(lines(["a", *A[:70]], ["b", *B[:80]], ["", *[""] * 79, "provisional"]))
    assert dataset.column("b").values.tolist() == B[:80] and not dataset.notes


@pytest.mark.parametrize("spacer", [[], [[""]]])
@pytest.mark.parametrize("days", [DAYS[:100:2], DAYS[30:40], DAYS[200:260][::-1], DAYS[1:61]])
@pytest.mark.parametrize("spell", [str, lambda day: f"{day:%Y%m%d}"])
def test_tables_side_by_side_keep_their_own_dates(spacer, days, spell):
    left = (["Date", *map(spell, DAYS[:60])], ["USD", *A[:60]])
    dataset = read(lines(*left, *spacer, ["Date", *map(spell, days)], ["JPY", *B[: len(days)]]))
    assert series(dataset, "USD") == dated(A[:60]) and series(dataset, "JPY") == dated(B, days)


def test_tables_side_by_side_are_named_by_their_titles_and_may_start_lower():
    left = (["BBCA", "Date", *DAYS[:60]], ["", "Close", *A[:60]])
    dataset = read(lines(*left, [""], ["", "", "BBRI", "Date", *DAYS[9:50]], ["", "", "", "Close", *B[:41]]))
    assert series(dataset, "BBCA Close") == dated(A[:60])
    assert series(dataset, "BBRI Close") == dated(B[:41], DAYS[9:])


def test_tables_side_by_side_with_titles_alone():
    dataset = read(lines(["USD", *DAYS[:60]], ["", *A[:60]], ["JPY", *DAYS[3:63]], ["", *B[:60]]))
    assert series(dataset, "JPY") == dated(B[:60], DAYS[3:])


def test_a_table_that_goes_on_to_the_right():
    dataset = read(lines(["Tgl", *DAYS[:40]], ["Kurs", *A[:40]], ["Tgl", *DAYS[40:70]], ["Kurs", *A[40:70]]))
    assert series(dataset, "Kurs") == dated(A[:70])


def test_a_date_of_settlement_starts_no_table():
    dataset = read(lines(["Date", *DAYS[:60]], ["a", *A[:60]], ["Settles", *DAYS[2:62]], ["b", *B[:60]]))
    assert series(dataset, "b") == dated(B[:60])


def test_dates_across_go_on_underneath():
    def block(start, stop):
        days = [f"{day:%d/%m/%Y}" for day in DAYS[start:stop]]
        return lines(["Currency", "USD", "EUR"], *zip(days, A[start:], B[start:], strict=False))

    dataset = read(block(0, 10) + "\nRates (continued)\n" + block(10, 20) + block(20, 22))
    assert series(dataset, "EUR") == dated(B[:22]) and len(dataset.columns) == 2


def grid(year, header, across):
    """One year's days, by the day and month."""
    known = {(day.year, day.month, day.day): value for day, value in dated(A).items()}
    cells = [[known.get((year, month, day), "") for day in range(1, 32)] for month in range(1, 13)]
    if across == "days":
        return lines(["Bulan", *header], *zip(range(1, 32), *cells, strict=True))
    return lines(["Tgl", *range(1, 32)], *([name, *row] for name, row in zip(header, cells, strict=True)))


@pytest.mark.parametrize(
    "block",
    [
        lambda year: f"Kurs {year}\n" + grid(year, MONTHS, "months") + "Rata-rata" + ";1.5" * 12 + "\n\n",
        lambda year: f";{year}\n" + grid(year, MONTHS, "months"),
        lambda year: f"Tahun;{year}\n" + grid(year, range(1, 13), "months") + "\n",
        lambda year: grid(year, [f"{month} {year}" for month in MONTHS], "months"),
        lambda year: f"Kurs {year}\n" + grid(year, MONTHS, "days"),
        lambda year: grid(year, [f"{month} {year}" for month in MONTHS], "days"),
    ],
)
def test_grids_of_days_and_months(block):
    dataset = read(block(2021) + block(2022))
    assert series(dataset, "Value") == dated(A) and len(dataset.columns) == 1


def test_a_grid_with_a_day_of_printing_and_a_mistyped_day():
    text = "Kurs 2021\nPrinted;2024-05-01 09:12\n" + grid(2021, MONTHS, "months")
    assert series(read(text), "Value") == dated(A[:260])
    with pytest.raises(InputError, match="Row 10 has values, but no day"):
        read(text.replace("\n7;", "\nseven;"))


def test_a_second_heading_without_dates_is_pointed_out():
    table = lines(["a", *A[:50]], ["b", *B[:50]])
    assert "heading in row 54" in said(read(table + "\nAgain\n" + table))


def test_numbered_provinces_are_no_days():
    names = [f"Provinsi {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZabcde"]
    dataset = read("2021\n" + lines(["No", *range(1, 32)], ["Nama", *names], *([m, *A[:31]] for m in MONTHS)))
    assert len(dataset) == 12 and dataset.columns[0].name == "Provinsi A"


def test_a_series_is_not_called_by_its_roman_numeral():
    dataset = read("No;Komoditas;2018;2019;2020\nI;Beras;1;2;3\n1;Beras Medium;4;5;6\nII;Cabai;7;8;9")
    assert [column.name for column in dataset.columns] == ["Beras", "Beras Medium", "Cabai"]


@pytest.mark.parametrize(
    "metadata",
    [
        "Einheit;USD\nHerausgeber;Bank\nAbgerufen;03.05.2022 09:12:44 Uhr",
        "Satuan;Rupiah\nSumber;BI\nFrekuensi;Harian\nCatatan;-\nDiunduh;3 Mei 2022\nStatus per;2022-05-03 09:12",
        "Unit:;Percent\nMultiplier:;1",
        "Unidad;EUR\nEditor;Banco\nDescargado;3 mayo 2022",
    ],
)
def test_the_name_above_rows_of_metadata(metadata):
    dataset = read(f";USD je EUR\n{metadata}\n" + lines(DAYS[:60], A[:60]))
    assert series(dataset, "USD je EUR") == dated(A[:60]) and not dataset.notes


def stack(header, key, by_date=False, between=""):
    shares = [
        [(day, key(i, n), values[n]) for n, day in enumerate(DAYS[i : 40 + i])]
        for i, values in enumerate((A, B, C))
    ]
    blocks = [sorted(sum(shares, []))] if by_date else shares
    return header + between.join(lines(*zip(*rows, strict=True)) for rows in blocks)


def ticker(share, row):
    return ("AAA", "BBB", "CCC")[share]


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        (stack("Date;Ticker;Close\n", ticker), "Ticker", "bbb"),
        (stack("Date;Ticker;Close\n", ticker, by_date=True), "Ticker", "BBB"),
        (stack("Date;Ticker;Close\n", ticker, between="\nDate;Ticker;Close\n"), "Ticker", "BBB"),
        (stack("Date;Nama;Close\n", lambda i, n: "" if n else ticker(i, n)), "Nama", "BBB"),
        (stack("Date;firm;Close\n", lambda i, n: 10107 + i), "firm", "10108"),
        (stack("", lambda i, n: i + 1, by_date=True), "Column B", "2"),
        (stack("Date;id;Firm;Close\n", lambda i, n: f"{i + 7};{ticker(i, n)}"), "Firm", "8"),
        (stack("Date;Land;Item;Close\n", lambda i, n: ("X;a", "X;b", "Y;a")[i]), r"Land \+ Item", "X b"),
    ],
    ids=range(8),
)
def test_stacked_shares_are_asked_about(text, column, value):
    for use in (lambda table: select(table, Selection()), lambda table: resample(table, "week")):
        with pytest.raises(Ambiguous, match=f"3 series.*'{column}'.*--group"):
            use(read(text))
    chosen = read(text, group=value)
    assert series(chosen, select(chosen, Selection()).name) == dated(B[:40], DAYS[1:])
    spread = read(text, group="each")
    assert [series(spread, c.name) for c in spread.columns] == [
        dated(values[:40], DAYS[i:]) for i, values in enumerate((A, B, C))
    ]


def test_stacked_shares_without_dates():
    text = lines(["Symbol", *["AAA"] * 30, *["BBB"] * 20], ["Close", *A[:30], *B[:20]])
    assert read(text).stacked and not read(text, group="none").stacked
    assert read(text, group="BBB").column("Close").values.tolist() == B[:20]
    assert read(text, group="each").column("AAA").values.tolist() == A[:30]


def test_a_ticker_that_changes_is_pointed_out():
    text = "Date;Ticker;Close\n" + lines(DAYS[:60], ["FB"] * 30 + ["META"] * 30, A[:60])
    assert "FB and META" in said(read(text)) and len(read(text, group="META")) == 30


def test_an_unknown_group_is_refused():
    with pytest.raises(InputError, match="'Ticker' has no 'BBC'.*AAA, BBB and CCC"):
        read(stack("Date;Ticker;Close\n", ticker), group="BBC")
    with pytest.raises(InputError, match="no stacked series called 'AAA'"):
        read(TOP, group="AAA")


@pytest.mark.parametrize(
    "columns",
    [
        (DAYS[:60], ["FB"] * 30 + ["META"] * 30),
        ([*DAYS[:30], *DAYS[29:59]], ["FB"] * 30 + ["META"] * 30),
        ([DAYS[n // 6] for n in range(60)], range(1000, 1060)),
        ([DAYS[n // 6] for n in range(60)], ["buy", "sell"] * 30),
    ],
)
def test_one_series_is_not_taken_for_a_stack(columns):
    assert not read("Date;Label;Close\n" + lines(*columns, A[:60])).stacked
