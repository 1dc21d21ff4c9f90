"""From a grid of cells to a dataset."""

import unicodedata
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.data import words
from engine.data.columns import Draft, finish, marks_proved
from engine.data.contents import Content, text_content
from engine.data.crosstab import turn
from engine.data.dataset import (
    Column,
    Dataset,
    TextColumn,
    Understood,
    column_index,
    column_letter,
    name_rows,
)
from engine.data.delimited import text_grid
from engine.data.grid import Grid
from engine.data.headers import column_labels, unique_names
from engine.data.layout import Layout, NoTable, Survey, find_layout
from engine.data.number_column import read_numerals
from engine.data.options import ReadOptions
from engine.data.rows import dated_rows, oldest_first, undated_rows
from engine.data.timeline import Timeline, TimelineFinder
from engine.report import InputError, Ints, Note

MOST_LABELLED_ROWS, MOST_LEVELS = 50_000, 2000
_TURNED = Note(
    "The periods ran across the columns, so the table is turned, and any yearly totals are left out. "
    "Row numbers and letters are those of the turned table."
)


def read_table(grid: Grid, name: str, options: ReadOptions, advance: Callable[[float], None]) -> Dataset:
    """`advance` is told the share of the work done."""
    survey = _unpacked(Survey(grid), options)
    turned = turn(survey, options)
    if turned is None:
        return _read_upright(survey, name, options, advance)
    dataset = _read_upright(Survey(turned), name, ReadOptions(decimal=options.decimal, header_row=1), advance)
    understood = replace(dataset.understood, header_row=None, date_column=None, turned=True)
    return replace(dataset, notes=(_TURNED, *dataset.notes), understood=understood)


def _unpacked(survey: Survey, options: ReadOptions) -> Survey:
    """Excel puts each whole line of a CSV from another country into column A, and saves it that way."""
    grid = survey.grid
    if not grid.width or survey.values.any(axis=1).sum() > survey.texts[:, 0].sum() / 2:
        return survey
    if survey.contents[:, 1:].any(axis=1).mean() > 0.5 or survey.texts[:, 0].sum() < 2:
        return survey
    lines = "\n".join(str(grid.value(row, 0)).replace("\n", " ") for row in range(grid.height))
    inner = text_grid(lines.encode(errors="replace"), options.separator)
    return Survey(inner) if inner.separator not in ("", " ") else survey


def _read_upright(
    survey: Survey, name: str, options: ReadOptions, advance: Callable[[float], None]
) -> Dataset:
    grid, layout = survey.grid, find_layout(survey, options.header_row)
    body = layout.body
    labels, header_row = column_labels(survey, layout.header_rows)
    if header_row is not None:
        labels = _aligned(survey, layout, header_row, labels)
    names = unique_names(labels)
    timeline = TimelineFinder(survey, body, names, options).find()
    drafts, texts = _draft_columns(survey, body, labels, names, timeline, advance)
    kept, newest_first, notes = _choose_rows(survey, body, drafts, timeline, options)
    proved = marks_proved(drafts)
    columns = [finish(draft, kept, options.decimal, proved) for draft in drafts]
    if len(layout.passed_over):
        notes.insert(0, Note(f"Left out above the table: {name_rows(layout.passed_over + 1)}.", "warning"))
    understood = Understood(
        header_row=None if header_row is None else header_row + 1,
        date_column="+".join(map(column_letter, timeline.columns)) if timeline else None,
        date_order=timeline.reading.order if timeline else None,
        decimal=options.decimal or max(proved, key=proved.__getitem__, default=None),
        separator=grid.separator,
        newest_first=newest_first,
    )
    return Dataset(
        name,
        tuple(
            _warn_of_other_dates(c, d, survey, names, timeline) for c, d in zip(columns, drafts, strict=True)
        ),
        rows=body[kept] + 1,
        dates=timeline.reading.dates[kept] if timeline else None,
        date_name=" + ".join(names[column] for column in timeline.columns) if timeline else None,
        notes=tuple(notes),
        understood=understood,
        text_columns=tuple(_with_levels(text, grid, body[kept]) for text in texts),
    )


def _with_levels(column: TextColumn, grid: Grid, rows: Ints) -> TextColumn:
    if len(rows) > MOST_LABELLED_ROWS:
        return column
    index, levels = column_index(column.letter), dict[str, int]()
    texts = (
        unicodedata.normalize("NFC", " ".join(grid.text(row, index).split()))[:60] for row in rows.tolist()
    )
    codes = np.array([levels.setdefault(text, len(levels)) for text in texts], dtype=np.int64)
    return replace(column, levels=tuple(levels), codes=codes) if len(levels) <= MOST_LEVELS else column


def _aligned(survey: Survey, layout: Layout, header_row: int, labels: list[str]) -> list[str]:
    """Checks that the rows of a text file have no more numbers than the header has names."""
    grid, named = survey.grid, int(survey.grid.lengths[header_row])
    if grid.separator not in (",", " ") or named == grid.width:
        return labels
    overlong = layout.body[grid.lengths[layout.body] > named]
    spilt = overlong[read_numerals(grid.cells(named, overlong)).filled]
    if not len(spilt):
        return labels
    leading = grid.text(spilt[0], 0)
    has_row_names = text_content(leading) == Content.DATE or leading in ("0", "1")
    first_is_named = words.mentions(labels[0], words.DATE | words.COUNTER)
    if grid.separator == " " and named + 1 == grid.width and has_row_names and not first_is_named:
        return ["", *labels[:-1]]  # R writes no name over its row names.
    raise InputError(
        f"There are more values than column names in {name_rows(spilt + 1)}: a number such as 14,250 may be "
        "cut in two. Save the file with semicolons or as .xlsx, name every column, or give --separator."
    )


def _draft_columns(
    survey: Survey,
    body: Ints,
    labels: list[str],
    names: list[str],
    timeline: Timeline | None,
    advance: Callable[[float], None],
) -> tuple[list[Draft], list[TextColumn]]:
    grid, drafts, texts = survey.grid, [], []
    numbers = survey.count(Content.NUMBER, body[0])
    others = np.sum([survey.count(c, body[0]) for c in (Content.TEXT, Content.DATE, Content.TIME)], axis=0)
    unread = (survey.contents > Content.MISSING) & (survey.contents != Content.NUMBER)
    unread[survey.rows < body[0]] = False
    for column in range(grid.width):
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


def _choose_rows(
    survey: Survey, body: Ints, drafts: list[Draft], timeline: Timeline | None, options: ReadOptions
) -> tuple[Ints, bool, list[Note]]:
    grid = survey.grid
    has_numbers = np.logical_or.reduce([draft.numerals.filled for draft in drafts])
    if timeline:
        dates = timeline.reading.dates
        label_column = timeline.columns[-1] if len(timeline.columns) > 1 else timeline.columns[0]
        kept, notes = dated_rows(grid, body, label_column, dates, has_numbers)
        notes = [*timeline.reading.notes, *notes]
    else:
        before = list(range(min(drafts[-1].index, 5)))
        kept, notes = undated_rows(grid, body, has_numbers, before, single=grid.width == 1)
    order, newest_first, more = oldest_first(
        body[kept] + 1, dates[kept] if timeline else None, options.row_order
    )
    return kept[order], newest_first, notes + more


def _warn_of_other_dates(
    column: Column, draft: Draft, survey: Survey, names: list[str], timeline: Timeline | None
) -> Column:
    """Tables side by side each have their own dates, and only one column of dates is used."""
    if timeline is None:
        return column
    used, grid = timeline.columns[0], survey.grid
    nearer = np.flatnonzero(survey.date_columns[: draft.index])
    if not len(nearer) or nearer[-1] == used or nearer[-1] == used + 1:
        return column
    rows = survey.rows[survey.values[:, draft.index]]
    if all(grid.value(row, used) == grid.value(row, nearer[-1]) for row in rows[1:]):
        return column
    text = (
        f"'{column.name}' is dated by column {column_letter(used)}, though '{names[nearer[-1]]}' beside it "
        f"has other dates. To use those, give --date-column {column_letter(nearer[-1])}."
    )
    return replace(column, notes=(*column.notes, Note(text, "warning")))
