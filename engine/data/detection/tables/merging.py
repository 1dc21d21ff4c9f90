"""Several tables of one sheet as one dataset, matched by date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.data.cells import words
from engine.data.dataset import Column, Dataset, Dates, Mask, column_index, column_letter
from engine.data.detection.dates.timing import same_pace
from engine.data.limits import check_extent
from engine.message import msg
from engine.report import Ints, Note, listing


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a sheet."""

    dataset: Dataset
    title: str = ""


def side_by_side(parts: Sequence[Part]) -> Dataset:
    """A table that has the same names as the one on its left, and later dates, carries it on."""
    runs = [parts[0]]
    for part in parts[1:]:
        left, right = runs[-1].dataset, part.dataset
        same = _names(left) == _names(right) and _subject(runs[-1].title) == _subject(part.title)
        if same and _carries_on(left, right):
            note = Note(
                msg(
                    "The table goes on in column {date_column}, and is read as one.",
                    date_column=right.understood.date_column,
                )
            )
            runs[-1] = replace(runs[-1], dataset=outer_join([left, right], note))
        else:
            runs.append(part)
    if len(runs) == 1:
        return runs[0].dataset
    letters = listing(run.dataset.understood.date_column for run in runs)
    note = Note(
        msg(
            "The tables side by side each keep their own dates (columns {letters}), and are matched by "
            "date. A row's number is that in the first table to have its date.",
            letters=letters,
        )
    )
    return outer_join(_told_apart(runs), note)


def with_table_below(above: Dataset, below: Dataset) -> Dataset | None:
    """With more dates or more columns from a table under other names. None if it has no place in this one."""
    if above.dates is None or below.dates is None or above.stacked or below.stacked:
        return None
    if len(below) < 2 or not same_pace(above.dates, below.dates):
        return None
    row, shared = int(below.rows.min()), set(_names(above)) & set(_names(below))
    if shared:
        note = Note(msg("The table goes on in row {row}, and its columns are matched by name.", row=row))
        return outer_join([above, below], note) if _carries_on(above, below) else None
    letters = [[column.letter for column in table.columns] for table in (above, below)]
    if letters[0] == letters[1] and not _within(below.dates, above.dates).any():
        text = msg(
            "The table goes on in row {row} under other names. Check that they are the same series.", row=row
        )
        return outer_join([above, renamed(below, _names(above))], Note(text, "warning"))
    note = Note(msg("The table from row {row} on has more columns, which are matched by date.", row=row))
    return outer_join([above, below], note) if _within(below.dates, above.dates).any() else None


def _names(dataset: Dataset) -> list[str]:
    return [column.name for column in dataset.columns]


def renamed(dataset: Dataset, names: Sequence[str]) -> Dataset:
    columns = (replace(column, name=name) for column, name in zip(dataset.columns, names, strict=True))
    return replace(dataset, columns=tuple(columns))


def _subject(title: str) -> set[str]:
    """Without what says which part of a table this is."""
    return {word for word in words.plain(title).split() if not word.isdigit()} - {
        *words.MONTHS,
        *words.CONTINUED,
    }


def _within(dates: Dates, span: Dates) -> Mask:
    return (dates >= span.min()) & (dates <= span.max()) if len(span) else np.zeros(len(dates), dtype=bool)


def _carries_on(first: Dataset, second: Dataset) -> bool:
    """Whether the columns that both have cover other periods, at the same pace."""
    assert first.dates is not None and second.dates is not None
    shared = (column for column in first.columns if column.name in _names(second))
    covered = (first.dates if c.doubt else first.dates[np.isfinite(c.values)] for c in shared)
    return same_pace(first.dates, second.dates) and not any(_within(second.dates, d).any() for d in covered)


def _told_apart(parts: Sequence[Part]) -> list[Dataset]:
    """A name that comes in several tables gets the title of its own, or else its letter."""
    every = [name for part in parts for name in _names(part.dataset)]
    titles, taken, datasets = [part.title for part in parts], set[str](), []
    for part in parts:
        names = []
        for column in part.dataset.columns:
            titled = every.count(column.name) > 1 and titles.count(part.title) == 1
            name = f"{part.title} {column.name}".strip() if titled else column.name
            if part.title and part.dataset.understood.header_row is None and len(part.dataset.columns) == 1:
                name = part.title
            names.append(f"{name} ({column.letter})" if name in taken else name)
        taken.update(names)
        datasets.append(renamed(part.dataset, names))
    return datasets


def outer_join(datasets: Sequence[Dataset], note: Note) -> Dataset:
    """A row for every date that any has, or without dates for every place. Columns of one name become one."""
    keys = np.concatenate([_keys(dataset) for dataset in datasets])
    _, first_seen, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    check_extent(len(first_seen), len({name for dataset in datasets for name in _names(dataset)}))
    columns: dict[str, Column] = {}
    ends = np.cumsum([len(dataset) for dataset in datasets])
    for dataset, own in zip(datasets, np.split(places.ravel(), ends[:-1]), strict=True):
        for new in dataset.columns:
            old = columns.get(new.name) or replace(new, values=np.full(len(first_seen), np.nan), notes=())
            old.values[own] = np.where(np.isnan(new.values), old.values[own], new.values)
            columns[new.name] = replace(old, notes=old.notes + new.notes, doubt=old.doubt or new.doubt)
    first = datasets[0]
    notes = dict.fromkeys((*(each for dataset in datasets for each in dataset.notes), note))
    return replace(
        first,
        columns=_lettered(list(columns.values()), first),
        rows=np.concatenate([dataset.rows for dataset in datasets])[first_seen],
        dates=None if first.dates is None else keys[first_seen, 0].astype("datetime64[s]"),
        notes=tuple(notes),
        text_columns=tuple(replace(text, levels=(), codes=None) for text in first.text_columns),
    )


def _keys(dataset: Dataset) -> Ints:
    """Each row's date, and how many rows before it have the same."""
    dates = (
        np.zeros(len(dataset), dtype=np.int64) if dataset.dates is None else dataset.dates.astype(np.int64)
    )
    order, repeats = np.argsort(dates, kind="stable"), np.empty(len(dates), dtype=np.int64)
    repeats[order] = np.arange(len(dates)) - np.searchsorted(dates[order], dates[order])
    return np.column_stack([dates, repeats])


def _lettered(columns: list[Column], first: Dataset) -> tuple[Column, ...]:
    """A column whose letter another has already gets one after the last."""
    others = [*(text.letter for text in first.text_columns), *(first.understood.date_column or "").split("+")]
    last, taken = max(map(column_index, [*others, *(c.letter for c in columns)])), set(others)
    for index, column in enumerate(columns):
        if column.letter in taken:
            columns[index] = replace(column, letter=column_letter(last := last + 1))
        taken.add(column.letter)
    return tuple(columns)
