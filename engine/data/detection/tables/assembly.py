"""From a grid of cells to a dataset: its regions are found, read one by one, and merged."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.data.cells import words
from engine.data.cells.contents import Content, text_content
from engine.data.cells.grid import Grid
from engine.data.dataset import Dataset, name_rows
from engine.data.detection.numbers.column import read_numerals
from engine.data.detection.roles import with_bar_note
from engine.data.detection.tables.body import Advance, Body
from engine.data.detection.tables.crosstab import unpivot
from engine.data.detection.tables.headers import column_labels, title_above
from engine.data.detection.tables.layout import Layout, NoTable, Survey, find_layout
from engine.data.detection.tables.merging import Part, side_by_side, with_table_below
from engine.data.detection.tables.regions import (
    Gap,
    LeftOut,
    find_gaps,
    off_the_timeline,
    stray_foot,
    tables_across,
    tables_down,
    unproven_joins,
)
from engine.data.options import EACH_GROUP, NO_GROUPS, ReadOptions
from engine.data.readers.delimited import text_grid
from engine.message import msg
from engine.report import InputError, Note

_SHORTEST_TABLE = 5
"""Rows. Fewer are not worth offering as a table to read."""
_TURNED = Note(
    msg(
        "The periods ran across the columns, so the table is turned, and any yearly totals are left "
        "out. Row numbers and letters are those of the turned table."
    )
)


def read_table(grid: Grid, name: str, options: ReadOptions, advance: Advance) -> Dataset:
    survey = _unpacked(Survey(grid), options)
    turned = unpivot(survey, options)
    if turned is None:
        dataset = _read_down(survey, name, options, advance)
    else:
        plain = ReadOptions(decimal=options.decimal, header_row=1, missing=options.missing)
        dataset = _read_down(Survey(turned), name, plain, advance)
        understood = replace(dataset.understood, header_row=None, date_column=None, turned=True)
        dataset = replace(dataset, notes=(_TURNED, *dataset.notes), understood=understood)
    if options.group not in (None, NO_GROUPS, EACH_GROUP) and not dataset.understood.groups:
        raise InputError(
            msg(
                "{name} has no stacked series called '{group}'. Leave out --group.",
                name=name,
                group=options.group,
            )
        )
    return replace(dataset, columns=with_bar_note(dataset))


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


def _read_down(survey: Survey, name: str, options: ReadOptions, advance: Advance) -> Dataset:
    """The first table, with whatever carries it on underneath."""
    layout = find_layout(survey, options.header_row)
    gaps = find_gaps(survey, layout)
    first, *others = tables_down(survey, layout, gaps)
    dataset = _read_across(first, gaps, name, options, advance)
    found = dataset.understood
    settled = replace(options, header_row=None, date_order=found.date_order, decimal=found.decimal)
    for region in others:
        try:
            below = _read_across(region, gaps, name, settled, lambda _: advance(1.0))
        except InputError:
            below = None
        joined = None if below is None else with_table_below(dataset, below)
        header = below.understood.header_row if below and len(below) >= _SHORTEST_TABLE else None
        rows = region.rows[region.values.any(axis=1)]
        if joined or len(rows):
            dataset = joined or _leaving_out(dataset, [LeftOut(rows, header and header - 1)])
    return _with_notes(dataset, _passed_over(layout) if others else [])


def _read_across(
    survey: Survey, gaps: list[Gap], name: str, options: ReadOptions, advance: Advance
) -> Dataset:
    """The tables side by side. A column of dates that the user names dates them all."""
    layout = find_layout(survey, options.header_row)
    labels, _ = column_labels(survey, layout.header_rows)
    regions = [survey] if options.date_column else tables_across(survey, labels)
    if len(regions) > 1:
        with suppress(NoTable):
            tables = [_read_region(region, gaps, name, options, advance) for region in regions]
            if all(table.dates is not None and not table.stacked for table in tables):
                rows = ((table.understood.header_row or table.rows.min()) - 1 for table in tables)
                return side_by_side([*map(Part, tables, map(title_above, regions, rows))])
    return _read_region(survey, gaps, name, options, advance)


def _read_region(
    survey: Survey, gaps: list[Gap], name: str, options: ReadOptions, advance: Advance
) -> Dataset:
    layout = find_layout(survey, options.header_row)
    labels, header_row = column_labels(survey, layout.header_rows)
    if header_row is not None:
        labels = _aligned(survey, layout, header_row, labels)
    body = Body(survey, layout.body, labels, options, advance)
    if body.timeline:
        left_out = off_the_timeline(body.rows, gaps, body.timeline.reading.dates, stacked=bool(body.keys))
    else:
        left_out = stray_foot(survey, body.rows)
    if left_out:
        # Read again, so that they have no say in the decimal mark or the order of day and month.
        rows = np.setdiff1d(body.rows, np.concatenate([each.rows for each in left_out]))
        upper = Survey(survey.grid, range(survey.span.start, rows[-1] + 1), survey.columns)
        body = Body(upper, rows, labels, options, lambda _: advance(1.0))
    dataset = body.dataset(name, None if header_row is None else header_row + 1)
    joins = [] if body.timeline else unproven_joins(body.rows, gaps)
    return _with_notes(_leaving_out(dataset, left_out), _passed_over(layout) + joins)


def _passed_over(layout: Layout) -> list[Note]:
    rows = layout.passed_over + 1
    return (
        [Note(msg("Left out above the table: {rows}.", rows=name_rows(rows)), "warning")] if len(rows) else []
    )


def _with_notes(dataset: Dataset, notes: list[Note]) -> Dataset:
    return replace(dataset, notes=tuple(dict.fromkeys((*notes, *dataset.notes))))


def _leaving_out(dataset: Dataset, left_out: list[LeftOut]) -> Dataset:
    headers = (*dataset.understood.other_headers, *(e.header + 1 for e in left_out if e.header is not None))
    notes = (*dataset.notes, *(each.note for each in left_out))
    return replace(dataset, notes=notes, understood=replace(dataset.understood, other_headers=headers))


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
    has_row_names = text_content(leading) == Content.DATE or re.fullmatch(r"[01]|\d{6}|\d{8}", leading)
    first_is_named = words.mentions(labels[0], words.DATE | words.COUNTER)
    if (
        grid.separator == " "
        and named + 1 == grid.lengths[spilt].max()
        and has_row_names
        and not first_is_named
    ):
        return ["", *labels[:-1]]  # R writes no name over its row names.
    raise InputError(
        msg(
            "There are more values than column names in {rows}: a number such as 14,250 may be cut in "
            "two. Save the file with semicolons or as .xlsx, name every column, or give --separator.",
            rows=name_rows(spilt + 1),
        )
    )
