"""Tables with periods across the columns, as statistics offices publish them, turned to run down."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from engine.data.contents import Content
from engine.data.date_column import read_dates
from engine.data.date_spelling import month_named
from engine.data.grid import Grid, ListGrid
from engine.data.headers import fill_forward
from engine.data.layout import Survey
from engine.data.limits import MOST_COLUMNS
from engine.data.options import ReadOptions
from engine.report import InputError

_DEEPEST_HEADER = 30


@dataclass(frozen=True)
class _Edge:
    """What a row's or a column's labels say about its cells."""

    label: str = ""
    year: int | None = None
    month: int | None = None
    date: datetime.datetime | None = None


def turn(survey: Survey, options: ReadOptions) -> Grid | None:
    """One row for each period and one column for each series, or None for an ordinary table."""
    grid = survey.grid
    dates_run_down = (survey.date_columns & (survey.count(Content.DATE) > 1)).any()
    if options.date_column or dates_run_down or grid.height > MOST_COLUMNS:
        return None
    rows = range(min(grid.height - 1, _DEEPEST_HEADER))
    if options.header_row is not None:
        rows = rows[max(options.header_row - 1, 0) : options.header_row]
    for find in (_months_across, _dates_across, _years_across):
        for row in rows:
            if across := find(survey, row, options):
                return _unfold(grid, across, _down(grid, row, across), row)
    return None


def _labels(grid: Grid, row: int) -> list[str]:
    return [grid.text(row, column) for column in range(grid.width)]


def _year(label: str) -> int | None:
    found = re.fullmatch(r"(?:tahun |year )?((?:19|20)\d\d)(?:\.0)? ?(?:\*+\)?|\[YR\d+\])?", label, re.I)
    return int(found[1]) if found else None


def _months_across(survey: Survey, row: int, options: ReadOptions) -> dict[int, _Edge]:
    if survey.texts[row].sum() < 3:
        return {}
    labels = _labels(survey.grid, row)
    months = {column: month for column, label in enumerate(labels) if (month := month_named(label))}
    steps = np.diff(list(months.values())) % 12
    # Q1, Q2 and Q3 may as well be the names of three series, so quarters need a year to count.
    if len(months) < 3 or np.isin(steps, (1, 3, 11)).mean() < 0.6:
        return {}
    above = [_labels(survey.grid, upper) for upper in range(row)]
    years, groups = _years_above(above, list(months)), _groups_above(above, list(months))
    if not any(years.values()) and not (steps == 1).any() and not _year(survey.grid.text(row + 1, 0)):
        return {}
    return {column: _Edge(groups[column], years[column], month) for column, month in months.items()}


def _years_above(above: list[list[str]], columns: list[int]) -> dict[int, int | None]:
    for labels in reversed(above):
        filled = fill_forward(labels)
        if all(_year(filled[column]) for column in columns):
            return {column: _year(filled[column]) for column in columns}
    in_titles = {year for labels in above for year in re.findall(r"\b(?:19|20)\d\d\b", " ".join(labels))}
    return dict.fromkeys(columns, int(in_titles.pop()) if len(in_titles) == 1 else None)


def _groups_above(above: list[list[str]], columns: list[int]) -> dict[int, str]:
    """Labels such as 'Departures' and 'Arrivals', each over its own run of periods."""
    levels = [fill_forward([""] * columns[0] + labels[columns[0] :]) for labels in above]
    levels = [level for level in levels if level[columns[0]] and not _year(level[columns[0]])]
    levels = [level for level in levels if len({level[column] for column in columns}) > 1]
    return {column: " ".join(level[column] for level in levels) for column in columns}


def _dates_across(survey: Survey, row: int, options: ReadOptions) -> dict[int, _Edge]:
    columns = np.flatnonzero(survey.contents[row] == Content.DATE).tolist()
    if len(columns) < 3 or 2 * len(columns) < survey.main_columns.sum():
        return {}
    header = ListGrid([[survey.grid.value(row, column)] for column in columns])
    dates = read_dates(header.cells(0, np.arange(len(columns))), f"row {row + 1}", options.date_order).dates
    if np.isnat(dates).any():
        label = header.text(int(np.isnat(dates).argmax()), 0)
        raise InputError(f"'{label}' in row {row + 1} is not a date. Correct the cell.")
    groups = _groups_above([_labels(survey.grid, upper) for upper in range(row)], columns)
    return {
        column: _Edge(groups[column], date=date.item()) for column, date in zip(columns, dates, strict=True)
    }


def _years_across(survey: Survey, row: int, options: ReadOptions) -> dict[int, _Edge]:
    if survey.values[row].sum() + survey.texts[row].sum() < 3 or (survey.values[:row].sum(axis=1) > 1).any():
        return {}
    labels = _labels(survey.grid, row)
    years = {column: year for column, label in enumerate(labels) if (year := _year(label))}
    if len(years) < 2 or min(years) == 0 or np.mean(np.abs(np.diff(list(years.values()))) == 1) < 0.6:
        return {}
    others = [column for column in np.flatnonzero(survey.values[row]) if column not in years]
    if others or (len(years) < 3 and not month_named(survey.grid.text(row + 1, min(years) - 1))):
        return {}
    groups = _groups_above([_labels(survey.grid, upper) for upper in range(row)], list(years))
    return {column: _Edge(groups[column], year) for column, year in years.items()}


def _down(grid: Grid, header: int, across: dict[int, _Edge]) -> dict[int, _Edge]:
    """Rows are named series, or the years of the months above, or the months of the years above."""
    rows = [row for row in range(header + 1, grid.height) if any(grid.text(row, c) for c in across)]
    stubs = {row: [grid.text(row, column) for column in range(min(across))] for row in rows}
    top = next(iter(across.values()))
    if top.month or top.year:
        part = _year if top.month else month_named
        found = {row: next(filter(None, map(part, stub)), None) for row, stub in stubs.items()}
        if sum(map(bool, found.values())) > len(rows) / 3:
            return {
                row: _Edge(
                    " ".join(label for label in stubs[row] if not part(label) and not label.isdigit()),
                    *((value, None) if top.month else (None, value)),
                )
                for row, value in found.items()
                if value
            }
    worded = {row: [label for label in stub if re.search(r"[^\W\d]", label)] for row, stub in stubs.items()}
    short = {row: "".join(labels[:1]) for row, labels in worded.items()}
    distinct = len(set(short.values())) == len(short)
    return {row: _Edge(short[row] if distinct else " ".join(worded[row])) for row in rows}


def _unfold(grid: Grid, across: dict[int, _Edge], down: dict[int, _Edge], header: int) -> Grid:
    series: dict[tuple[str, int], dict[datetime.datetime, object]] = {}
    seen: Counter[tuple[str, datetime.datetime]] = Counter()
    for row, side in down.items():
        for column, top in across.items():
            date = top.date or _period(side.year or top.year, side.month or top.month, header)
            name = f"{side.label} {top.label}".strip() or "Value"
            # A name that comes twice for one period is two series.
            series.setdefault((name, seen[name, date]), {})[date] = grid.value(row, column)
            seen[name, date] += 1
    dates = sorted({date for _, date in seen})
    body = [[date, *(values.get(date, "") for values in series.values())] for date in dates]
    return ListGrid([["Period", *(name for name, _ in series)], *body], grid.separator)


def _period(year: int | None, month: int | None, header: int) -> datetime.datetime:
    if year is None:
        raise InputError(
            f"Row {header + 1} has months across the columns, but their year is not given. "
            "Type the year in the row above the first month."
        )
    return datetime.datetime(year, month or 1, 1)
