"""What is typed or pasted into the sheet's cells, and rows inserted and deleted, as edits of the document."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.data.dataset import Dataset, Dates
from engine.data.numbers import parse_like
from engine.data.transforms.rows import with_dates, with_empty_rows, without_rows
from engine.data.typed_dates import typed_date
from engine.document.opening import with_cells
from engine.document.sheet.arithmetic import DAY, value_of_formula
from engine.document.sheet.layout import Sheet
from engine.document.sheet.typed_formulas import with_cell_formula
from engine.document.state import Document
from engine.language.formats import Formats
from engine.message import msg
from engine.report import Floats, InputError

_NEEDS_FORMULA = msg(
    "Numbers go in the data's cells, not in calculated columns. Here, type one formula that starts with =."
)
_NEEDS_DATE = msg("A row needs its date. To remove the row, right-click it and choose Delete.")
_TIME = re.compile(r"(?P<day>.*?)[ T]+([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")
_NEIGHBOURS = 20


def with_entries(
    document: Document, sheet: Sheet, top: int, left: int, block: Sequence[Sequence[str]], formats: Formats
) -> Document:
    """From that cell on. An empty text clears its cell, and rows beyond the last are added."""
    _check_current(document, sheet)
    width = max(map(len, block))
    if not all(map(sheet.holds_data, range(left, left + width))):
        if (len(block), width) != (1, 1) or "=" not in block[0][0]:
            raise InputError(_NEEDS_FORMULA)
        return with_cell_formula(document, sheet, top, left, block[0][0])
    texts = {left + j: [cells[j].strip() if j < len(cells) else "" for cells in block] for j in range(width)}
    dates = _dates(sheet, texts.pop(0), formats) if left == 0 and sheet.columns[0].holds_dates else None
    numbers = {sheet.columns[j].name: _numbers(sheet, top, j, typed) for j, typed in texts.items()}
    positions = sheet.positions[0] + top + np.arange(len(block))
    if (missing := top + len(block) - len(sheet.positions)) > 0:
        if not sheet.reaches_the_end:
            raise InputError(
                msg("The date range hides the rows below these. Widen it on the Data page first.")
            )
        document = with_rows_inserted(document, sheet, len(sheet.positions), missing, dates is None)
    document = with_cells(document, positions, numbers) if numbers else document
    if dates is None:
        return document
    return _with_dates_in_range(_with_rows(document, with_dates(document.dataset, positions, dates)), dates)


def with_cleared(document: Document, sheet: Sheet, rows: slice, columns: slice) -> Document:
    """Without the numbers in the data's cells among those. Their rows are then skipped."""
    _check_current(document, sheet)
    data = [sheet.columns[j] for j in range(len(sheet.columns))[columns] if sheet.holds_data(j)]
    positions = sheet.positions[rows]
    if not (cleared := {c.name: [math.nan] * len(positions) for c in data if not c.holds_dates}):
        raise InputError(_NEEDS_DATE if data else msg("Only the data's cells can be cleared."))
    return with_cells(document, positions, cleared) if len(positions) else document


def with_rows_inserted(
    document: Document, sheet: Sheet, row: int, count: int, shown: bool = True
) -> Document:
    """Empty ones, above that row. The date range is widened for them, if they are to be `shown` as they are."""
    _check_current(document, sheet)
    document.dataset.require_one_series()
    position = int(sheet.positions[0]) + row
    dataset = with_empty_rows(document.dataset, position, count)
    document = _with_rows(document, dataset)
    if dataset.dates is None or not shown:
        return document
    return _with_dates_in_range(document, dataset.dates[position : position + count])


def with_rows_deleted(document: Document, sheet: Sheet, rows: slice) -> Document:
    _check_current(document, sheet)
    if not len(sheet.positions[rows]):
        return document
    return _with_rows(document, without_rows(document.dataset, sheet.positions[rows]))


def typed_moment(text: str, formats: Formats) -> np.datetime64:
    """A date, with or without the time of day."""
    timed = _TIME.fullmatch(text)
    hours, minutes, seconds = (int(part or 0) for part in timed.groups()[1:]) if timed else (0, 0, 0)
    day = np.datetime64(typed_date(timed["day"] if timed else text, formats), "s")
    return day + np.timedelta64(3600 * hours + 60 * minutes + seconds, "s")


def _check_current(document: Document, sheet: Sheet) -> None:
    if sheet.dataset.rows is not document.dataset.rows:
        raise InputError(msg("The sheet does not show the last change yet. Try again in a moment."))


def _with_rows(document: Document, dataset: Dataset) -> Document:
    return with_cells(replace(document, dataset=dataset), np.arange(0), {})


def _with_dates_in_range(document: Document, dates: Dates) -> Document:
    """A row that is typed in is meant to count."""
    chosen = document.selection
    first, last = (day.astype("datetime64[D]").item() for day in (dates.min(), dates.max()))
    start, end = chosen.start and min(chosen.start, first), chosen.end and max(chosen.end, last)
    return replace(document, selection=replace(chosen, start=start, end=end))


def _dates(sheet: Sheet, texts: list[str], formats: Formats) -> Dates:
    def date(text: str) -> np.datetime64:
        if not text:
            raise InputError(_NEEDS_DATE)
        if not text.startswith("="):
            return typed_moment(text, formats)
        seconds = value_of_formula(sheet, text) * DAY
        if not np.datetime64("1000", "s").astype(int) < seconds < np.datetime64("9999", "s").astype(int):
            raise InputError(msg("The formula gives no date."))
        return np.datetime64(round(seconds), "s")

    return np.array([*map(date, texts)], dtype=sheet.columns[0].values.dtype)


def _numbers(sheet: Sheet, top: int, column: int, texts: list[str]) -> list[float]:
    near: Floats = sheet.columns[column].values[max(top - _NEIGHBOURS, 0) : top + len(texts) + _NEIGHBOURS]
    typical = float(np.median(np.abs(near[np.isfinite(near)]))) if np.isfinite(near).any() else 0.0

    def number(text: str) -> float:
        if text.startswith("="):
            return value_of_formula(sheet, text)
        return parse_like(text, typical) if text else math.nan

    return [*map(number, texts)]
