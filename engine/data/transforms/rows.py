"""Rows added, deleted or given other dates. Those that have dates stay in the order of time."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.data.dataset import Dataset, Dates, iso_date
from engine.message import msg
from engine.report import InputError, Ints

ADDED = 0
"""In `Dataset.file_rows`, for a row that the file does not have."""
_DAY, _RECENT = np.timedelta64(1, "D"), 60


def with_empty_rows(dataset: Dataset, position: int, count: int) -> Dataset:
    """Before the row at `position`. They get the next dates that are free."""

    def widened(values: NDArray[Any], filling: Any) -> NDArray[Any]:
        return np.insert(values, np.full(count, position), filling)

    dates = (
        None if dataset.dates is None else widened(dataset.dates, _free_dates(dataset.dates, position, count))
    )
    texts = (
        t if t.codes is None else replace(t, levels=(*t.levels, ""), codes=widened(t.codes, len(t.levels)))
        for t in dataset.text_columns
    )
    grown = replace(
        dataset,
        columns=tuple(replace(column, values=widened(column.values, np.nan)) for column in dataset.columns),
        rows=widened(dataset.rows, ADDED),
        file_rows=widened(dataset.rows_in_file, ADDED),
        dates=dates,
        text_columns=tuple(texts),
    )
    return _renumbered(grown, dataset)


def without_rows(dataset: Dataset, positions: Ints) -> Dataset:
    kept = np.setdiff1d(np.arange(len(dataset)), positions)
    if len(kept) < 2:
        raise InputError(msg("At least two rows must be left. To start afresh, open other data."))
    return _renumbered(dataset.take(kept), dataset)


def with_dates(dataset: Dataset, positions: Ints, dates: Dates) -> Dataset:
    """Each of those rows moves to the place of its new date."""
    assert dataset.dates is not None
    changed = dataset.dates.copy()
    changed[positions] = dates
    order = np.argsort(changed, kind="stable")
    repeated = changed[order][1:][np.diff(changed[order]) == np.timedelta64(0)]
    for date in np.intersect1d(repeated, dates):
        raise InputError(msg("Two rows would have the date {date}. Choose another.", date=iso_date(date)))
    return _renumbered(replace(dataset, dates=changed).take(order), dataset)


def _renumbered(changed: Dataset, before: Dataset) -> Dataset:
    """From now on messages name rows as the sheet numbers them, since not all are the file's."""
    return replace(
        changed, file_rows=changed.rows_in_file, rows=before.first_number + np.arange(len(changed))
    )


def _free_dates(dates: Dates, position: int, count: int) -> Dates:
    """They go on from the row before, or back from the first, at the pace of the rows near by."""
    near = dates[max(position - _RECENT, 0) : position + _RECENT]
    if position == 0:
        return _stepped(near, dates[0], np.arange(-count, 0))
    steps = np.arange(1, count + 1)
    # Between a Friday and a Monday there is no working day, but there are days.
    for found in (_stepped(near, dates[position - 1], steps), dates[position - 1] + steps * _DAY):
        if position == len(dates) or found[-1] < dates[position]:
            return found
    raise InputError(
        msg(
            "There is no room between {before} and {after}: rows are in order of date. Type the new date in "
            "the empty row at the bottom, and the row moves to its place.",
            before=iso_date(dates[position - 1]),
            after=iso_date(dates[position]),
        )
    )


def _stepped(near: Dates, start: np.datetime64, steps: Ints) -> Dates:
    gaps = np.sort(np.diff(np.unique(near)))
    gap, days = gaps[(len(gaps) - 1) // 2] if len(gaps) else _DAY, near.astype("datetime64[D]")
    if gap >= 28 * _DAY:
        month = start.astype("datetime64[M]")
        months = month + steps * round(gap / _DAY / 30.44)
        last_days = (months + 1).astype("datetime64[D]") - 1
        at_the_end = ((days + 4).astype("datetime64[M]") > days.astype("datetime64[M]")).all()
        found = last_days if at_the_end else np.minimum(months + (start - month), last_days)
    elif gap == _DAY and np.is_busday(days).all():
        day = start.astype("datetime64[D]")
        found = np.busday_offset(day, steps) + (start - day)
    else:
        found = start + steps * gap
    return np.asarray(found, dtype=near.dtype)
