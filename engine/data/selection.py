"""From a dataset to the returns that a model is fitted to: which column, of what kind, over which dates."""

import datetime
import math
from dataclasses import dataclass, replace

import numpy as np

from engine.data.dataset import Column, Dataset, iso_date
from engine.data.detection.anomalies import date_notes, level_notes, missing_notes, price_notes
from engine.data.detection.roles import default_column, detect_kind, label_role
from engine.data.series import Kind, Series
from engine.message import msg
from engine.report import Floats, InputError, Ints, Note


@dataclass(frozen=True)
class Selection:
    column: str | None = None
    kind: Kind | None = None
    start: datetime.date | None = None
    end: datetime.date | None = None
    """The last day, all of it included."""
    x: tuple[str, ...] = ()
    mean_x: tuple[str, ...] = ()
    scale: float = 1.0
    """Multiplies the returns."""


def settle(dataset: Dataset, selection: Selection) -> Selection:
    """The same selection with nothing left to detect, and every column given by its name."""
    column = dataset.column(default_column(dataset) if selection.column is None else selection.column)
    if selection.column is None and (role := label_role(column)):
        raise InputError(
            msg(
                "No column of {dataset} looks like prices or returns: '{column}' seems to be {role}. Check "
                "that this is the right file, or choose the series yourself (--column).",
                dataset=dataset.name,
                column=column.name,
                role=role,
            )
        )
    return replace(
        selection,
        column=column.name,
        kind=selection.kind or detect_kind(column),
        x=tuple(dataset.column(name).name for name in selection.x),
        mean_x=tuple(dataset.column(name).name for name in selection.mean_x),
    )


def select(dataset: Dataset, selection: Selection) -> Series:
    dataset.require_one_series()
    selection = settle(dataset, selection)
    if not (math.isfinite(selection.scale) and selection.scale > 0):
        raise InputError(
            msg("The scale of the returns must be a number above zero, not {scale:g}.", scale=selection.scale)
        )
    column = dataset.column(selection.column or "")
    regressors = {name: dataset.column(name) for name in (*selection.x, *selection.mean_x)}
    in_range = positions_in_range(dataset, selection)
    positions = _complete(column, list(regressors.values()), in_range, selection.kind)

    notes = list(dataset.notes)
    for used in {column.name: column, **regressors}.values():
        notes += [*used.notes, *missing_notes(dataset, used, np.setdiff1d(in_range, positions, True))]
    notes += date_notes(dataset, positions)
    if role := label_role(column):
        notes.append(
            Note(
                msg("'{name}' seems to be {role}, not prices or returns.", name=column.name, role=role),
                "warning",
            )
        )

    y, first_price = column.values[positions], None
    if selection.kind == "price":
        y = _log_returns(dataset, column, positions)
        notes += price_notes(dataset, column, positions, y)
    notes += level_notes(column, y, selection.kind)
    if selection.kind == "difference":
        y = np.diff(y)
    if selection.kind != "return":
        first_price, positions = int(positions[0]), positions[1:]
    return Series(
        name=column.name,
        y=y * selection.scale,
        rows=dataset.rows[positions],
        positions=positions,
        dates=None if dataset.dates is None else dataset.dates[positions],
        kind=selection.kind or "return",
        first_price=first_price,
        x={name: regressors[name].values[positions] for name in selection.x},
        mean_x={name: regressors[name].values[positions] for name in selection.mean_x},
        notes=tuple(notes),
    )


def positions_in_range(dataset: Dataset, selection: Selection) -> Ints:
    start, end, dates = selection.start, selection.end, dataset.dates
    if start is None and end is None:
        return np.arange(len(dataset))
    if dates is None:
        raise InputError(
            msg(
                "{name} has no dates, so a date range cannot apply. Leave out --from and --to, or name the "
                "dates with --date-column.",
                name=dataset.name,
            )
        )
    if start and end and start > end:
        raise InputError(
            msg(
                "The date range starts on {start}, after its end on {end}. Swap the two.",
                start=start,
                end=end,
            )
        )
    inside = np.ones(len(dates), dtype=bool)
    if start:
        inside &= dates >= np.datetime64(start, "D")
    if end:
        inside &= dates < np.datetime64(end, "D") + np.timedelta64(1, "D")
    if not inside.any():
        raise InputError(
            msg(
                "No row lies in the date range: {name} runs from {date} to {date2}. Choose dates between those.",
                name=dataset.name,
                date=iso_date(dates.min()),
                date2=iso_date(dates.max()),
            )
        )
    return np.flatnonzero(inside)


def _complete(column: Column, regressors: list[Column], in_range: Ints, kind: Kind | None) -> Ints:
    """The rows that have the series and every regressor."""
    present = in_range[np.isfinite(column.values[in_range])]
    if not len(present):
        raise InputError(
            msg("Column '{name}' has no numbers in these rows. Choose other dates or data.", name=column.name)
        )
    complete = np.ones(len(present), dtype=bool)
    for regressor in regressors:
        complete &= np.isfinite(regressor.values[present])
        if not complete.any():
            raise InputError(
                msg(
                    "No row has both '{column}' and '{regressor}'. Choose another regressor.",
                    column=column.name,
                    regressor=regressor.name,
                )
            )
    if kind != "return":
        # The price that the first return starts from needs no regressor of its own.
        complete[max(int(complete.argmax()) - 1, 0)] = True
    return present[complete]


def _log_returns(dataset: Dataset, column: Column, positions: Ints) -> Floats:
    prices = column.values[positions]
    impossible = positions[prices <= 0]
    if len(impossible):
        raise InputError(
            msg(
                "A price must be above zero, but '{name}' is {value:g} or otherwise not positive in {rows}. "
                "Correct or clear the cell. If the column holds returns, treat it so (--kind return), and if "
                "it is a level such as a yield, model its changes (--kind difference).",
                name=column.name,
                value=column.values[impossible[0]],
                rows=dataset.name_rows(impossible),
            )
            if len(impossible) > 1
            else msg(
                "A price must be above zero, but '{name}' is {value:g} in {rows}. Correct or clear the cell. "
                "If the column holds returns, treat it so (--kind return), and if it is a level such as a "
                "yield, model its changes (--kind difference).",
                name=column.name,
                value=column.values[impossible[0]],
                rows=dataset.name_rows(impossible),
            )
        )
    return 100 * np.diff(np.log(prices))
