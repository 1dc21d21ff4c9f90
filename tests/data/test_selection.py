import datetime

import numpy as np
import pytest

from engine.data.dataset import Column, Dataset
from engine.data.detection.roles import looks_like_prices
from engine.data.reading import read_text
from engine.data.selection import Selection, select, settle
from engine.data.summary import describe
from engine.data.typed_dates import parse_day
from engine.report import InputError

NAN = float("nan")
RETURNS = np.random.default_rng(0).normal(size=200)
PRICES = 100 * np.exp(RETURNS.cumsum() / 100)


def dataset(days=None, **columns):
    count = len(next(iter(columns.values())))
    days = np.arange(count) if days is None else days
    made = (
        Column(name, "BCDEFG"[i], np.array(v, dtype=float)) for i, (name, v) in enumerate(columns.items())
    )
    dates = np.datetime64("2021-01-01T16:00:00") + days.astype("timedelta64[D]")
    return Dataset("test", tuple(made), np.arange(count) + 2, dates, "Date")


def said(data, **selection):
    return " ".join(note.text for note in select(data, Selection(**selection)).notes)


def test_prices_become_percent_log_returns():
    series = select(dataset(p=PRICES), Selection())
    np.testing.assert_allclose(series.y, RETURNS[1:], atol=1e-11)
    assert (series.kind, series.first_price, series.rows[0], series.notes) == ("price", 0, 3, ())


def test_returns_are_used_as_given_or_scaled():
    assert select(dataset(r=RETURNS), Selection()).y.tolist() == RETURNS.tolist()
    assert select(dataset(r=RETURNS), Selection(scale=100)).y.tolist() == (100 * RETURNS).tolist()


def test_the_range_applies_before_returns_and_includes_its_last_day():
    chosen = Selection(start=datetime.date(2021, 1, 3), end=datetime.date(2021, 1, 5))
    assert select(dataset(p=PRICES), chosen).positions.tolist() == [3, 4]


def test_a_missing_price_is_skipped_before_returns():
    data = dataset(close=[100, NAN, 110, 121])
    np.testing.assert_allclose(select(data, Selection()).y, 100 * np.log([1.1, 1.1]))
    assert "row 3 " in said(data)


def test_a_missing_regressor_skips_its_row_but_not_the_first_price():
    data = dataset(close=[100, 110, 115, 121], rv=[NAN, 1, NAN, 3])
    series = select(data, Selection(x=("C",)))
    np.testing.assert_allclose(series.y, 100 * np.log([1.1, 1.1]))
    assert series.x["rv"].tolist() == [1, 3]
    assert "'rv' has no number in row 4 " in said(data, x=("rv",))


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        (Selection("p"), r"is 0 in row 12 "),
        (Selection("close"), "'close'.*'p'"),
        (Selection(start=datetime.date(2030, 1, 1)), "runs from 2021-01-01"),
        (Selection(start=datetime.date(2021, 2, 1), end=datetime.date(2021, 1, 1)), "after its end"),
        (Selection(scale=0), "scale"),
    ],
)
def test_refusals(selection, words):
    with pytest.raises(InputError, match=words):
        select(dataset(p=PRICES).with_values("p", [10], [0]), selection)


def test_a_range_needs_dates():
    with pytest.raises(InputError, match="no dates"):
        select(read_text("r\n0.1\n0.2", "paste"), Selection(end=datetime.date(2021, 1, 1)))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Open;Close;Adj. Close*", "Adj. Close*"),
        ("Pembukaan;Terakhir;Perubahan%", "Terakhir"),
        ("Price change;Previous close;Harga", "Harga"),
        ("a;b;c", "c"),
    ],
)
def test_default_column(names, expected):
    body = "1;5;0,5\n2;5;0,7\n3;5;0,6" if names == "a;b;c" else "4;5;6\n7;9;8\n5;6;7"
    assert settle(read_text(f"{names}\n{body}", "paste"), Selection()).column == expected


def test_an_unreadable_close_is_not_passed_over():
    with pytest.raises(InputError, match="'Close' holds text such as '1.5 pts'"):
        settle(read_text("Open;Close\n1.4;1.5 pts\n1.6;1.7 pts", "paste"), Selection())


def test_prices_are_told_from_returns():
    assert looks_like_prices(PRICES) and looks_like_prices(PRICES / 1e6) and looks_like_prices(PRICES[:8])
    for other in (RETURNS, RETURNS**2, 1 + RETURNS / 100, np.zeros(50), np.array([]), np.array([NAN])):
        assert not looks_like_prices(other)


def test_anomalies_are_pointed_out_with_their_rows():
    days = np.arange(200)
    assert "repeated in row 52 " in said(dataset(np.where(days == 50, 49, days), p=PRICES))
    assert "(row 52)" in said(dataset(np.where(days >= 50, days + 40, days), p=PRICES))
    assert "rows 52 to 59" in said(dataset(p=PRICES).with_values("p", range(50, 58), PRICES[50]))
    typo = said(dataset(p=PRICES).with_values("p", [50], [PRICES[50] * 10]))
    assert "row 52 " in typo and "typo" in typo and "53" not in typo
    split = said(dataset(p=np.where(days >= 50, PRICES / 2, PRICES)))
    assert "row 52 " in split and "split" in split


def test_an_edit_leaves_the_original_and_shares_the_rest():
    before = dataset(a=[1, 2], b=[3, 4])
    after = before.with_values("a", [1], [9])
    assert (before.column("a").values.tolist(), after.column("a").values.tolist()) == ([1, 2], [1, 9])
    assert after.column("b") is before.column("b")


def test_describing_works_where_a_fit_would_be_refused():
    report = describe(read_text("Date,Close\n2021-01-06,4\n2021-01-05,0\n2021-01-04,2", "paste"), Selection())
    series = {"n": 3, "first_date": "2021-01-04", "last_date": "2021-01-06", "first": 2, "last": 4, "sum": 6}
    assert report.fields == {"columns": ["Close"], "column": "Close", "kind": "price", "series": series}
    assert report.notes[-1].level == "problem"


def test_days_in_options():
    assert parse_day("2017-12-31") == datetime.date(2017, 12, 31)
    for text in ("01/02/2017", "2017-02-30", "soon"):
        with pytest.raises(InputError, match=text):
            parse_day(text)
