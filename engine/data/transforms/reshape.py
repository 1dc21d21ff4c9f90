"""New datasets from old: a column added, a second file joined, days gathered into weeks or months."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.data.dataset import Column, Dataset, Dates, column_index, column_letter, iso_date
from engine.data.detection.roles import detect_kind
from engine.data.series import Kind
from engine.message import completed, msg
from engine.report import Floats, InputError, Ints, Note


def with_column(dataset: Dataset, name: str, values: ArrayLike) -> Dataset:
    """A copy with one more column, lettered after the last. Values that are not finite become missing."""
    name = " ".join(name.split())
    if not name:
        raise InputError(msg("The new column needs a name."))
    if name.casefold() in _taken_names(dataset):
        raise InputError(msg("There is a column '{name}' already. Give the new one another name.", name=name))
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape != (len(dataset),):
        raise InputError(
            msg("'{name}' needs one value for each of the {count:,} rows.", name=name, count=len(dataset))
        )
    return _appended(dataset, Column(name, "", np.where(np.isfinite(numbers), numbers, np.nan)))


def join_by_date(dataset: Dataset, other: Dataset, columns: Iterable[str]) -> Dataset:
    """`dataset` with columns of `other`, missing where `other` lacks the date. Nothing is carried forward."""
    ours, theirs = _dates_of(dataset, msg("joined")), _dates_of(other, msg("joined"))
    unit = _shared_unit(ours, theirs)
    ours, theirs = ours.astype(f"datetime64[{unit}]"), theirs.astype(f"datetime64[{unit}]")
    order = np.argsort(theirs, kind="stable")
    repeated = order[1:][theirs[order][1:] == theirs[order][:-1]]
    if len(repeated := repeated[np.isin(theirs[repeated], ours)]):
        raise InputError(
            msg(
                "{name} has a second row for the same date in {rows}. Remove the repeats, or resample it first.",
                name=other.name,
                rows=other.name_rows(repeated),
            )
        )
    source = order[np.searchsorted(theirs[order], ours).clip(max=len(order) - 1)]
    matched = theirs[source] == ours
    if not matched.any():
        raise InputError(
            msg(
                "The files share no date: {ours} and {theirs}. Choose a file for the same period, or resample "
                "both to months.",
                ours=_span(dataset, ours),
                theirs=_span(other, theirs),
            )
        )
    for column in map(other.column, columns):
        name = column.name
        while name.casefold() in _taken_names(dataset):
            name = f"{name} ({other.name})"
        note = Note(
            msg(
                "'{name}' comes from {other}, which has {count:,} of {ours:,} dates.",
                name=name,
                other=other.name,
                count=matched.sum(),
                ours=len(ours),
            )
        )
        values = np.where(matched, column.values[source], np.nan)
        warnings = (note for note in other.notes if note.level != "info")
        carried = (
            replace(n, text=msg("In {name}: {text}", name=other.name, text=n.text))
            for n in (*warnings, *column.notes)
        )
        dataset = _appended(dataset, Column(name, "", values, (note, *carried)))
    return dataset


_RESAMPLED = {
    ("week", True): msg("'{name}' is the last value of each week."),
    ("week", False): msg("'{name}' is the sum of each week."),
    ("month", True): msg("'{name}' is the last value of each month."),
    ("month", False): msg("'{name}' is the sum of each month."),
}


def resample(
    dataset: Dataset, period: Literal["week", "month"], kinds: Mapping[str, Kind] | None = None
) -> Dataset:
    """One row for each week (Monday to Sunday) or month, with the date and number of its last row.

    Prices and levels keep their last value and returns are summed. `kinds` overrules the detection, by column name.
    """
    if period not in ("week", "month"):
        raise InputError(msg("Data can be resampled to a week or a month, not '{period}'.", period=period))
    given = {dataset.column(name).name: kind for name, kind in (kinds or {}).items()}
    dates = _dates_of(dataset, msg("resampled"))
    order = np.argsort(dates, kind="stable")
    keys = _periods(dates[order], period)
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    last_rows = order[np.append(starts[1:], len(keys)) - 1]
    columns = []
    for column in dataset.columns:
        prices = (given.get(column.name) or detect_kind(column)) != "return"
        note = Note(completed(_RESAMPLED[period, prices], name=column.name))
        values = (_last_values if prices else _sums)(column.values[order], starts)
        columns.append(replace(column, values=values, notes=(*column.notes, note)))
    texts = tuple(replace(text, levels=(), codes=None) for text in dataset.text_columns)
    return replace(
        dataset,
        text_columns=texts,
        columns=tuple(columns),
        rows=dataset.rows[last_rows],
        file_rows=None if dataset.file_rows is None else dataset.file_rows[last_rows],
        dates=dates[last_rows],
    )


def _periods(dates: Dates, period: str) -> Ints:
    if period == "month":
        return dates.astype("datetime64[M]").astype(np.int64)
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) // 7  # Day 0 was a Thursday.


def _last_values(values: Floats, starts: Ints) -> Floats:
    last = np.maximum.reduceat(np.where(np.isnan(values), -1, np.arange(len(values))), starts)
    return np.where(last >= 0, values[last], np.nan)


def _sums(values: Floats, starts: Ints) -> Floats:
    any_present = np.logical_or.reduceat(~np.isnan(values), starts)
    return np.where(any_present, np.add.reduceat(np.nan_to_num(values), starts), np.nan)


def _shared_unit(ours: Dates, theirs: Dates) -> str:
    """Monthly files match by month and daily ones by day, whatever day or hour each stamps its rows with."""
    for unit in ("M", "D"):
        if all(_one_row_each(dates, unit) for dates in (ours, theirs)):
            return unit
    return "s"


def _one_row_each(dates: Dates, unit: str) -> bool:
    return len(np.unique(dates.astype(f"datetime64[{unit}]"))) == len(np.unique(dates)) > 1


def _dates_of(dataset: Dataset, action: str) -> Dates:
    dataset.require_one_series()
    if dataset.dates is None:
        raise InputError(
            msg(
                "{name} has no dates, so it cannot be {action}. Choose its date column.",
                name=dataset.name,
                action=action,
            )
        )
    return dataset.dates


def _span(dataset: Dataset, dates: Dates) -> str:
    return msg(
        "{name} runs from {date} to {date2}",
        name=dataset.name,
        date=iso_date(dates.min()),
        date2=iso_date(dates.max()),
    )


def _taken_names(dataset: Dataset) -> set[str]:
    names = [column.name for column in dataset.columns] + [text.name for text in dataset.text_columns]
    return {name.casefold() for name in (*names, dataset.date_name or "")}


def _appended(dataset: Dataset, column: Column) -> Dataset:
    letters = [each.letter for each in dataset.columns] + [text.letter for text in dataset.text_columns]
    letters += (dataset.understood.date_column or "").split("+")
    letter = column_letter(max(map(column_index, letters)) + 1)
    return replace(dataset, columns=(*dataset.columns, replace(column, letter=letter)))
