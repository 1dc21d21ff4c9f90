"""Columns of 0 and 1 made from the dates. A dummy's name says what it marks: `Monday`, `from 2020-03-01`."""

import re
from contextlib import suppress

import numpy as np

from engine.data.dataset import Dataset, Dates, iso_date
from engine.data.series import Series
from engine.data.typed_dates import parse_day
from engine.message import msg
from engine.report import Floats, InputError, Ints

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SIDES = {"before": np.less, "from": np.greater_equal, "after": np.greater}
_PERIOD = re.compile(rf"({'|'.join(_SIDES)})[ :=]+(\d.*)")
_THURSDAY = 3
"""The weekday of 1 January 1970, from which numpy counts."""
_RARE = 0.02
"""A weekday with a smaller share of the rows is not a trading day, and has too few for a weight of its own."""


def dummy_name(text: str) -> str | None:
    """The usual spelling of the dummy that `text` names, if it names one."""
    text = text.strip().lower()
    if period := _PERIOD.fullmatch(text):
        return f"{period[1]} {parse_day(period[2])}"
    return text.title() if text.title() in WEEKDAYS else None


def dummy_values(dataset: Dataset, name: str) -> Floats:
    return marked(_days(dataset), name)


def calendar_dummies(data: Series) -> dict[str, str]:
    """The regressors that hold just what their names say, so that they are known for any date. With their dummies."""
    found = {}
    for column, values in {**data.x, **data.mean_x}.items():
        with suppress(InputError):
            name = dummy_name(column)
            if name and data.dates is not None and np.array_equal(values, marked(data.dates, name)):
                found[column] = name
    return found


def marked(dates: Dates, name: str) -> Floats:
    days = dates.astype("datetime64[D]")
    if name in WEEKDAYS:
        return 1.0 * (_weekdays(days) == WEEKDAYS.index(name))
    side, day = name.split()
    return 1.0 * _SIDES[side](days, np.datetime64(day))


def check_varies(dataset: Dataset, name: str) -> None:
    if not np.ptp(dummy_values(dataset, name)):
        days = _days(dataset)
        raise InputError(
            msg(
                "The dummy '{name}' would be the same on every row, as the data run from {first} to {last}. "
                "Choose another.",
                name=name,
                first=iso_date(days.min()),
                last=iso_date(days.max()),
            )
        )


def weekday_dummies(dataset: Dataset) -> list[str]:
    """The trading days but the first, which the others are measured against: all would add up to the intercept."""
    counts = np.bincount(_weekdays(_days(dataset)), minlength=len(WEEKDAYS))
    traded = [name for name, count in zip(WEEKDAYS, counts, strict=True) if count >= _RARE * counts.sum()]
    if len(traded) < 2:
        raise InputError(msg("All rows fall on the same weekday. Weekday dummies need daily data."))
    return traded[1:]


def is_dummy(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known)) and bool(np.isin(known, (known.min(), known.max())).all())


def _weekdays(days: Dates) -> Ints:
    return (days.astype(np.int64) + _THURSDAY) % len(WEEKDAYS)


def _days(dataset: Dataset) -> Dates:
    if dataset.dates is None:
        raise InputError(
            msg(
                "{name} has no dates to make a dummy from. Add a column of 0 and 1 instead.",
                name=dataset.name,
            )
        )
    return dataset.dates.astype("datetime64[D]")
