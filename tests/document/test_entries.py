"""Values, dates and rows edited in the sheet, and finding them."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.data.selection import select
from engine.document.opening import new_document, with_step
from engine.document.sheet.entries import with_entries, with_rows_deleted, with_rows_inserted
from engine.document.sheet.finding import matches
from engine.document.sheet.layout import Sheet
from engine.document.source_changes import source_change
from engine.document.state import DataStep, Source
from engine.language.formats import PLAIN
from engine.language.translator import ENGLISH

DAYS = ["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10"]


def text_of(dates):
    return "Date\tClose\n" + "".join(f"{date}\t{9250.5 + 100 * i}\n" for i, date in enumerate(dates))


def pasted(dates=DAYS):
    return new_document(Source(pasted=text_of(dates)))


def sheet_of(document):
    return Sheet(document.dataset, document.selection, select(document.dataset, document.selection))


def entered(document, row, column, text):
    return with_entries(document, sheet_of(document), row, column, [[text]], PLAIN)


@pytest.mark.parametrize(
    ("dates", "before", "after"),
    [
        (["2024-01-08", "2024-01-09", "2024-01-11", "2024-01-12"], "2024-01-05", "2024-01-15"),
        (["2024-01-05", "2024-01-06", "2024-01-07", "2024-01-12"], "2024-01-04", "2024-01-13"),
        (["2024-01-05", "2024-01-12", "2024-01-19", "2024-01-26"], "2023-12-29", "2024-02-02"),
        (["2023-10-31", "2023-11-30", "2023-12-29", "2024-01-31"], "2023-09-30", "2024-02-29"),
        (["2023-01-01", "2023-04-01", "2023-07-01", "2023-10-01"], "2022-10-01", "2024-01-01"),
        ([f"2024-01-05 10:{minute}" for minute in (10, 15, 20, 25)], "2024-01-05T10:05", "2024-01-05T10:30"),
    ],
)
def test_a_new_row_keeps_the_pace_of_the_dates(dates, before, after):
    document = pasted(dates)
    assert entered(document, 4, 1, "1").dataset.dates[-1] == np.datetime64(after)
    assert with_rows_inserted(document, sheet_of(document), 0, 1).dataset.dates[0] == np.datetime64(before)


@given(
    st.lists(
        st.tuples(st.sampled_from(["insert", "delete", "date"]), st.integers(0, 9), st.integers(1, 20)),
        max_size=6,
    )
)
def test_rows_stay_in_order_and_keep_their_values_and_their_place_in_the_file(changes):
    document = start = pasted(DAYS[::-1])
    for change, row, day in changes:
        sheet, row = Sheet(document.dataset, document.selection), row % len(document.dataset)
        try:
            if change == "insert":
                document = with_rows_inserted(document, sheet, row, 1 + day % 2)
            elif change == "delete":
                document = with_rows_deleted(document, sheet, slice(row, row + 1))
            else:
                document = with_entries(document, sheet, row, 0, [[f"{day} Jan 2024"]], PLAIN)
        except InputError as refusal:
            assert str(refusal).startswith(("There is no room", "Two rows would", "At least two"))
    data, of_row = (
        document.dataset,
        dict(zip(start.dataset.rows, start.dataset.columns[0].values, strict=True)),
    )
    assert (np.diff(data.dates) > np.timedelta64(0)).all()
    np.testing.assert_array_equal(
        data.columns[0].values, [of_row.get(row, np.nan) for row in data.rows_in_file]
    )


def test_formulas_give_values_and_dates_and_never_take_a_blank_for_zero():
    document = pasted()
    assert entered(document, 2, 1, "=AVERAGE(B3:B2) + SQRT(4)").dataset.columns[0].values[2] == 9302.5
    assert entered(document, 5, 0, "=A7+5").dataset.dates[-1] == np.datetime64("2024-01-15")
    assert entered(document, 5, 0, "10 Jan 2024 9:30").dataset.dates[-1] == np.datetime64("2024-01-10T09:30")
    for text, said in (
        ("=C2*2", "not 0"),
        ("=B99", "not 0"),
        ("=alpha", "not a cell"),
        ("=1/0", "no number"),
    ):
        with pytest.raises(InputError, match=said):
            entered(document, 2, 1, text)


def test_formula_columns_and_the_date_range_follow_new_rows():
    document = with_step(pasted(), DataStep("column", "Before", "[Close][-1]"))
    document = replace(document, selection=replace(document.selection, end=datetime.date(2024, 1, 10)))
    grown = entered(document, 6, 1, "9900")
    assert grown.dataset.column("Before").values[-1] == 9750.5 and len(sheet_of(grown).positions) == 7
    with pytest.raises(InputError, match="hides the rows"):
        entered(replace(grown, selection=document.selection), 6, 1, "1")
    with pytest.raises(InputError, match="last change"):
        with_rows_deleted(grown, sheet_of(document), slice(0, 1))


def test_deleted_rows_are_not_taken_for_growth_of_the_file(tmp_path):
    (path := tmp_path / "rates.csv").write_text(text_of(DAYS))
    document = new_document(Source(path))
    shorter, saved = with_rows_deleted(document, sheet_of(document), slice(1, 3)), path.stat().st_mtime
    assert source_change(shorter, shorter.source, saved) is None
    assert "have changed" in source_change(shorter, shorter.source, saved - 1)


@pytest.mark.parametrize(
    ("text", "cells"),
    [("9,350.5", "B3"), ("9.350,5", "B3"), ("9350", "B3"), ("9,350", "B3"), ("93.50", ""), ("-9350", ""), ("1.08", "C3"),
     ("8 Jan 2024", "A5"), ("Jan 2024", "A2 A3 A4 A5 A6 A7"), ("clo", "B2"), ("b4", "B4"), ("Row 3", "A3"), ("Z4", "")],
)  # fmt: skip
def test_finding(text, cells):
    sheet = sheet_of(pasted())
    assert [sheet.address(*divmod(at, 3)) for at in matches(sheet, text, ENGLISH)] == cells.split()
