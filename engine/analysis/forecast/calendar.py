"""The dates that follow a series, at its own rhythm, and how many of its rows make a year."""

import numpy as np

from engine.data.dataset import Dates
from engine.data.series import Series
from engine.data.transforms.dummies import calendar_dummies, marked

_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
TRADING_DAYS = 252


def step_in_days(dates: Dates) -> float:
    return (
        float(np.median(np.diff(np.unique(dates[-500:])) / _DAY)) if len(np.unique(dates[-500:])) > 1 else 1.0
    )


def _open_days(dates: Dates) -> list[bool]:
    """Monday to Sunday: whether the last year usually has a row on that day. One odd Saturday does not count."""
    days = np.unique(dates[dates > dates.max() - 365 * _DAY].astype("datetime64[D]"))
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    if len(days) < 10:
        return [True] * 5 + [bool(counts[5:].any())] * 2
    return list(counts > 0.3 * counts.max())


def following(dates: Dates, count: int) -> Dates:
    """Public holidays are not known, so they are not skipped."""
    step, last, ahead = step_in_days(dates), dates.max(), np.arange(1, count + 1)
    if step >= 27:
        month, months = last.astype("datetime64[M]"), round(step / 30.44) * _MONTH
        starts = (month + months * ahead).astype("datetime64[D]")
        ends = (month + months * ahead + _MONTH).astype("datetime64[D]") - _DAY
        day = last.astype("datetime64[D]") - month.astype("datetime64[D]")
        return (ends if day >= 25 * _DAY else starts + day).astype("datetime64[s]")
    if 0.9 < step < 4:
        day = last.astype("datetime64[D]")
        return np.busday_offset(day, ahead, roll="backward", weekmask=_open_days(dates)) + (last - day)
    if step < 0.9 and len(np.unique(dates[-5000:].astype("datetime64[D]"))) > 2:
        return _following_hours(dates, count)
    return last + ahead * np.timedelta64(round(step * 86400), "s")


def coming_dummies(data: Series, count: int) -> dict[str, tuple[float, ...]]:
    """The values of the calendar's dummies on the dates that follow."""
    if data.dates is None or not (dummies := calendar_dummies(data)):
        return {}
    dates = following(data.dates, count)
    return {column: tuple(marked(dates, name).tolist()) for column, name in dummies.items()}


def _following_hours(dates: Dates, count: int) -> Dates:
    """The times of day that recent days usually have, on the days that are open."""
    recent, last = dates[-5000:], dates.max()
    days = recent.astype("datetime64[D]")
    times, seen = np.unique(recent - days, return_counts=True)
    times = times[seen > 0.3 * seen.max()]
    coming = np.busday_offset(days.max(), np.arange(count // len(times) + 3), "backward", _open_days(dates))
    moments = (coming[:, None] + times).ravel()
    return moments[moments > last][:count]


def rows_a_year(dates: Dates | None) -> int:
    if dates is None:
        return TRADING_DAYS
    step = step_in_days(dates)
    if step >= 4:
        return max(round(12 / round(step / 30.44) if step >= 27 else 365.25 / step), 1)
    days = {5: TRADING_DAYS, 7: 365}.get(
        open_days := sum(_open_days(dates)), round(open_days * TRADING_DAYS / 5)
    )
    return days * int(np.median(np.unique(dates[-5000:].astype("datetime64[D]"), return_counts=True)[1]))
