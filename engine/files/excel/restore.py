"""Opening an exported workbook again, with what the user has changed in Excel."""

import datetime
import json
import math
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from engine.data.dataset import Column, Dataset, column_letter, name_rows
from engine.data.numbers import parse_number
from engine.data.selection import Selection
from engine.document import edits
from engine.document.state import Document, Kept, Source
from engine.files.codec import check_stamp, checked, converter, unless_damaged
from engine.files.excel import conventions
from engine.files.excel.named_cells import NamedCells, Place, named_cells
from engine.files.excel.recognising import SETTINGS_NAME
from engine.files.excel.solver_changes import with_solver_changes
from engine.files.excel.stored import KIND, VERSION, Stored, column_mark
from engine.message import msg
from engine.report import Cancelled, Floats, InputError, Note, Progress, Step, quiet

_TAKEN_UP = Note(
    msg(
        "From an exported workbook: its parameter cells, data and Solver constraints are taken up as "
        "they now are. Changes to its formulas are not."
    )
)


def restore(path: Path, progress: Progress = quiet) -> Document:
    if progress(Step(msg("Reading {name}", name=path.name))):
        raise Cancelled
    remedy = msg("Export it again, or read one sheet of it as plain data (--sheet NAME).")
    with unless_damaged(path, remedy), named_cells(path) as cells:
        stored = _stored(cells, path)
        dataset, selection = _data(cells, stored, path)
        source = Source(path, exported=True)
        document = checked(
            Document(
                dataset,
                source,
                selection,
                stored.model,
                stored.method,
                None,
                tuple(map(_retitled, stored.models)),
                stored.options,
            )
        )
        places = {name: place for name, defined in stored.names.items() if (place := cells.place(defined))}
        document, notes = _with_values(document, cells, places)
        document, more = with_solver_changes(document, cells, places, stored)
        return replace(document, dataset=replace(dataset, notes=(*dataset.notes, *notes, *more, _TAKEN_UP)))


def _retitled(kept: Kept) -> Kept:
    """A workbook stores names in English. One that the user did not choose is to be translated again."""
    candidate = kept.candidate
    title = candidate.structure.short_title
    return replace(kept, candidate=replace(candidate, name=title)) if title == candidate.name else kept


def _stored(cells: NamedCells, path: Path) -> Stored:
    top = cells.place(SETTINGS_NAME)
    if top is None:
        raise InputError(msg("Its hidden sheet of settings has been deleted."))
    index = json.loads("".join(piece[1:-1] for piece in takewhile(bool, cells.column(top))))
    check_stamp(index, KIND, VERSION, path)
    return converter().structure(index["settings"], Stored)


def _with_values(
    document: Document, cells: NamedCells, places: dict[str, Place]
) -> tuple[Document, list[Note]]:
    notes = []
    for name in document.structure.names:
        if name in places and math.isfinite(value := _number(cells.value(places[name]))):
            document = edits.with_value(document, name, value, name in document.model.fix)
        else:
            notes.append(
                Note(
                    msg("The cell of {name} is gone or holds no number, so it was not taken up.", name=name),
                    "warning",
                )
            )
    return document, notes


def _number(cell: Any) -> float:
    """Text is left as missing unless it can mean only one number: `14.250` might be fourteen thousand."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    try:
        return math.nan if str(cell).strip()[-4:-3] in (".", ",") else parse_number(str(cell))
    except InputError:
        return math.nan


def _date(cell: Any) -> np.datetime64:
    try:
        if isinstance(cell, int | float):
            return conventions.DAY_ZERO + np.timedelta64(round(cell * 86400), "s")
        moment = np.datetime64(
            cell if isinstance(cell, datetime.date) else datetime.datetime.fromisoformat(cell), "ms"
        )
        return (moment + np.timedelta64(500, "ms")).astype("datetime64[s]")
    except (ValueError, TypeError, OverflowError):
        return np.datetime64("NaT", "s")


def _part(cells: NamedCells, stored: Stored, other_rows: bool) -> tuple[Floats, Any, Any]:
    """The values by column, the dates or None, and the row numbers, of one sheet."""
    tops = [cells.place(column_mark(i, other_rows)) for i in range(len(stored.columns))]
    found = [[] if top is None else [*map(_number, cells.column(top)[1:])] for top in tops]
    length = max(map(len, found))
    values = np.array([column + [math.nan] * (length - len(column)) for column in found]).reshape(
        len(found), length
    )
    rows = np.arange(length) + 2 + next((top.row for top in tops if top), 0)
    if (top := cells.place(column_mark(None, other_rows))) is None:
        length = int(np.flatnonzero(np.isfinite(values).any(axis=0)).max(initial=-1)) + 1
        return values[:, :length], None, rows[:length]
    dates = np.array([_date(cell) for cell in cells.column(top)[1:]], dtype="datetime64[s]")
    if len(undated := np.flatnonzero(np.isnat(dates) & np.isfinite(values).any(axis=0))):
        raise InputError(
            msg(
                "Sheet '{sheet}' has numbers but no date in {rows}. Mend that in Excel.",
                sheet=top.sheet,
                rows=name_rows(rows[undated]),
            )
        )
    return values[:, ~np.isnat(dates)], dates[~np.isnat(dates)], rows[~np.isnat(dates)]


def _data(cells: NamedCells, stored: Stored, path: Path) -> tuple[Dataset, Selection]:
    values, dates, rows = _part(cells, stored, other_rows=False)
    if not len(rows):
        raise InputError(msg("Its Model sheet has no data left."))
    chosen = stored.selection
    if dates is None:
        chosen = replace(chosen, start=None, end=None)
    else:
        # Rows added to the Model sheet are meant to count.
        first, last = (day.astype("datetime64[D]").item() for day in (dates.min(), dates.max()))
        chosen = replace(
            chosen, start=chosen.start and min(chosen.start, first), end=chosen.end and max(chosen.end, last)
        )
        other_values, other_dates, other_rows = _part(cells, stored, other_rows=True)
        if other_dates is not None:
            kept = ~np.isin(other_dates, dates)
            values = np.hstack([values, other_values[:, kept]])
            dates, rows = np.r_[dates, other_dates[kept]], np.r_[rows, other_rows[kept]]
        order = np.argsort(dates, kind="stable")
        values, dates, rows = values[:, order], dates[order], rows[order]
    tops = [cells.place(column_mark(i)) for i in range(len(stored.columns))]
    columns = tuple(
        Column(name, column_letter(top.column), column.copy())
        for name, top, column in zip(stored.columns, tops, values, strict=True)
        if top is not None
    )
    return Dataset(path.name, columns, rows, dates, stored.date_name if dates is not None else None), chosen
