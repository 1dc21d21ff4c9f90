import numpy as np
import pytest

from engine.data.reading import read_text
from engine.data.transforms.reshape import join_by_date, resample, with_column
from engine.report import InputError

NAN = float("nan")
DAILY = read_text(
    "Date,Close,ret\n2021-01-28,10,1\n2021-01-29,11,-2\n2021-01-31,,4\n2021-02-01,13,\n2021-02-08,14,-8", "a"
)


def test_a_new_column():
    added = with_column(DAILY, "mid", [1, 2, np.inf, 4, 5]).column("D")
    np.testing.assert_array_equal(added.values, [1, 2, NAN, 4, 5])
    for name, values in (("close", range(5)), (" ", range(5)), ("short", [1])):
        with pytest.raises(InputError):
            with_column(DAILY, name, values)


def test_joining_matches_days_and_carries_nothing_forward():
    other = read_text("Date,Close\n2021-02-01 16:00,7\n2021-01-28 16:00,5\n2021-01-27 16:00,3", "b")
    joined = join_by_date(DAILY, other, ["Close"])
    np.testing.assert_array_equal(joined.column("Close (b)").values, [5, NAN, NAN, 7, NAN])


def test_monthly_files_match_whatever_day_they_use():
    other = read_text("Periode,cpi\nJanuari 2021,1.5\nFebruari 2021,2.5", "b")
    assert join_by_date(resample(DAILY, "month"), other, ["cpi"]).column("cpi").values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,x\n2021-01-28,1\n2021-01-28,2", "second row.*row 3"),
        ("Date,x\n1999-01-28,1\n1999-01-29,2", "share no date"),
        ("x\n1\n2", "no dates"),
    ],
)
def test_joins_that_cannot_be_made(text, words):
    with pytest.raises(InputError, match=words):
        join_by_date(DAILY, read_text(text, "b"), ["x"])


def test_weeks_keep_the_last_price_and_sum_the_returns():
    weekly = resample(DAILY, "week")
    assert weekly.rows.tolist() == [4, 5, 6]
    assert weekly.column("Close").values.tolist() == [11, 13, 14]
    np.testing.assert_array_equal(weekly.column("ret").values, [3, NAN, -8])


def test_the_kind_can_be_given():
    assert resample(DAILY, "month", {"Close": "return"}).column("Close").values.tolist() == [21, 27]
