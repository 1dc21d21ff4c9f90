"""Which column, or columns, date the rows."""

import re
from dataclasses import dataclass, replace

import numpy as np

from engine.data.cells import words
from engine.data.cells.contents import Content
from engine.data.cells.date_spelling import calendar, month_named
from engine.data.dataset import DAY, Dates, Mask, TextColumn, column_letter, find_column
from engine.data.detection.dates.column import (
    DateReading,
    backward_steps,
    read_dates,
    read_times,
)
from engine.data.detection.dates.numeric import (
    dates_from_numbers,
    packed_dates,
    spell_days,
    times_from_numbers,
)
from engine.data.detection.numbers.column import read_numerals
from engine.data.detection.tables.layout import Survey
from engine.data.options import NO_DATES, Ambiguous, ReadOptions
from engine.message import msg
from engine.report import Floats, InputError, Ints, Note, listing

_DATE_LIKE = re.compile(r"(?<![\d.,])(19|20)\d\d(?!\d)|^\d\d?[-/](\d\d?|[A-Za-z]{3})$")
_CALENDAR_STEPS = ((0, 1), (7, 7), (28, 31), (89, 92), (365, 366))
"""Days from row to row in intraday or daily, weekly, monthly, quarterly and yearly data."""
_LEADING = 4
"""Columns of numbers. Dates that no name points to come after a few IDs at most."""


@dataclass(frozen=True, eq=False)
class Timeline:
    columns: tuple[int, ...]
    reading: DateReading


class TimelineFinder:
    def __init__(self, survey: Survey, body: Ints, names: list[str], options: ReadOptions) -> None:
        self._grid, self._body = survey.grid, body
        self._names, self._options = names, options
        self._sample = survey.rows[(survey.rows >= body[0]) & (survey.rows <= body[-1])]
        # Clear of any summary underneath.
        self._head = self._sample[: np.clip(2 * len(self._sample) // 3, 20, 400)]
        self._counts = {content: survey.count(content, body[0]) for content in Content}

    def find(self) -> Timeline | None:
        wanted = self._options.date_column
        if wanted is not None:
            return None if wanted.lower() == NO_DATES else self._given(wanted)
        column = self._written_date_column()
        if column is None and (parts := self._from_parts()):
            return parts
        column = self._numeric_date_column() if column is None else column
        if column is None:
            self._ask_if_dates_are_unread()
            return None
        return self._from_column(column)

    def _given(self, wanted: str) -> Timeline:
        columns = [TextColumn(name, column_letter(index), "") for index, name in enumerate(self._names)]
        found = find_column(columns, wanted) or find_column(columns, wanted.partition("+")[0])
        if not found:
            known = listing((f"'{name}'" for name in self._names), most=50)
            raise InputError(
                msg(
                    "There is no column '{wanted}' to take dates from. The columns are {known}.",
                    wanted=wanted,
                    known=known,
                )
            )
        column, parts = columns.index(found), self._from_parts()
        return parts if parts and column in parts.columns else self._from_column(column)

    def _from_column(self, column: int) -> Timeline:
        name = self._names[column]
        reading = read_dates(self._grid.cells(column, self._body), name, self._options.date_order)
        if not self._counts[Content.DATE][column] and not words.mentions(name, words.DATE | words.YEAR):
            note = Note(
                msg(
                    "The numbers in '{name}' are read as dates. If they are not, use --date-column none.",
                    name=name,
                )
            )
            reading = replace(reading, notes=(*reading.notes, note))
        return self._with_times(Timeline((column,), reading))

    def _with_times(self, timeline: Timeline) -> Timeline:
        times, dates = self._times(timeline), timeline.reading.dates
        if times is None or (dates[~np.isnat(dates)].view(np.int64) % DAY).any():
            return timeline
        column, seconds = times
        # Intraday tables often give the date on the day's first row only.
        dateless = self._grid.cells(timeline.columns[0], self._body).text == b""
        source = last_known(~np.isnat(dates) | ~dateless | (seconds == 0))
        reading = replace(timeline.reading, dates=dates[source] + seconds.astype("timedelta64[s]"))
        return Timeline((*timeline.columns, column), reading)

    def _times(self, timeline: Timeline) -> tuple[int, Ints] | None:
        """The column with the time of day, and its seconds."""
        for column in np.flatnonzero(self._counts[Content.TIME] > len(self._sample) / 2).tolist():
            return column, read_times(self._grid.cells(column, self._body))
        column, dates = max(timeline.columns) + 1, timeline.reading.dates[:400]
        if column >= self._grid.width or not self._counts[Content.NUMBER][column]:
            return None
        named = words.mentions(self._names[column], words.TIME)
        same_day = dates[1:] == dates[:-1]
        if not (same_day.any() or words.plain(self._names[column]) in words.TIME):
            return None
        seconds = times_from_numbers(self._numbers(column, self._body))
        if seconds is None or not (named or _ticks_like_a_clock(seconds[:400], same_day)):
            return None
        return column, seconds

    def _written_date_column(self) -> int | None:
        """The first that tells rows apart, rather than a month beside the day or a download stamp."""
        dates, numbers, texts = (self._counts[c] for c in (Content.DATE, Content.NUMBER, Content.TEXT))
        variety = {}
        for column in np.flatnonzero((dates > 0) & (dates + numbers + texts >= 0.3 * numbers.max())).tolist():
            named = words.mentions(self._names[column], words.DATE)
            if named or 2 * dates[column] > numbers[column] + texts[column]:
                variety[column] = len({self._grid.value(row, column) for row in self._sample[:200]})
        # Beside a column of times, the date may be given only once a day.
        if not variety and len(sparse := np.flatnonzero(dates > 0)) and self._counts[Content.TIME].any():
            return int(sparse[0])
        return next((column for column, count in variety.items() if 2 * count > max(variety.values())), None)

    def _numeric_date_column(self) -> int | None:
        numeric = np.flatnonzero(self._counts[Content.NUMBER] > len(self._sample) / 2).tolist()
        if len(numeric) < 2:
            return None
        for column in numeric:
            name = self._names[column]
            named = words.mentions(name, words.DATE) or words.plain(name) in words.YEAR
            if words.price_rank(name) is not None or not (
                named or _may_be_dates(name, numeric.index(column))
            ):
                continue
            if spell_days(self._numbers(column, self._sample[: max(len(self._sample) - 40, 20)])):
                return column
            if named or column == numeric[0]:
                numbers = self._numbers(column, self._head)
                numbers, sure = numbers[~np.isnan(numbers)], words.plain(name) in words.DATE | words.YEAR
                may_repeat = named or bool((numbers > 1e8).all())
                for dates in (dates_from_numbers(numbers), *packed_dates(numbers).values()):
                    if (
                        len(dates)
                        and np.isnat(dates).mean() < 0.1
                        and (sure or _runs_like_dates(dates, may_repeat))
                    ):
                        return column
        return None

    def _numbers(self, column: int, rows: Ints) -> Floats:
        return read_numerals(self._grid.cells(column, rows)).values

    def _named(self, vocabulary: frozenset[str]) -> int | None:
        return next((i for i, name in enumerate(self._names) if words.plain(name) in vocabulary), None)

    def _from_parts(self) -> Timeline | None:
        """Year and month, and perhaps day, in columns of their own."""
        month_column = self._month_column()
        year_column = None if month_column is None else self._year_column(month_column)
        if month_column is None or year_column is None or year_column == month_column:
            return None
        years = self._numbers(year_column, self._body)
        # A year is often written once, beside its first month.
        parts = {year_column: years[last_known(~np.isnan(years))], month_column: self._months(month_column)}
        day_columns = (i for i, name in enumerate(self._names) if words.plain(name) in words.DAY)
        for column in day_columns:
            if len(parts) == 2 and self._counts[Content.NUMBER][column]:
                parts[column] = self._numbers(column, self._body)
        year, month, *day = (np.nan_to_num(part).clip(0, 9999).astype(np.int64) for part in parts.values())
        dates = calendar(year, month, day[0] if day else 1)
        if np.isnat(dates).all():
            return None
        return self._with_times(Timeline(tuple(parts), DateReading(dates)))

    def _month_column(self) -> int | None:
        for column in np.flatnonzero(self._counts[Content.TEXT] > len(self._sample) / 2).tolist():
            labels = [self._grid.text(row, column) for row in self._sample[:24]]
            if sum(month_named(label) is not None for label in labels) > len(labels) / 2:
                return column
        month = self._named(words.MONTH)
        return self._named(words.QUARTER) if month is None else month

    def _year_column(self, month_column: int) -> int | None:
        if (named := self._named(words.YEAR)) is not None:
            return named
        for column in (month_column - 1, month_column + 1):
            if 0 <= column < self._grid.width and self._counts[Content.NUMBER][column]:
                years = self._numbers(column, self._sample)
                years = years[~np.isnan(years)]
                if len(years) and np.isin(years, np.arange(1800, 2101)).all() and np.ptp(years) < len(years):
                    return column
        return None

    def _months(self, column: int) -> Floats:
        cells = self._grid.cells(column, self._body)
        quarterly = words.plain(self._names[column]) in words.QUARTER
        labels, codes = np.unique(cells.text, return_inverse=True)
        texts = (label.decode(errors="replace") for label in labels)
        named = [month_named(text) or month_named(msg("Q {text}", text=text)) or np.nan for text in texts]
        numbers = read_numerals(cells).values
        return np.where(np.isnan(numbers), np.array(named)[codes], 3 * numbers - 2 if quarterly else numbers)

    def _ask_if_dates_are_unread(self) -> None:
        """Without its dates, a file that lists the newest row first would be fitted backwards."""
        if self._options.row_order:
            return
        for column in filter(self._seems_dated, range(self._grid.width)):
            first = self._grid.text(self._sample[0], column)[:40]
            raise Ambiguous(
                msg(
                    "'{name}' seems to hold dates, but they cannot be read, so the order of the rows is not known.",
                    name=self._names[column],
                ),
                "row_order",
                {
                    "oldest-first": msg("'{first}' as the oldest", first=first),
                    "newest-first": msg("'{first}' as the newest", first=first),
                },
            )

    def _seems_dated(self, column: int) -> bool:
        name, half = self._names[column], len(self._sample) / 2
        if self._counts[Content.NUMBER][column] > half and words.plain(name) in words.DATE:
            return bool(np.mean(np.diff(self._numbers(column, self._sample), prepend=-np.inf) < 0) > 0.5)
        if self._counts[Content.TEXT][column] <= half:
            return False
        first, last = (self._grid.text(row, column) for row in self._sample[[0, -1]])
        if words.mentions(name, words.DATE) and (re.search(r"\d", first) or month_named(first)):
            return True
        return first != last and all(_DATE_LIKE.search(text) for text in (first, last))


def last_known(known: Mask) -> Ints:
    """For each position, the latest one up to it that is known."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))


def _may_be_dates(name: str, place: int) -> bool:
    return place < _LEADING and not words.names_identifier(name)


def _ticks_like_a_clock(seconds: Ints, same_day: Mask) -> bool:
    """Within each day by one step of some minutes, which IDs and prices do not."""
    steps = np.abs(np.diff(seconds))[same_day]
    step = np.median(steps)
    return bool(
        step % 60 == 0 and 0 < step <= 14_400 and np.mean(steps == step) > 0.8 and (seconds % 3600).any()
    )


def _runs_like_dates(dates: Dates, may_repeat: bool) -> bool:
    """Stacked series repeat their dates, but so does an ID, which is why that needs other evidence."""
    days = np.abs(np.diff(dates[~np.isnat(dates)]).astype(np.int64)) / DAY
    days = days[days > 0] if may_repeat else days
    turns = backward_steps(dates) / max(len(days), 1)
    if len(days) < 4 or turns > (0.1 if may_repeat else 0.01) or np.mean(days == 0) > 0.2:
        return False
    return any(np.mean((days >= low) & (days <= high)) > 0.5 for low, high in _CALENDAR_STEPS)
