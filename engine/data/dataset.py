"""A table as it was understood: columns of numbers, oldest row first."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.data.options import Ambiguous, DateOrder, DecimalMark
from engine.message import msg, plural
from engine.report import Floats, InputError, Ints, Note, listing, suggestion

Dates: TypeAlias = NDArray[np.datetime64]
Mask: TypeAlias = NDArray[np.bool_]
DAY = 86_400
"""In seconds, which is the unit of a dataset's dates."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    letter: str
    values: Floats
    """NaN where a value is missing."""
    notes: tuple[Note, ...] = ()
    """Findings that matter only to someone who uses this column."""
    doubt: Ambiguous | None = None
    """What must be settled before the column is used. Until then its values are all NaN."""

    def noting(self, note: Note) -> "Column":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True, eq=False)
class TextColumn:
    """A column that holds no numbers, remembered so that asking for it gets a useful answer."""

    name: str
    letter: str
    example: str
    levels: tuple[str, ...] = ()
    codes: Ints | None = None
    """Each row's place in `levels`. Only a small table with few different texts has them."""


@dataclass(frozen=True)
class Understood:
    """The guesses behind a dataset. None where the file gave no occasion to guess."""

    header_row: int | None = None
    date_column: str | None = None
    """Its letter; several, joined by '+', when the date is spread over columns."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    separator: str | None = None
    encoding: str | None = None
    newest_first: bool = False
    turned: bool = False
    """The periods ran across the columns, so rows and letters are those of the turned table."""
    other_headers: tuple[int, ...] = ()
    """The header rows of tables underneath that were left out."""
    missing: str | None = None
    """The numbers taken for no value, as the option gives them."""
    groups: tuple[str, ...] = ()
    """The series that the file has stacked one on another."""
    group: str | None = None


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    columns: tuple[Column, ...]
    rows: Ints
    """Row numbers as in the user's file, or as in the sheet once rows have been added, deleted or moved there."""
    dates: Dates | None = None
    date_name: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    understood: Understood = Understood()
    text_columns: tuple[TextColumn, ...] = ()
    stacked: Ambiguous | None = None
    """Asks which series is wanted, while the rows hold several. Until then they are only a table."""
    file_rows: Ints | None = None
    """Once `rows` are the sheet's: each one's number in the file, or 0 if it was added."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def rows_in_file(self) -> Ints:
        return self.rows if self.file_rows is None else self.file_rows

    @property
    def first_number(self) -> int:
        """Of the sheet's first row. So a file that has its oldest row first, and none left out, keeps its numbers."""
        return header + 1 if (header := self.understood.header_row) else int(self.rows.min(initial=2))

    def require_one_series(self) -> None:
        if self.stacked:
            raise self.stacked.afresh()

    def take(self, positions: Ints) -> "Dataset":
        """Those rows, in that order."""
        texts = (t if t.codes is None else replace(t, codes=t.codes[positions]) for t in self.text_columns)
        return replace(
            self,
            columns=tuple(replace(column, values=column.values[positions]) for column in self.columns),
            rows=self.rows[positions],
            file_rows=None if self.file_rows is None else self.file_rows[positions],
            dates=None if self.dates is None else self.dates[positions],
            text_columns=tuple(texts),
        )

    def column(self, name_or_letter: str) -> Column:
        """The column, if it can be used. Raises Ambiguous while its decimal mark is unsettled."""
        every: tuple[Column | TextColumn, ...] = (*self.columns, *self.text_columns)
        found = find_column(every, name_or_letter)
        if isinstance(found, Column):
            if found.doubt:
                raise found.doubt.afresh()
            return found
        names = [column.name for column in self.columns]
        known = msg(
            "The columns of numbers are {names}", names=listing((f"'{name}'" for name in names), most=50)
        )
        if found:
            raise InputError(
                msg(
                    "Column '{name}' holds text such as '{example}'. {known}.",
                    name=found.name,
                    example=found.example,
                    known=known,
                )
            )
        raise InputError(
            msg(
                "{name} has no column of numbers called '{name_or_letter}'. {known}.{suggestion}",
                name=self.name,
                name_or_letter=name_or_letter,
                known=known,
                suggestion=suggestion(name_or_letter, names),
            )
        )

    def labels(self, name_or_letter: str) -> tuple[str, NDArray[np.str_]]:
        """Any column's name, and its cells as the names of groups. An empty one is missing."""
        every: tuple[Column | TextColumn, ...] = (*self.columns, *self.text_columns)
        found = find_column(every, name_or_letter)
        if self.dates is not None and self.date_name == name_or_letter:
            return name_or_letter, np.array([*map(iso_date, self.dates)])
        if found is None:
            names = [column.name for column in every]
            raise InputError(
                msg(
                    "{name} has no column '{name_or_letter}'. It has {names}.",
                    name=self.name,
                    name_or_letter=name_or_letter,
                    names=listing(map(repr, names), most=50),
                )
            )
        if isinstance(found, Column):
            values = self.column(name_or_letter).values
            return found.name, np.array([f"{value:.15g}" if np.isfinite(value) else "" for value in values])
        if found.codes is None:
            raise InputError(
                msg(
                    "'{name}' cannot name groups: it is too long or too varied, or was resampled.",
                    name=found.name,
                )
            )
        return found.name, np.array(found.levels)[found.codes]

    def with_values(self, column_name: str, positions: ArrayLike, values: ArrayLike) -> "Dataset":
        """A copy with some cells of one column changed. The other columns are shared."""
        old = self.column(column_name)
        edited = old.values.copy()
        edited[np.asarray(positions, dtype=np.int64)] = values
        new = replace(old, values=edited)
        return replace(self, columns=tuple(new if column is old else column for column in self.columns))

    def by_row(self, positions: Ints, columns: Mapping[str, Floats]) -> dict[str, NDArray[Any]]:
        """Columns that have values at `positions`, as a table with a line for every row."""
        table: dict[str, NDArray[Any]] = (
            {msg("row"): self.rows} if self.dates is None else {msg("date"): self.dates}
        )
        for name, values in columns.items():
            table[name] = np.full(len(self), np.nan)
            table[name][positions] = values
        return table

    def name_rows(self, positions: Ints) -> str:
        """'rows 7 (2020-01-08) and 9 (2020-01-10)', for a message."""
        return name_rows(self.rows[positions], None if self.dates is None else self.dates[positions])


Named = TypeVar("Named", bound=Column | TextColumn)


def find_column(columns: Iterable[Named], name_or_letter: str) -> Named | None:
    """A name wins over a letter, and an exact name over one that differs in case or spacing."""
    columns = tuple(columns)
    wanted = " ".join(name_or_letter.split()).casefold()
    matches = (
        [column for column in columns if column.name == name_or_letter]
        or [column for column in columns if column.name.casefold() == wanted]
        or [column for column in columns if column.letter.casefold() == wanted]
    )
    return matches[0] if matches else None


def name_rows(rows: Ints, dates: Dates | None = None) -> str:
    places: Iterable[object] = rows
    if dates is not None:
        places = (
            msg("{row} ({date})", row=row, date=iso_date(date)) for row, date in zip(rows, dates, strict=True)
        )
    return plural("row {rows}", "rows {rows}", count=len(rows), rows=listing(places, len(rows)))


def iso_date(date: np.datetime64) -> str:
    """With the time of day only when there is one."""
    return str(np.datetime_as_string(date, unit="s")).removesuffix("T00:00:00")


def column_letter(index: int) -> str:
    """0 is A and 26 is AA."""
    head, last = divmod(index, 26)
    return (column_letter(head - 1) if head else "") + chr(ord("A") + last)


def column_index(letter: str) -> int:
    index = 0
    for character in letter:
        index = index * 26 + ord(character) - ord("A") + 1
    return index - 1
