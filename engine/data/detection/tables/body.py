"""The rows of one table, under its names, as a dataset."""

import unicodedata
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.data.cells.contents import Content
from engine.data.cells.grid import Grid
from engine.data.dataset import Column, Dataset, TextColumn, Understood, column_index, column_letter
from engine.data.detection.numbers.column import read_numerals
from engine.data.detection.numbers.decimal_marks import Draft, finish, marks_proved
from engine.data.detection.numbers.missing_codes import without_codes
from engine.data.detection.tables.headers import unique_names
from engine.data.detection.tables.layout import NoTable, Survey
from engine.data.detection.tables.rows import dated_rows, oldest_first, undated_rows
from engine.data.detection.tables.stacks import find_keys, renaming_notes, unstacked
from engine.data.detection.tables.timeline import Timeline, TimelineFinder
from engine.data.options import ReadOptions
from engine.message import msg
from engine.report import Ints, Note

MOST_LABELLED_ROWS, MOST_LEVELS = 50_000, 2000

Advance = Callable[[float], None]
"""Is told the share of the work done."""


class Body:
    """What the cells say, before any row is left out."""

    def __init__(
        self, survey: Survey, rows: Ints, labels: list[str], options: ReadOptions, advance: Advance
    ) -> None:
        self.rows, self._survey, self._options = rows, survey, options
        self._names = names = unique_names(labels)
        self.timeline = TimelineFinder(survey, rows, names, options).find()
        self._drafts, self._texts = _draft_columns(survey, rows, labels, names, self.timeline, advance)
        dates = self.timeline.reading.dates if self.timeline else None
        self.keys = find_keys(survey, rows, names, self._drafts, dates, options.group)

    def dataset(self, name: str, header_row: int | None) -> Dataset:
        survey, timeline, options = self._survey, self.timeline, self._options
        kept, notes = self._observations()
        proved = marks_proved(self._drafts)
        columns = (
            _warn_of_other_dates(
                finish(draft, kept, options.decimal, proved), draft, survey, self._names, timeline
            )
            for draft in self._drafts
        )
        understood = Understood(
            header_row=header_row,
            date_column="+".join(map(column_letter, timeline.columns)) if timeline else None,
            date_order=timeline.reading.order if timeline else None,
            decimal=options.decimal or max(proved, key=proved.__getitem__, default=None),
            separator=survey.grid.separator,
        )
        table = Dataset(
            name,
            tuple(columns),
            rows=self.rows[kept] + 1,
            dates=timeline.reading.dates[kept] if timeline else None,
            date_name=" + ".join(self._names[column] for column in timeline.columns) if timeline else None,
            notes=tuple(notes),
            understood=understood,
            text_columns=tuple(_with_levels(text, survey.grid, self.rows[kept]) for text in self._texts),
        )
        if self.keys:
            return unstacked(table, self.keys, kept, options.group, self._in_order)
        return self._in_order(replace(table, notes=(*table.notes, *renaming_notes(table))))

    def _observations(self) -> tuple[Ints, list[Note]]:
        grid, timeline = self._survey.grid, self.timeline
        has_numbers = np.logical_or.reduce([draft.numerals.filled for draft in self._drafts])
        if timeline is None:
            before = list(range(min(self._drafts[-1].index, 5)))
            return undated_rows(grid, self.rows, has_numbers, before, single=grid.width == 1)
        kept, notes = dated_rows(grid, self.rows, timeline.columns[-1], timeline.reading.dates, has_numbers)
        return kept, [*timeline.reading.notes, *notes]

    def _in_order(self, table: Dataset) -> Dataset:
        """Oldest first, and then without codes for no value, which show best beside their neighbours."""
        order, newest_first, notes = oldest_first(table.rows, table.dates, self._options.row_order)
        table = replace(
            table.take(order) if notes else table,
            notes=(*table.notes, *notes),
            understood=replace(table.understood, newest_first=newest_first),
        )
        return without_codes(table, self._options.missing)


def _draft_columns(
    survey: Survey,
    body: Ints,
    labels: list[str],
    names: list[str],
    timeline: Timeline | None,
    advance: Advance,
) -> tuple[list[Draft], list[TextColumn]]:
    grid, drafts, texts = survey.grid, [], []
    numbers = survey.count(Content.NUMBER, body[0])
    others = np.sum([survey.count(c, body[0]) for c in (Content.TEXT, Content.DATE, Content.TIME)], axis=0)
    unread = (survey.contents > Content.MISSING) & (survey.contents != Content.NUMBER)
    unread[survey.rows < body[0]] = False
    for column in survey.columns:
        advance((column + 1) / (grid.width + 1))
        if timeline and column in timeline.columns:
            continue
        if numbers[column] >= others[column]:
            numerals = read_numerals(grid.cells(column, body))
            # A few cells under no name are a calculation at the side of the table.
            if numerals.filled.sum() > (0 if labels[column] else min(20, numbers.max() / 3)):
                drafts.append(Draft(column, names[column], numerals, grid, body))
        elif labels[column]:
            example = grid.text(survey.rows[unread[:, column].argmax()], column)[:40]
            texts.append(TextColumn(names[column], column_letter(column), example))
    if not drafts:
        raise NoTable
    return drafts, texts


def _with_levels(column: TextColumn, grid: Grid, rows: Ints) -> TextColumn:
    if len(rows) > MOST_LABELLED_ROWS:
        return column
    index, levels = column_index(column.letter), dict[str, int]()
    texts = (
        unicodedata.normalize("NFC", " ".join(grid.text(row, index).split()))[:60] for row in rows.tolist()
    )
    codes = np.array([levels.setdefault(text, len(levels)) for text in texts], dtype=np.int64)
    return replace(column, levels=tuple(levels), codes=codes) if len(levels) <= MOST_LEVELS else column


def _warn_of_other_dates(
    column: Column, draft: Draft, survey: Survey, names: list[str], timeline: Timeline | None
) -> Column:
    """For a second column of dates that was not taken for another table's, or that the user overruled."""
    if timeline is None:
        return column
    used, grid = timeline.columns[0], survey.grid
    nearer = np.flatnonzero(survey.date_columns[: draft.index])
    if not len(nearer) or nearer[-1] == used or nearer[-1] == used + 1:
        return column
    rows = survey.rows[survey.values[:, draft.index]]
    if all(grid.value(row, used) == grid.value(row, nearer[-1]) for row in rows[1:]):
        return column
    text = msg(
        "'{column}' is dated by column {letter}, though '{name}' beside it has other dates. To use "
        "those, give --date-column {letter2}.",
        column=column.name,
        letter=column_letter(used),
        name=names[nearer[-1]],
        letter2=column_letter(nearer[-1]),
    )
    return column.noting(Note(text, "warning"))
