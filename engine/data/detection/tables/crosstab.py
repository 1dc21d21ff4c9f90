"""Tables with periods across the columns, as statistics offices publish them, turned to run down."""

import datetime
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from engine.data.cells.contents import Content, text_content
from engine.data.cells.date_spelling import month_named
from engine.data.cells.grid import Grid, ListGrid
from engine.data.detection.dates.column import read_dates
from engine.data.detection.tables.headers import fill_forward
from engine.data.detection.tables.layout import Survey
from engine.data.limits import MOST_COLUMNS
from engine.data.options import DateOrder, ReadOptions
from engine.message import msg
from engine.report import InputError

_DEEPEST_HEADER = 30
_DAY_OF_PRINTING = re.compile(r"^\D*\d+([-/.])\d\d?\1\d+[\d:T ]*\D*$")
_ENUMERATOR = re.compile(r"\(?([IVX]+|[ivx]+|[a-z]|[\d.]+)[.)]?|")


@dataclass(frozen=True)
class _Heading:
    """What a row's or a column's labels say about its cells."""

    label: str = ""
    year: int | None = None
    month: int | None = None
    day: int | None = None
    date: datetime.datetime | None = None


_Across = dict[int, _Heading]
_Finder = Callable[[Survey, int, range], _Across]
"""What a row says of each column, if it is a header of some kind. The range is of the titles above it."""


def unpivot(survey: Survey, options: ReadOptions) -> Grid | None:
    """One row for each period and one column for each series, or None for an ordinary table."""
    grid = survey.grid
    dates_run_down = (survey.date_columns & (survey.count(Content.DATE) > 1)).any()
    if options.date_column or grid.height > MOST_COLUMNS:
        return None
    rows = range(min(grid.height - 1, _DEEPEST_HEADER))
    if options.header_row is not None:
        rows = rows[max(options.header_row - 1, 0) : options.header_row]
    finders = (_months_across, _dates_across, _years_across, _numbered_across)
    for find in finders[-1:] if dates_run_down else finders:
        for row in rows:
            if across := find(survey, row, range(row)):
                headers = {row: across} | _later_headers(Survey(grid, every_row=True), row, find)
                if find is _dates_across:
                    headers = _with_dates(grid, headers, options.date_order)
                return _unfold(grid, headers)
    return None


def _later_headers(survey: Survey, first: int, find: _Finder) -> dict[int, _Across]:
    """A table too wide for the page, or with one block for each year, goes on underneath."""
    headers, titles_start = {}, first + 1
    for row in range(first + 1, survey.grid.height - 1):
        if across := find(survey, row, range(titles_start, row)):
            headers[row] = across
        if across or (survey.values[row].any() and not _is_title(survey.grid, row)):
            titles_start = row + 1
    return headers


def _is_title(grid: Grid, row: int) -> bool:
    """Whether the row has nothing but words and a year or two, as over a block of months."""
    labels = [label for column in range(grid.width) if (label := grid.text(row, column))]
    return 2 * len(labels) <= grid.width and all(
        _year_named(label) or not _is_number(label) for label in labels
    )


def _months_across(survey: Survey, row: int, titles: range) -> _Across:
    if survey.texts[row].sum() < 3:
        return {}
    labels = survey.labels(row)
    months = {column: month for column, label in enumerate(labels) if (month := month_named(label))}
    steps = np.diff(list(months.values())) % 12
    # Q1, Q2 and Q3 may as well be the names of three series, so quarters need a year to count.
    if len(months) < 3 or np.isin(steps, (1, 3, 11)).mean() < 0.6:
        return {}
    above = [*map(survey.labels, titles)]
    years, groups = _years_above(above, list(months)), _groups_above(above, list(months))
    if corner := _year_in(" ".join(labels[: min(months)])):
        years = {column: year or corner for column, year in years.items()}
    if not any(years.values()) and not (steps == 1).any() and not _year_named(survey.grid.text(row + 1, 0)):
        return {}
    return {column: _Heading(groups[column], years[column], month) for column, month in months.items()}


def _years_above(above: list[list[str]], columns: list[int]) -> dict[int, int | None]:
    for labels in reversed(above):
        filled = fill_forward(labels)
        if all(_year_named(filled[column]) for column in columns):
            return {column: _year_named(filled[column]) for column in columns}
    titles = (title for title in map(" ".join, above) if not _DAY_OF_PRINTING.search(title))
    in_titles = {year for title in titles for year in re.findall(r"\b(?:19|20)\d\d\b", title)}
    return dict.fromkeys(columns, int(in_titles.pop()) if len(in_titles) == 1 else None)


def _groups_above(above: list[list[str]], columns: list[int]) -> dict[int, str]:
    """Labels such as 'Departures' and 'Arrivals', each over its own run of periods."""
    levels = [fill_forward([""] * columns[0] + labels[columns[0] :]) for labels in above]
    levels = [level for level in levels if level[columns[0]] and not _year_named(level[columns[0]])]
    levels = [level for level in levels if len({level[column] for column in columns}) > 1]
    return {column: " ".join(level[column] for level in levels) for column in columns}


def _dates_across(survey: Survey, row: int, titles: range) -> _Across:
    """The dates themselves are left to `_with_dates`."""
    columns = np.flatnonzero(survey.contents[row] == Content.DATE).tolist()
    if titles.start:
        # The last block may be narrow, but it has numbers under its dates and nowhere else.
        below = np.flatnonzero(survey.contents[row + 1] == Content.NUMBER)
        if not columns or not np.isin(columns, below).any() or below[-1] > columns[-1]:
            return {}
    elif len(columns) < 3 or 2 * len(columns) < survey.main_columns.sum():
        return {}
    groups = _groups_above([*map(survey.labels, titles)], columns)
    return {column: _Heading(groups[column]) for column in columns}


def _with_dates(grid: Grid, headers: dict[int, _Across], order: DateOrder | None) -> dict[int, _Across]:
    """All blocks are read together, since a short one may not show which is the day and which the month."""
    cells = [(row, column) for row, across in headers.items() for column in across]
    labels = ListGrid([[grid.value(*cell)] for cell in cells])
    dates = read_dates(
        labels.cells(0, np.arange(len(cells))), msg("row {row}", row=cells[0][0] + 1), order
    ).dates
    for (row, column), date in zip(cells, dates, strict=True):
        if np.isnat(date):
            raise InputError(
                msg(
                    "'{text}' in row {row} is not a date. Correct the cell.",
                    text=grid.text(row, column),
                    row=row + 1,
                )
            )
        headers[row][column] = replace(headers[row][column], date=date.item())
    return headers


def _years_across(survey: Survey, row: int, titles: range) -> _Across:
    if (
        survey.values[row].sum() + survey.texts[row].sum() < 3
        or (survey.values[titles].sum(axis=1) > 1).any()
    ):
        return {}
    years = {column: year for column, label in enumerate(survey.labels(row)) if (year := _year_named(label))}
    if len(years) < 2 or min(years) == 0 or np.mean(np.abs(np.diff(list(years.values()))) == 1) < 0.6:
        return {}
    if titles.start and survey.grid.text(row, min(years) - 1) and not titles and len(years) < 5:
        return {}  # Three prices in a row may happen to be 2001, 2002 and 2003.
    others = [column for column in np.flatnonzero(survey.values[row]) if column not in years]
    if others or (len(years) < 3 and not month_named(survey.grid.text(row + 1, min(years) - 1))):
        return {}
    groups = _groups_above([*map(survey.labels, titles)], list(years))
    return {column: _Heading(groups[column], year) for column, year in years.items()}


def _numbered_across(survey: Survey, row: int, titles: range) -> _Across:
    """The days 1 to 31 over rows of months, or the months 1 to 12 over rows of years or days."""
    columns = np.flatnonzero(survey.values[row]).tolist()
    if len(columns) not in (12, 28, 29, 30, 31) or not columns[0]:
        return {}
    if [_small_number(survey.grid.text(row, column)) for column in columns] != [*range(1, len(columns) + 1)]:
        return {}
    above = [*map(survey.labels, titles)]
    years, rows = _years_above(above, columns), range(row + 1, min(row + 41, survey.grid.height))
    stubs = [[survey.grid.text(below, column) for column in range(columns[0])] for below in rows]
    if len(columns) == 12:
        is_calendar = _found_in(stubs, _year_named) or (years[columns[0]] and _days_of(stubs))
        return {c: _Heading("", years[c], month) for month, c in enumerate(columns, 1)} if is_calendar else {}
    named = [month for labels in above for word in " ".join(labels).split() if (month := month_named(word))]
    month = named[0] if len(set(named)) == 1 and not _months_of(stubs) else None
    if not month and not _months_of(stubs):
        return {}
    return {column: _Heading("", years[column], month, day) for day, column in enumerate(columns, 1)}


def _down(grid: Grid, rows: range, across: _Across) -> dict[int, _Heading]:
    """Rows are named series, or give the parts of the date that the columns lack."""
    filled = [row for row in rows if any(grid.text(row, column) for column in across)]
    stubs = [[grid.text(row, column) for column in range(min(across))] for row in filled]
    top, nothing = next(iter(across.values())), [None] * len(stubs)
    whole_months = top.date and all(edge.date and edge.date.day == 1 for edge in across.values())
    days = _days_of(stubs) if not top.day and (whole_months or not top.date) else []
    months = [] if top.month or top.date else _months_of(stubs) if top.day else _found_in(stubs, month_named)
    years = (
        []
        if top.date or not (top.month or top.day)
        else _found_in(stubs, _year_in if top.day else _year_named)
    )
    if not (days and (months or top.month or top.date)):
        days = []
    for row, day, following in zip(filled, days, days[1:], strict=False):
        if not day and following and following > 1:
            raise InputError(
                msg("Row {row} has values, but no day of the month. Correct the cell.", row=row + 1)
            )
    finest = days or months or years
    if not finest:
        return dict(zip(filled, map(_Heading, _series_names(stubs)), strict=True))
    if finest is not years and not top.year:
        # A year is written once, beside the first of its rows.
        years = [*accumulate((next(filter(None, map(_year_in, stub)), None) for stub in stubs), _or_last)]
    parts = zip(filled, stubs, finest, years or nothing, months or nothing, days or nothing, strict=True)
    return {row: _Heading(_without_periods(stub), *period) for row, stub, known, *period in parts if known}


def _or_last(last: int | None, year: int | None) -> int | None:
    return year or last


def _unfold(grid: Grid, headers: dict[int, _Across]) -> Grid:
    series: dict[tuple[str, int], dict[datetime.datetime, object]] = {}
    seen: Counter[tuple[str, datetime.datetime]] = Counter()
    for (header, across), stop in zip(headers.items(), [*headers][1:] + [grid.height], strict=True):
        stop -= stop < grid.height and _is_title(grid, stop - 1)
        for row, side in _down(grid, range(header + 1, stop), across).items():
            for column, top in across.items():
                date = _period(side, top, header)
                if date is None or ((side.day or top.day) and not grid.text(row, column)):
                    continue
                name = f"{side.label} {top.label}".strip() or "Value"
                # A name that comes twice for one period is two series.
                series.setdefault((name, seen[name, date]), {})[date] = grid.value(row, column)
                seen[name, date] += 1
    series = {key: cells for key, cells in series.items() if any(map(_is_number, cells.values()))}
    dates = sorted({date for cells in series.values() for date in cells})
    body = [[date, *(values.get(date, "") for values in series.values())] for date in dates]
    return ListGrid([["Period", *(name for name, _ in series)], *body], grid.separator)


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) or text_content(str(cell)) == Content.NUMBER


def _period(side: _Heading, top: _Heading, header: int) -> datetime.datetime | None:
    """None for a day that its month lacks, such as 30 February."""
    year = top.date.year if top.date else side.year or top.year
    if year is None:
        raise InputError(
            msg(
                "Row {header} has months across the columns, but their year is not given. Type the year in "
                "the row above the first month.",
                header=header + 1,
            )
        )
    start = top.date or datetime.datetime(year, side.month or top.month or 1, 1)
    try:
        return start.replace(day=side.day or top.day or start.day)
    except ValueError:
        return None


def _year_named(label: str) -> int | None:
    found = re.fullmatch(r"(?:tahun |year )?((?:19|20)\d\d)(?:\.0)? ?(?:\*+\)?|\[YR\d+\])?", label, re.I)
    return int(found[1]) if found else None


def _small_number(label: str) -> int | None:
    found = re.fullmatch(r"(\d{1,2})([.,]0*)?", label)
    return int(found[1]) if found else None


def _found_in(stubs: list[list[str]], read: Callable[[str], int | None]) -> list[int | None]:
    """What `read` finds in each row's labels, if it does in a fair share of the rows."""
    found = [next(filter(None, map(read, stub)), None) for stub in stubs]
    return found if sum(map(bool, found)) > len(stubs) / 3 else []


def _days_of(stubs: list[list[str]]) -> list[int | None]:
    """Days count up to 28 or more and have no names beside them, as numbered provinces do."""
    days = [_small_number(stub[-1]) if stub else None for stub in stubs]
    known = [day for day in days if day]
    if len(known) < 15 or not 28 <= max(known) <= 31 or np.mean(np.diff(known) == 1) < 0.7:
        return []
    return days


def _months_of(stubs: list[list[str]]) -> list[int | None]:
    """By name, as in 'Jan' and 'Jan 2021', or as numbers beside the year."""
    if named := _found_in(stubs, lambda label: month_named(re.sub(r"\W*\d{4}\W*", "", label))):
        return named
    numbered = _found_in([stub[-1:] for stub in stubs], _small_number)
    return numbered if {month for month in numbered if month} == set(range(1, 13)) else []


def _year_in(label: str) -> int | None:
    return next(filter(None, map(_year_named, re.split(r"[-/ ]", label))), None)


def _without_periods(stub: list[str]) -> str:
    return " ".join(x for x in stub if not (_year_in(x) or month_named(x) or _ENUMERATOR.fullmatch(x)))


def _only_counts(labels: list[str]) -> bool:
    numbered = any(map(_small_number, labels))
    return all(_ENUMERATOR.fullmatch(label.lower() if numbered else label) for label in labels)


def _series_names(stubs: list[list[str]]) -> list[str]:
    """Without the numbers, letters and Roman numerals that only count the rows."""
    columns = [[*column] for column in zip(*stubs, strict=True)]
    columns = [column for column in columns if not _only_counts(column)] or columns
    worded = [
        [label for label in stub if re.search(r"[^\W\d]", label)] for stub in zip(*columns, strict=True)
    ]
    short = ["".join(labels[:1]) for labels in worded] or [""] * len(stubs)
    return short if len(set(short)) == len(short) or not worded else [*map(" ".join, worded)]
