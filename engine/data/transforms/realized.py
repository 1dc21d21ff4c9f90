"""Daily realized volatility, from prices within the day."""

import math

import numpy as np

from engine.data.dataset import DAY, Column, Dataset, Dates, Mask, Understood, column_letter
from engine.data.detection.dates.timing import usual_step
from engine.data.selection import Selection, select
from engine.message import msg
from engine.report import Floats, InputError, Ints, Note, listing

MEASURES = {
    "rv": msg("Realized volatility"),
    "bv": msg("Bipower volatility"),
    "medrv": msg("Median realized volatility"),
}
RETURN, USUAL_MINUTES, FULL_ENOUGH = "ret", 5, 0.9


def is_intraday(dataset: Dataset) -> bool:
    return dataset.dates is not None and 0 < usual_step(dataset.dates[-5000:]) <= DAY // 4


def usual_minutes(dataset: Dataset) -> int:
    """Five, unless the file's own step is longer or does not fit into it."""
    assert dataset.dates is not None
    step = max(round(usual_step(dataset.dates) / 60), 1)
    return step * math.ceil(USUAL_MINUTES / step)


def daily_measures(dataset: Dataset, selection: Selection, minutes: int | None = None) -> Dataset:
    """One row for each full day: its return, and the three measures, all in percent."""
    if not is_intraday(dataset):
        raise InputError(
            msg(
                "{name} has no times within the day. Realized measures need a price every few minutes, each "
                "with its date and time.",
                name=dataset.name,
            )
        )
    minutes = usual_minutes(dataset) if minutes is None else minutes
    data = select(dataset, Selection(selection.column, "price", selection.start, selection.end))
    assert dataset.dates is not None and data.first_price is not None
    positions = np.r_[data.first_price, data.positions]
    seconds, prices = dataset.dates[positions].astype(np.int64), dataset.column(data.name).values[positions]
    slots, chosen = _on_grid(seconds, minutes)
    unbroken = np.diff(slots) == 1
    returns = 100 * np.diff(np.log(prices[chosen]))[unbroken]
    days, starts, counts = np.unique(
        slots[1:][unbroken] * 60 * minutes // DAY, return_index=True, return_counts=True
    )
    if not len(days) or (usual := float(np.median(counts))) < 3:
        raise InputError(
            msg(
                "A step of {minutes} minutes leaves under three returns a day. Choose fewer minutes.",
                minutes=minutes,
            )
        )
    full, dates = counts >= max(FULL_ENOUGH * usual, 3), (days * DAY).astype("datetime64[s]")
    measured = np.array(
        [_measures(r) for r, kept in zip(np.split(returns, starts[1:]), full, strict=True) if kept]
    )
    columns = zip((RETURN, *MEASURES), np.ascontiguousarray(measured.T), strict=True)
    how = msg(
        "Each day is measured from {minutes}-minute returns of '{name}', usually {usual:,.0f} of them.",
        minutes=minutes,
        name=data.name,
        usual=usual,
    )
    return Dataset(
        dataset.name,
        tuple(Column(name, column_letter(j), values) for j, (name, values) in enumerate(columns, start=1)),
        dataset.rows[positions[chosen]][1:][unbroken][starts + counts - 1][full],
        dates[full],
        "date",
        dataset.sheet,
        notes=(Note(how), *_dropped(dates, full), *(note for note in data.notes if note.level != "info")),
        understood=Understood(date_column="A"),
    )


def _on_grid(seconds: Ints, minutes: int) -> tuple[Ints, Ints]:
    """The grid's points that have a price, counted from 1970, and the index of each one's price."""
    step, own = 60 * minutes, usual_step(seconds.view("datetime64[s]"))
    if not 1 <= minutes <= 480:
        raise InputError(msg("The step must be 1 to 480 minutes, not {minutes}.", minutes=minutes))
    regular = own >= 60 and np.mean(np.diff(seconds) % own == 0) > FULL_ENOUGH
    if step < own or (regular and step % own):
        raise InputError(
            msg(
                "The file has a price every {own:g} minutes, so a step of {minutes} does not fit. Choose a "
                "multiple of that.",
                own=own / 60,
                minutes=minutes,
            )
        )
    order = np.argsort(seconds, kind="stable")
    slots = -(-seconds[order] // step)
    last = np.r_[slots[1:] != slots[:-1], True]
    # Trades come at any time, and the last one counts. Among regular bars, a missing one is a gap.
    if regular:
        last &= slots * step - seconds[order] < own
    return slots[last], order[last]


def _measures(r: Floats) -> tuple[float, ...]:
    size, count = np.abs(r), len(r)
    middle = np.median([size[:-2], size[1:-1], size[2:]], axis=0)
    bipower = math.pi / 2 * size[1:] @ size[:-1]
    median = math.pi / (6 - 4 * math.sqrt(3) + math.pi) * count / (count - 2) * middle @ middle
    return r.sum(), math.sqrt(r @ r), math.sqrt(bipower), math.sqrt(median)


def _dropped(dates: Dates, full: Mask) -> list[Note]:
    days = dates[~full].astype("datetime64[D]")
    text = msg(
        "Left out for having under 90% of the usual returns: {days}.", days=listing(days, len(days), most=20)
    )
    return [Note(text, "warning")] if len(days) else []
