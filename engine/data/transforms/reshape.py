"""New datasets from old: a column added, a second file joined, days gathered into weeks or months."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.data.dataset import Column, Dataset, Dates, column_index, column_letter, iso_date
from engine.data.selection import detect_kind
from engine.data.series import Kind
from engine.report import Floats, InputError, Ints, Note


def with_column(dataset: Dataset, name: str, values: ArrayLike) -> Dataset:
    """A copy with one more column, lettered after the last. Values that are not finite become missing."""
    name = " ".join(name.split())
    if not name:
        raise InputError("The new column needs a name.")
    if name.casefold() in _taken_names(dataset):
        raise InputError(f"There is a column '{name}' already. Give the new one another name.")
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape != (len(dataset),):
        raise InputError(f"'{name}' needs one value for each of the {len(dataset):,} rows.")
    return _appended(dataset, Column(name, "", np.where(np.isfinite(numbers), numbers, np.nan)))


def join_by_date(dataset: Dataset, other: Dataset, columns: Iterable[str]) -> Dataset:
    """`dataset` with columns of `other`, missing where `other` lacks the date. Nothing is carried forward."""
    ours, theirs = _dates_of(dataset, "joined"), _dates_of(other, "joined")
    unit = _shared_unit(ours, theirs)
    ours, theirs = ours.astype(f"datetime64[{unit}]"), theirs.astype(f"datetime64[{unit}]")
    order = np.argsort(theirs, kind="stable")
    repeated = order[1:][theirs[order][1:] == theirs[order][:-1]]
    if len(repeated := repeated[np.isin(theirs[repeated], ours)]):
        raise InputError(
            f"{other.name} has a second row for the same date in {other.name_rows(repeated)}. "
            "Remove the repeats, or resample it first."
        )
    source = order[np.searchsorted(theirs[order], ours).clip(max=len(order) - 1)]
    matched = theirs[source] == ours
    if not matched.any():
        raise InputError(
            f"The files share no date: {_span(dataset, ours)} and {_span(other, theirs)}. "
            "Choose a file for the same period, or resample both to months."
        )
    for column in map(other.column, columns):
        name = column.name
        while name.casefold() in _taken_names(dataset):
            name = f"{name} ({other.name})"
        note = Note(f"'{name}' comes from {other.name}, which has {matched.sum():,} of {len(ours):,} dates.")
        values = np.where(matched, column.values[source], np.nan)
        warnings = (note for note in other.notes if note.level != "info")
        carried = (replace(n, text=f"In {other.name}: {n.text}") for n in (*warnings, *column.notes))
        dataset = _appended(dataset, Column(name, "", values, (note, *carried)))
    return dataset


def resample(
    dataset: Dataset, period: Literal["week", "month"], kinds: Mapping[str, Kind] | None = None
) -> Dataset:
    """One row for each week (Monday to Sunday) or month, with the date and number of its last row.

    Prices and levels keep their last value and returns are summed. `kinds` overrules the detection, by column name.
    """
    if period not in ("week", "month"):
        raise InputError(f"Data can be resampled to a week or a month, not '{period}'.")
    given = {dataset.column(name).name: kind for name, kind in (kinds or {}).items()}
    dates = _dates_of(dataset, "resampled")
    order = np.argsort(dates, kind="stable")
    keys = _periods(dates[order], period)
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    last_rows = order[np.append(starts[1:], len(keys)) - 1]
    columns = []
    for column in dataset.columns:
        prices = (given.get(column.name) or detect_kind(column)) != "return"
        note = Note(f"'{column.name}' is the {'last value' if prices else 'sum'} of each {period}.")
        values = (_last_values if prices else _sums)(column.values[order], starts)
        columns.append(replace(column, values=values, notes=(*column.notes, note)))
    texts = tuple(replace(text, levels=(), codes=None) for text in dataset.text_columns)
    return replace(
        dataset,
        text_columns=texts,
        columns=tuple(columns),
        rows=dataset.rows[last_rows],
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
        raise InputError(f"{dataset.name} has no dates, so it cannot be {action}. Choose its date column.")
    return dataset.dates


def _span(dataset: Dataset, dates: Dates) -> str:
    return f"{dataset.name} runs from {iso_date(dates.min())} to {iso_date(dates.max())}"


def _taken_names(dataset: Dataset) -> set[str]:
    names = [column.name for column in dataset.columns] + [text.name for text in dataset.text_columns]
    return {name.casefold() for name in (*names, dataset.date_name or "")}


def _appended(dataset: Dataset, column: Column) -> Dataset:
    letters = [each.letter for each in dataset.columns] + [text.letter for text in dataset.text_columns]
    letters += (dataset.understood.date_column or "").split("+")
    letter = column_letter(max(map(column_index, letters)) + 1)
    return replace(dataset, columns=(*dataset.columns, replace(column, letter=letter)))
