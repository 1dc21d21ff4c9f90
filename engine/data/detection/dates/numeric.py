"""Dates and times written as plain numbers. Which scheme a column follows is decided from all of its values."""

from collections.abc import Callable

import numpy as np

from engine.data.cells.date_spelling import calendar, full_year
from engine.data.cells.grid import NO_DATE
from engine.data.dataset import DAY, Dates, Mask
from engine.data.options import DateOrder
from engine.report import Floats, Ints

FIRST_SERIAL = 3000
"""In 1908. Smaller numbers are years or counters."""
_EXCEL_EPOCH, _MATLAB_EPOCH = 25_569, 719_529
"""Each one's serial number for 1 January 1970."""
_HOUR = 3600
_NEARLY_ALL = 0.95
"""A scheme must fit this share of a column, which leaves room for a typo or a total."""
_SAMPLE = 2000

Scheme = Callable[[Floats], Dates]


def dates_from_numbers(numbers: Floats) -> Dates:
    sample = _sample(numbers)
    return (_special_scheme(sample) if len(sample) else _by_size)(numbers)


def _sample(numbers: Floats) -> Floats:
    ends = numbers if len(numbers) <= 2 * _SAMPLE else np.r_[numbers[:_SAMPLE], numbers[-_SAMPLE:]]
    return ends[~np.isnan(ends)]


def _fits(dates: Dates) -> bool:
    return bool(np.mean(~np.isnat(dates)) >= _NEARLY_ALL)


def _special_scheme(sample: Floats) -> Scheme:
    """One whose numbers, taken singly, would mean something else or nothing."""
    if (sample % 1).any() and np.mean((sample >= 1600) & (sample < 2300)) >= _NEARLY_ALL:
        return _fractional_years
    variety = len(np.unique(sample))
    if variety >= 8 and _fits(_year_and_quarter(sample)):
        return _year_and_quarter
    if variety >= 5:
        for scheme in (_year_and_day, _day_and_hour):
            if _fits(scheme(sample)):
                return scheme
    if np.mean(sample % 100 > 31) > 0.1 and _fits(_year_and_week(sample)):
        return _year_and_week
    if per_second := _early_unix_unit(sample):
        return lambda numbers: _moments(
            np.where(np.abs(numbers) < 1e10 * per_second, numbers / per_second, np.nan)
        )
    return _by_size


def _by_size(numbers: Floats) -> Dates:
    """Years, Excel's and MATLAB's serials, 202001, 20200131 and Unix times: their ranges do not overlap."""
    dates = np.full(len(numbers), NO_DATE)

    def fill(low: float, high: float, seconds_per_unit: float, origin: float = 0) -> None:
        inside = (numbers >= low) & (numbers < high) & np.isnat(dates)
        dates[inside] = _moments((numbers[inside] - origin) * seconds_per_unit + (0.5 if origin else 0))

    whole = _whole(numbers)
    for digits in (6, 8, 12, 14):
        inside = (whole >= 18 * 10 ** (digits - 2)) & (whole < 21 * 10 ** (digits - 2))
        dates[inside] = _compact_dates(whole[inside], digits)
    fill(FIRST_SERIAL, 80_000, DAY, _EXCEL_EPOCH)
    fill(690_000, 770_000, DAY, _MATLAB_EPOCH)
    for per_second in (1, 1e3, 1e6, 1e9):
        fill(1e8 * per_second, 4.2e9 * per_second, 1 / per_second)
    years = (whole >= 1600) & (whole < 2100)
    if years.sum() > np.count_nonzero(~np.isnat(dates)):  # A bare year among months labels their total.
        dates[years] = calendar(whole[years], 1, 1)
    return dates


def _whole(numbers: Floats) -> Ints:
    """0 for all but the positive whole numbers."""
    whole = np.where((numbers > 0) & (numbers < 5e18), numbers, 0).astype(np.int64)
    return np.where(whole == numbers, whole, 0)


def _moments(seconds: Floats) -> Dates:
    whole = np.floor(np.nan_to_num(seconds) + 1e-4).astype(np.int64)
    return np.where(np.isnan(seconds), NO_DATE, whole.view("datetime64[s]"))


def _compact_dates(numbers: Ints, digits: int) -> Dates:
    stamp = numbers * 10 ** (14 - digits)
    month, day, hour, minute, second = (stamp // 10**power % 100 for power in (8, 6, 4, 2, 0))
    days = calendar(stamp // 10**10, month, day if digits > 6 else 1)
    clock = (_HOUR * hour + 60 * minute + second).astype("timedelta64[s]")
    return np.where((hour < 24) & (minute < 60), days + clock, NO_DATE)


def _year_and_part(numbers: Floats, base: int, most: int) -> tuple[Ints, Ints]:
    """The year is 0, which no calendar has, unless the part is from 1 to `most`."""
    year, part = np.divmod(_whole(numbers), base)
    return np.where((year >= 1900) & (year < 2100) & (part >= 1) & (part <= most), year, 0), part


def _year_and_quarter(numbers: Floats) -> Dates:
    year, quarter = _year_and_part(numbers, 10, 4)
    return calendar(year, 3 * quarter - 2, 1)


def _year_and_week(numbers: Floats) -> Dates:
    year, week = _year_and_part(numbers, 100, 53)
    return calendar(year, 1, 1, week=week)


def _year_and_day(numbers: Floats) -> Dates:
    year, day = _year_and_part(numbers, 1000, 366)
    return calendar(year, 1, 1) + (day - 1).astype("timedelta64[D]")


def _day_and_hour(numbers: Floats) -> Dates:
    return _compact_dates(_whole(np.where((numbers > 19e8) & (numbers < 21e8), numbers, 0)), 10)


def _fractional_years(numbers: Floats) -> Dates:
    """2010.01 to 2010.12, 2010.1 to 2010.4, or the share of the year gone by, as in 2010.25."""
    dated = (numbers >= 1600) & (numbers < 2300)
    year, share = np.divmod(np.where(dated, numbers, 0), 1)
    years, months = year.astype(np.int64), _written_months(share, dated)
    if months is not None:
        return calendar(years, months, 1)
    # Monthly figures stand at the start or the middle of their month, rounded to two decimals or more.
    twelfths = 12 * share
    if np.abs(2 * twelfths - np.round(2 * twelfths)).max() < 0.17:
        return calendar(years, np.minimum(twelfths + 1.25, 12).astype(np.int64), 1)
    first, length = calendar(years, 1, 1), np.where(np.isnat(calendar(years, 2, 29)), 365, 366)
    return first + np.round(share * length).astype("timedelta64[D]")


def _written_months(share: Floats, dated: Mask) -> Ints | None:
    hundredths = np.round(100 * share).astype(np.int64)
    used = set(np.unique(hundredths[dated & (share > 0)]).tolist())
    if np.abs(100 * share - hundredths).max() > 1e-6:
        return None
    if used <= set(range(1, 13)):
        return hundredths
    if used <= {10, 20, 30, 40}:
        return 3 * (hundredths // 10) - 2
    if not used <= {11, 12, *range(10, 100, 10)} or used == {50}:
        return None
    # With no leading zeros, 2010.10 is the same number as 2010.1, and only its neighbours tell them apart.
    around = np.pad(hundredths, 1)
    october = (hundredths == 10) & (np.isin(around[:-2], (90, 11)) | np.isin(around[2:], (90, 11)))
    return np.where(october | np.isin(hundredths, (11, 12)), hundredths, hundredths // 10)


def _early_unix_unit(sample: Floats) -> int | None:
    """Units to a second, for Unix times from before 1973. Those are small or negative, but step by hours."""
    if len(steps := np.abs(np.diff(sample))) < 4:
        return None
    usual = np.quantile(steps, 0.5, method="lower")
    for per_second in (1, 10**3, 10**6, 10**9):
        if np.abs(sample).max() < 1e10 * per_second and usual <= 366 * DAY * per_second:
            # A file that changes from milliseconds to microseconds half way has small numbers too.
            early = sample.min() < (1e8 * per_second if steps.max() < 0.99 * np.ptp(sample) else 0)
            return per_second if early and usual > 0 and usual % (_HOUR * per_second) == 0 else None
    return None


def packed_dates(numbers: Floats) -> dict[DateOrder, Dates]:
    """Numbers such as 31012020 or 200131, under each order; nothing unless they are most of the column."""
    sample = _sample(numbers)
    if not len(sample):
        return {}
    years = _whole(sample) % 10**4
    if np.mean((sample > 1e6) & (sample < 4e7) & (years >= 1900) & (years <= 2100)) > 0.5:
        whole = _whole(np.where((numbers > 1e6) & (numbers < 4e7), numbers, 0))
        first, second, year = whole // 10**6, whole // 10**4 % 100, whole % 10**4
        return {"dmy": calendar(year, second, first), "mdy": calendar(year, first, second)}
    return _six_digit_dates(numbers) if _spell_six_digit_dates(sample) else {}


def _spell_six_digit_dates(sample: Floats) -> bool:
    """Where nothing likelier explains them: 201011 is rather a month, and 40560 one of Excel's serials."""
    distinct = np.unique(sample)
    readings = [order for order, dates in _six_digit_dates(sample).items() if _fits(dates)]
    if not readings or (len(distinct) > 31 and (np.diff(distinct) == 1).all()):
        return False
    if distinct[-1] < 1e5:  # Every one has lost a leading zero.
        return len(distinct) > 40 and ("ymd" in readings or not np.ptp(distinct % 100))
    return not (np.median(sample) >= 1e5 and _fits(dates_from_numbers(sample[sample >= 1e5])))


def _six_digit_dates(numbers: Floats) -> dict[DateOrder, Dates]:
    whole = _whole(np.where(numbers < 1e6, numbers, 0))
    first, second, third = whole // 10**4, whole // 100 % 100, whole % 100
    return {
        "dmy": calendar(full_year(third), second, first),
        "mdy": calendar(full_year(third), first, second),
        "ymd": calendar(full_year(first), second, third),
    }


def spell_days(numbers: Floats) -> bool:
    """Whether these can only be dates such as 20200131. Another number of that size is one 1 time in 27."""
    whole = _whole(_sample(numbers))
    inside = np.where((whole > 19e6) & (whole < 21e6), whole, 0)
    return len(np.unique(inside)) > 1 and _fits(_compact_dates(inside, 8))


def times_from_numbers(numbers: Floats) -> Ints | None:
    """Seconds since midnight from hours, 930, 93000 or Excel's shares of a day. None if they are no times."""
    numbers = np.nan_to_num(numbers)
    largest = numbers.max()
    if numbers.min() < 0 or not 0 < largest <= 240_000:
        return None
    if largest < 1:
        return np.round(numbers * DAY).astype(np.int64)
    stamp = numbers.astype(np.int64) * (10**4 if largest <= 24 else 100 if largest <= 2400 else 1)
    hour, minute, second = stamp // 10**4, stamp // 100 % 100, stamp % 100
    if (numbers % 1).any() or minute.max() >= 60 or second.max() >= 60:
        return None
    return _HOUR * hour + 60 * minute + second
