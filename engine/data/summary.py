"""Reports on data: what was understood of a file, and the realized measures made from one."""

from typing import Any

import numpy as np

from engine.data.dataset import Column, Dataset, iso_date
from engine.data.options import DATE_ORDERS, DECIMAL_MARKS, SEPARATORS
from engine.data.selection import Selection, positions_in_range, select, settle
from engine.data.transforms.realized import MEASURES
from engine.message import msg
from engine.report import Cell, Chart, InputError, Note, Report, Table, Trace

HOLDS = {"price": msg("prices"), "return": msg("returns"), "difference": msg("levels")}


def describe(dataset: Dataset, selection: Selection) -> Report:
    selection = settle(dataset, selection)
    column = dataset.column(selection.column or "")
    series = _series_fields(dataset, column, selection)
    try:
        notes = select(dataset, selection).notes
    except InputError as refusal:
        # Looking at a file is how a user finds the cell that stops a fit, so this must not stop too.
        said = (
            msg("{cause} Choose one (--group).", cause=dataset.stacked.cause)
            if dataset.stacked
            else str(refusal)
        )
        notes = (*dataset.notes, *column.notes, Note(said, "problem"))
    return Report(
        title=dataset.name,
        notes=notes,
        tables=(_series_table(selection, series), _reading_table(dataset), _columns_table(dataset)),
        fields={
            "columns": [each.name for each in dataset.columns],
            "column": column.name,
            "kind": selection.kind,
            "series": series,
        },
    )


def _series_fields(dataset: Dataset, column: Column, selection: Selection) -> dict[str, Any]:
    positions = positions_in_range(dataset, selection)
    positions = positions[np.isfinite(column.values[positions])]
    fields: dict[str, Any] = dict.fromkeys(("n", "first_date", "last_date", "first", "last", "sum"))
    fields["n"] = len(positions)
    if len(positions):
        values = column.values[positions]
        fields.update(first=float(values[0]), last=float(values[-1]), sum=float(values.sum()))
        if dataset.dates is not None:
            first, last = dataset.dates[positions[[0, -1]]]
            fields.update(first_date=iso_date(first), last_date=iso_date(last))
    return fields


def _series_table(selection: Selection, series: dict[str, Any]) -> Table:
    rows = (
        (msg("Column"), selection.column),
        (msg("Holds"), HOLDS[selection.kind or "return"]),
        (msg("Values"), series["n"]),
        (msg("First date"), series["first_date"]),
        (msg("Last date"), series["last_date"]),
        (msg("First value"), series["first"]),
        (msg("Last value"), series["last"]),
        (msg("Sum"), series["sum"]),
    )
    return Table(
        msg("The series"), (msg("Item"), msg("Value")), tuple(row for row in rows if row[1] is not None)
    )


def _reading_table(dataset: Dataset) -> Table:
    found = dataset.understood
    dates = (
        msg("{date_name} ({date_column})", date_name=dataset.date_name, date_column=found.date_column)
        if found.date_column
        else dataset.date_name
    )
    separator = None if found.separator is None else SEPARATORS.get(found.separator, found.separator)
    rows: tuple[tuple[Cell, ...], ...] = (
        (msg("Sheet"), dataset.sheet, "--sheet"),
        (msg("Encoding"), found.encoding, "--encoding"),
        (msg("Separator"), separator, "--separator"),
        (msg("Header row"), found.header_row or msg("none"), "--header-row"),
        (msg("Dates"), dates or msg("none"), "--date-column"),
        (msg("Date order"), DATE_ORDERS[found.date_order] if found.date_order else None, "--date-order"),
        (msg("Decimal mark"), DECIMAL_MARKS[found.decimal] if found.decimal else None, "--decimal"),
        (msg("Code for no value"), found.missing, "--missing"),
        (msg("Stacked series"), found.group, "--group"),
        (msg("Row order"), msg("newest first") if found.newest_first else msg("oldest first"), "--row-order"),
    )
    shown = tuple(row for row in rows if row[1] is not None)
    return Table(
        msg("How the file was read"), (msg("Item"), msg("Read as"), msg("To change it")), shown, "settings"
    )


def _columns_table(dataset: Dataset) -> Table:
    headers = (
        msg("Letter in the file"),
        msg("Name"),
        msg("Values"),
        msg("Missing"),
        msg("Lowest"),
        msg("Highest"),
    )
    return Table(msg("Columns of numbers"), headers, tuple(map(_column_row, dataset.columns)), "detail")


def _column_row(column: Column) -> tuple[Cell, ...]:
    if column.doubt:
        return (column.letter, column.name, msg("decimal mark unclear"), None, None, None)
    values = column.values[np.isfinite(column.values)]
    extremes = (float(values.min()), float(values.max())) if len(values) else (None, None)
    return (column.letter, column.name, len(values), len(column.values) - len(values), *extremes)


def realized_report(daily: Dataset) -> Report:
    assert daily.dates is not None
    values = {key: daily.column(key).values for key in MEASURES}
    rows = tuple(
        (MEASURES[key], key, float(v.mean()), float(v.min()), float(v.max())) for key, v in values.items()
    )
    traces = tuple(Trace(key, daily.dates, v) for key, v in values.items())
    return Report(
        msg("Realized measures of {name}: {count:,} days", name=daily.name, count=len(daily)),
        daily.notes,
        (
            Table(
                msg("In percent a day"),
                (msg("Measure"), msg("Column"), msg("Mean"), msg("Lowest"), msg("Highest")),
                rows,
            ),
        ),
        (Chart(msg("Realized measures"), msg("Date"), msg("Percent"), traces),),
        {"days": len(daily), "mean": {key: float(v.mean()) for key, v in values.items()}},
    )
