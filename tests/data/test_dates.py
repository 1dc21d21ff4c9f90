import datetime

import numpy as np
import pytest

from engine.data.dataset import iso_date
from engine.data.options import Ambiguous, ReadOptions
from engine.data.reading import read_text
from engine.report import InputError

DAYS = [datetime.date(2021, 1, 4) + datetime.timedelta(days=count) for count in range(70)]


def read(cells, **options):
    text = "Tanggal\tKurs\n" + "\n".join(f"{cell}\t{number}.5" for number, cell in enumerate(cells))
    return read_text(text, "paste", ReadOptions(**options))


def dates(dataset):
    return [iso_date(date) for date in dataset.dates]


def said(dataset):
    return " ".join(note.text for note in dataset.notes)


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-08-17", "2021/8/17", "17/08/2021", "8/17/2021", "17.08.21", "17-Aug-21", "17AUG2021"),
        *("Aug 17, 2021", "August 17th, 2021", "17 Agustus 2021", "Selasa, 17 Agt 2021", "17. August 2021"),
        *("17 de agosto de 2021", "2021年8月17日", "8/17/2021 12:00:00 AM", "2021-08-17 00:00:00+07:00"),
        *("2021-08-17T00:00:00.000Z", "Tue Aug 17 2021 00:00:00 GMT+0700 (WIB)", "17/08/2021 00.00.00"),
        *("20210817", "44425", "44425,00", "1629158400", "1629158400000", "1629158400000000"),
    ],
)
def test_spellings_of_a_day(cell):
    assert dates(read([cell])) == ["2021-08-17"]


@pytest.mark.parametrize(
    "cell", ["Juli 2021", "Jul-21", "2021-07", "07/2021", "2021M07", "202107", "2021Q3", "Triwulan III 2021"]
)
def test_a_month_or_quarter_is_its_first_day(cell):
    assert dates(read([cell])) == ["2021-07-01"]


@pytest.mark.parametrize(
    "cell", ["2021-08-17 15:30", "8/17/2021 3:30 PM", "20210817 15:30:00", "202108171530", "44425.6458333333"]
)
def test_times_of_day(cell):
    assert dates(read([cell])) == ["2021-08-17T15:30:00"]


def test_the_end_of_summer_time_keeps_the_order():
    dataset = read([f"2021-11-07 {t}" for t in ("01:00-04:00", "01:30-04:00", "01:00-05:00", "01:30-05:00")])
    assert dataset.column("Kurs").values.tolist() == [0.5, 1.5, 2.5, 3.5]
    assert (np.diff(dataset.dates).astype(int) == 1800).all()


@pytest.mark.parametrize(
    ("form", "order"),
    [("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%d-%m-%y", "dmy"), ("%y.%m.%d", "ymd"), ("%d%m%Y", "dmy")],
)
def test_the_order_comes_from_the_whole_column(form, order):
    dataset = read([day.strftime(form) for day in DAYS])
    assert dates(dataset) == [str(day) for day in DAYS]
    assert dataset.understood.date_order == order


def test_two_possible_orders_are_asked():
    cells = ["01/02/2021", "02/02/2021", "03/02/2021"]
    with pytest.raises(Ambiguous, match="'01/02/2021'.*--date-order") as asked:
        read(cells)
    assert asked.value.option == "date_order"
    assert "1 February 2021" in asked.value.choices["dmy"] and "2 January 2021" in asked.value.choices["mdy"]
    assert dates(read(cells, date_order="mdy")) == ["2021-01-02", "2021-02-02", "2021-03-02"]


def test_years_of_months_are_not_taken_for_days_in_january():
    dataset = read([f"{month:02}/01/{year}" for year in (2020, 2021) for month in range(1, 13)])
    assert dates(dataset)[:2] == ["2020-01-01", "2020-02-01"]
    assert "month, day, year" in said(dataset)


@pytest.mark.parametrize("form", ["%Y-%d-%m", "%m/%d/%Y"])
def test_dates_that_excel_swapped_in_part(form):
    dataset = read([day.strftime(form if day.day <= 12 else "%d/%m/%Y") for day in DAYS])
    assert dates(dataset) == [str(day) for day in DAYS]
    assert dataset.rows.tolist() == list(range(2, 72))
    assert "changed places" in said(dataset)


def test_shuffled_rows_are_sorted_and_never_swapped():
    order = np.random.default_rng(0).permutation(len(DAYS))
    dataset = read([DAYS[index] for index in order])
    assert dates(dataset) == [str(day) for day in DAYS]
    assert dataset.column("Kurs").values.tolist() == (np.argsort(order) + 0.5).tolist()
    assert "out of order" in said(dataset)


def test_newest_first_reverses_the_rows_of_one_day_too():
    dataset = read(["2021-01-06", "2021-01-05", "2021-01-05", "2021-01-04"])
    assert dataset.rows.tolist() == [5, 4, 3, 2]
    assert dataset.understood.newest_first


def test_a_given_row_order_is_obeyed_and_questioned():
    dataset = read(["2021-01-06", "2021-01-05", "2021-01-04"], row_order="oldest-first")
    assert dataset.rows.tolist() == [2, 3, 4]
    assert "out of order" in said(dataset)


@pytest.mark.parametrize("place", [0, 30, 69])
@pytest.mark.parametrize("typo", ["31/02/2021", "4/1/20211"])
def test_a_mistyped_date_is_named(place, typo):
    cells = [day.strftime("%d/%m/%Y") for day in DAYS]
    cells[place] = typo
    dataset = read(cells)
    assert len(dataset) == 69 and dataset.columns[0].name == "Kurs"
    assert f"row {place + 2}" in said(dataset)


def test_a_wrong_date_order_is_refused():
    with pytest.raises(InputError, match="'13/01/2021'.*--date-order"):
        read([day.strftime("%d/%m/%Y") for day in DAYS], date_order="mdy")


def test_a_year_among_months_is_their_total():
    dataset = read(["2020 Nov", "2020 Des", "2020", "2021 Jan"])
    assert dataset.rows.tolist() == [2, 3, 5]
    assert "row 4" in said(dataset)


def test_days_without_a_year_are_not_taken_for_years():
    with pytest.raises(InputError, match="'Jan 13'"):
        read(["Jan 13", "Jan 14", "Jan 15"])
    assert dates(read(["Dec-13", "Dec-14"])) == ["2013-12-01", "2014-12-01"]


@pytest.mark.parametrize("form", ["{} tammikuuta 2021", "{}/01", "21.0{}"])
def test_unreadable_dates_ask_for_the_row_order(form):
    cells = [form.format(day) for day in (6, 5, 4)]
    with pytest.raises(Ambiguous, match="--row-order"):
        read(cells)
    assert read(cells, row_order="newest-first").column("Kurs").values.tolist() == [2.5, 1.5, 0.5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Tahun,Bulan,x\n2020,Desember,1\n2021,Januari,2\n,Februari,3", "2020-12-01 2021-01-01 2021-02-01"),
        ("Year,Month,Day,x\n2020,12,31,1\n2021,1,4,2", "2020-12-31 2021-01-04"),
        ("Tahun;Triwulan;x\n2020;IV;1\n2021;I;2", "2020-10-01 2021-01-01"),
        ("2020,Nov,1.5\n2020,Dec,2.5\n2021,Jan,3.5", "2020-11-01 2020-12-01 2021-01-01"),
        ("Tahun,x\n2019,1\n2020,2", "2019-01-01 2020-01-01"),
        ("Date,Time,x\n2021-01-04,09:15,1\n2021-01-04,09:00,2", "2021-01-04T09:00:00 2021-01-04T09:15:00"),
    ],
)
def test_dates_spread_over_columns(text, expected):
    dataset = read_text(text, "paste")
    assert dates(dataset) == expected.split()
    assert len(dataset.columns) == 1
    again = read_text(text, "paste", ReadOptions(date_column=dataset.understood.date_column))
    assert dates(again) == expected.split()


def test_one_column_is_not_both_year_and_month():
    assert read_text("Tahun,x\nJanuari,1.5\nFebruari,2.5", "paste").dates is None


def test_prices_of_the_size_of_serial_dates_stay_prices():
    prices = 44_000 + np.random.default_rng(0).integers(-3, 4, 50).cumsum()
    dataset = read_text("\n".join(f"{price};5" for price in prices), "paste")
    assert dataset.dates is None
    assert dataset.columns[0].values.tolist() == prices.tolist()


def test_tables_side_by_side_do_not_share_dates_unannounced():
    text = (
        "Date,a,,Date,b\n2021-01-04,1,,2021-01-06,7\n2021-01-05,2,,2021-01-05,8\n2021-01-06,3,,2021-01-04,9"
    )
    assert read_text(text, "paste").column("b").values.tolist() == [9, 8, 7]
    assert (
        "--date-column D"
        in read_text(text, "paste", ReadOptions(date_column="Date")).column("b").notes[0].text
    )
    assert read_text(text, "paste", ReadOptions(date_column="D")).column("b").values.tolist() == [9, 8, 7]
